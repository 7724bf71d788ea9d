"""The result of a run."""

import hashlib
import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ou_exits._io.files import PathLike
from ou_exits._version import __version__
from ou_exits.marketdata import Market, bars_per_year
from ou_exits.report.exports import export
from ou_exits.report.figures import account, expectations
from ou_exits.report.figures.luck import (
    PATHS,
    Luck,
    NotRepeatableError,
    affordable_paths,
    checked_request,
    luck_figures,
    measure_luck,
)
from ou_exits.report.figures.trades import planned, trade_table
from ou_exits.report.text import sections
from ou_exits.report.text.formats import csv_text, plain
from ou_exits.report.text.verdict import Figures, verdict
from ou_exits.settings import Settings
from ou_exits.stats.intervals import MIN_TRADES
from ou_exits.trading.bars import seconds
from ou_exits.trading.config import config_for
from ou_exits.trading.outlook import with_model
from ou_exits.trading.run import Run

FORMAT_VERSION = 1


class Result:
    """What a run earned, beside what was expected of it. docs/report.md explains every figure.

    Each figure is worked out when it is first asked for. In `summary`, `to_dict` and `to_html`,
    `luck` is the number of paths for the test of luck: 0 for none, and by default 199, 99 or none,
    whichever takes about a second at most. It may also be what `luck()` returned.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._lucks: dict[tuple[int, int], Luck] = {}

    def __repr__(self) -> str:
        run = self._run
        return f"<Result of {run.market.names}: {len(run.equity)} bars, {len(run.trades)} trades>"

    @property
    def settings(self) -> Settings:
        """The settings of the run."""
        return self._run.settings

    @cached_property
    def equity(self) -> pd.Series:
        """The account's value at each bar's close, with an open position marked to market."""
        return self._equity.rename("equity")  # a copy, which pandas 3 makes only on a write

    @cached_property
    def _equity(self) -> pd.Series:
        """Kept, because pandas copies on a write only while another Series shares the values."""
        return pd.Series(self._run.equity, index=self._index, copy=False)

    @cached_property
    def trades(self) -> pd.DataFrame:
        """The closed trades, one a row."""
        return trade_table(self._records, self._index, len(self._run.market.legs))

    @cached_property
    def sharpe(self) -> pd.DataFrame:
        """Rows paper, per_trade and annual; columns model, forecast, realized, low and high."""
        return expectations.sharpe_table(self._run, self._records, self._bars_per_year)

    @cached_property
    def exits(self) -> pd.DataFrame:
        """Rows take, stop and horizon (shares) and bars_held (a mean); columns as in `sharpe`."""
        return expectations.exit_table(self._records, self.settings.window)

    @cached_property
    def bridge(self) -> pd.DataFrame:
        """Steps from the model's per-trade Sharpe to the realized; columns change and sharpe."""
        config = config_for(self.settings, len(self._run.market.legs))
        return expectations.bridge_table(self._records, config)

    def luck(self, paths: int = PATHS, seed: int = 0) -> Luck:
        """How often the same settings do as well on paths like these with the reversion removed."""
        request = checked_request(paths, seed)
        if request not in self._lucks:
            self._lucks[request] = measure_luck(self._run, self._bars_per_year, *request)
        return self._lucks[request]

    def summary(self, *, luck: int | Luck | None = None) -> str:
        """The report as plain text."""
        return sections.summary(self._figures(self._test_luck(luck)))

    def to_dict(self, *, luck: int | Luck | None = None) -> dict[str, Any]:
        """The report in the types of strict JSON: a missing or infinite figure is None."""
        return {**self._figures(self._test_luck(luck)), "trades": plain(self.trades)}

    def to_html(
        self, path: PathLike | None = None, *, luck: int | Luck | None = None
    ) -> str | None:
        """Write the report as one HTML file that works offline; with no path, return its text."""
        from ou_exits.report.html.document import html_report

        def page() -> str:
            outcome = self._test_luck(luck)
            return html_report(self._run, self._records, self._figures(outcome), outcome)

        return export(path, page)

    def _repr_html_(self) -> str:
        from ou_exits.report.html.page import in_frame

        return in_frame(str(self.to_html()))

    def to_csv(self, path: PathLike) -> None:
        """Write `trades` to a CSV file."""
        export(path, lambda: csv_text(self.trades))

    @property
    def _index(self) -> pd.DatetimeIndex:
        return self._run.market.legs[0].index

    @cached_property
    def _records(self) -> np.ndarray:
        return with_model(self._run.trades)

    @cached_property
    def _bars_per_year(self) -> float:
        return bars_per_year(self._index) if len(self._index) > 1 else math.nan

    def _figures(self, luck: Luck | str) -> Figures:
        run, scaled = self._run, planned(self._records)
        figures = {
            "format": FORMAT_VERSION,
            "version": __version__,
            "engine": run.engine,
            "verdict": "",
            "too_few_trades": len(scaled) < MIN_TRADES,
            "sharpe": self.sharpe.to_dict("index"),
            "random_walk_sharpe": expectations.RANDOM_WALK_SHARPE,
            "unsolved_trades": np.isnan(scaled["model_mean"]).sum(),
            "luck": luck_figures(luck),
            "bridge": self.bridge.to_dict("index"),
            "exits": self.exits.to_dict("index"),
            "performance": account.performance(run, self._bars_per_year),
            "open_position": account.open_position(run),
            "blocked": run.blocked,
            "data": {
                "names": run.market.names,
                "bars": len(self._index),
                "start": self._index[0],
                "end": self._index[-1],
                "bars_per_year": self._bars_per_year,
                "fingerprint": _fingerprint(run.market),
                "notes": run.market.notes,
            },
            "settings": self.settings.to_dict(),
        }
        figures = plain(figures)
        return {**figures, "verdict": verdict(figures)}

    def _test_luck(self, asked: int | Luck | None) -> Luck | str:
        """The test's outcome, or why there is none."""
        if isinstance(asked, Luck):
            return asked
        if asked is None and not len(self._run.trades):
            return "Not tested: there are no trades."
        paths = affordable_paths(self._run) if asked is None else asked
        if paths == 0:
            return f"Not tested. Ask for it with --luck {PATHS}, or luck={PATHS} in Python."
        try:
            return self.luck(paths)
        except NotRepeatableError as error:
            return str(error)


def _fingerprint(market: Market) -> str:
    """The start of a SHA-256 of the stamps and the prices; a pair's highs and lows are unused."""
    digest = hashlib.sha256(seconds(market.legs[0].index).astype("<f8").data)
    for leg in market.legs:
        for name in (
            ("open", "high", "low", "close") if len(market.legs) == 1 else ("open", "close")
        ):
            digest.update(np.ascontiguousarray(leg[name], "<f8").data)
    return digest.hexdigest()[:16]
