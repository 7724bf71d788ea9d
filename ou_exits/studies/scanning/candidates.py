"""A scan's candidates: each instrument and pair, measured early and scored late."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ou_exits.engine.runner import calibrate_market, run_calibrated
from ou_exits.errors import DataError, OUExitsError
from ou_exits.instruments import Spread
from ou_exits.marketdata import Market, bars_per_year
from ou_exits.marketdata.alignment import inner_join
from ou_exits.report.figures.pooling import expected_annual_sharpe
from ou_exits.settings import Settings
from ou_exits.stats.overfitting import Moments
from ou_exits.stats.ratios import period_returns
from ou_exits.studies.parallel.workers import failure
from ou_exits.studies.scanning.reversion import evidence
from ou_exits.studies.stitching import Stretch, stitch, stitched_checks
from ou_exits.studies.warm_up import warm_up_bars

MIN_BARS = 50  # in the early period beyond the warm-up, and in the late period

Names = tuple[str, ...]  # of one or two instruments


@dataclass(frozen=True)
class Candidates:
    """The instruments of a scan. Workers get a copy and run batches of candidates."""

    instruments: dict[str, pd.DataFrame]
    settings: Settings
    split: pd.Timestamp  # the first moment of the late period

    def run(self, batch: Sequence[Names]) -> dict[Names, dict[str, Any] | str]:
        """Each candidate's figures, or the reason why it has none."""
        results: dict[Names, dict[str, Any] | str] = {}
        for candidate in batch:
            try:
                results[candidate] = self._measure(self._market(candidate))
            except Exception as error:  # whatever it is, the other candidates go on
                results[candidate] = failure(error)
        return results

    def objection(self, name: str) -> str | None:
        """Why neither an instrument nor any pair with it can be scanned."""
        try:
            market = self._market((name,))
            early, _ = self._early_bars(market)
        except OUExitsError as error:
            return str(error)
        moves = np.ptp(market.legs[0]["close"].to_numpy()[:early])
        return None if moves else "The price does not move in the early period."

    def late_checks(self, names: Names) -> dict[str, Any]:
        """The report's checks of what a candidate earned in the late period."""
        market = self._market(names)
        settings, (early, _) = self._settings_for(market), self._early_bars(market)
        run = run_calibrated(calibrate_market(market, settings, [early]), settings, forecast=False)
        late = [Stretch(run, early, len(run.equity))]
        return stitched_checks(stitch(late, run), late, swap=True)

    def _market(self, names: Names) -> Market:
        legs = tuple(self.instruments[name] for name in names)
        return Market(tuple(inner_join(legs, names)[0]), names, ())

    def _settings_for(self, market: Market) -> Settings:
        alone = len(market.legs) == 1 and self.settings.hedge != "rolling"
        return self.settings.replace(hedge="rolling") if alone else self.settings

    def _early_bars(self, market: Market) -> tuple[int, int]:
        """How many bars are early, and how many of those the warm-up takes."""
        settings, index = self._settings_for(market), market.legs[0].index
        spread = Spread("", (0, 1)[: len(market.legs)], None if len(market.legs) > 1 else (1.0,))
        warm_up = warm_up_bars(settings, [spread])
        early = int(index.searchsorted(on_clock_of(index, self.split)))
        if early < warm_up + MIN_BARS or len(index) - early < MIN_BARS:
            shorter = ", a shorter window" * (settings.estimator == "window")
            raise DataError(
                f"It has {early:,} early and {len(index) - early:,} late bars, and needs "
                f"{warm_up + MIN_BARS:,} and {MIN_BARS}. Give more bars{shorter} or another split."
            )
        return early, warm_up

    def _measure(self, market: Market) -> dict[str, Any]:
        settings, index = self._settings_for(market), market.legs[0].index
        early, warm_up = self._early_bars(market)
        calibrated = calibrate_market(market, settings, [early])
        closes = calibrated.chunk.quotes["close"][:early].T[[0, -1]]
        a, b = np.log(closes) if settings.log_prices else closes
        hedge = None if isinstance(settings.hedge, str) else settings.hedge
        found = evidence(a) if len(market.legs) == 1 else evidence(a, b, hedge)

        run = run_calibrated(calibrated, settings)
        before = run.trades[run.trades["exit_bar"] < early]
        tradable, early_year = early - warm_up, bars_per_year(index[:early])
        forecast = expected_annual_sharpe(before, "forecast", tradable, early_year)
        late = Moments.of(period_returns(run.equity[early - 1 :]))
        return {
            **found._asdict(),
            "forecast_sharpe": forecast,
            "early_trades": len(before),
            "late_sharpe": late.sharpe * math.sqrt(bars_per_year(index[early - 1 :])),
            "late_trades": len(run.trades) - len(before),
            "late_pvalue": late.pvalue(),
            "early_bars": early,
            "late_bars": len(index) - early,
        }


def on_clock_of(index: pd.DatetimeIndex, moment: pd.Timestamp) -> pd.Timestamp:
    """The moment in a form that compares with `index`. One with no zone is on the index's clock."""
    if index.tz is None or moment.tz is None:
        moment = moment.tz_localize(None).tz_localize(
            index.tz, ambiguous=True, nonexistent="shift_forward"
        )
    return moment.as_unit(index.unit)
