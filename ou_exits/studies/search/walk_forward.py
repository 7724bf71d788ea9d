"""Choosing on the past and scoring on what follows, in one market."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ou_exits.book.run import Run
from ou_exits.marketdata import bars_per_year
from ou_exits.report.figures.correlation import correlation_factor
from ou_exits.report.figures.pooling import expected_annual_sharpe
from ou_exits.report.portfolio import PortfolioResult
from ou_exits.report.result import Result
from ou_exits.stats.overfitting import Moments
from ou_exits.stats.ratios import period_returns, sharpe_ratio
from ou_exits.studies.search.options import SearchOptions
from ou_exits.studies.search.sums import score
from ou_exits.studies.search.trials import Trials
from ou_exits.studies.stitching import Stretch, stitch, stitched_checks


@dataclass(frozen=True)
class WalkForward:
    """One market's outcome. Settings are known by their numbers, and Sharpe ratios are annual."""

    folds: list[dict[str, Any]]
    stitched: Result  # the folds as one run, from the close before the first
    checks: dict[str, Any]  # of its profit, with the caveats
    pvalue: float  # of the stitched bar returns, before any correction
    chosen: int  # for the period after the data
    chosen_on_latest: bool  # False: too few trades there, so it is the in-sample best
    best: int  # in sample, over all periods
    best_trades: int
    best_moments: Moments
    best_equity: pd.Series
    bars_per_year: float

    @property
    def best_sharpe(self) -> float:
        return self.best_moments.sharpe * math.sqrt(self.bars_per_year)


def choose(sums: np.ndarray, edges: np.ndarray, periods: slice, min_trades: int) -> int | None:
    """The setting with the highest Sharpe in `periods`, of those with enough trades there.

    Failed settings have NaN sums, and so never enough. The first of equals is taken.
    """
    trades, sharpe = score(sums, edges, periods)
    eligible = np.flatnonzero(trades >= min_trades)
    return int(eligible[sharpe[eligible].argmax()]) if len(eligible) else None


class Winners(NamedTuple):
    """The fields of WalkForward that the sums alone settle."""

    chosen: int
    chosen_on_latest: bool
    best: int


def winners(sums: np.ndarray, edges: np.ndarray, options: SearchOptions) -> Winners:
    """The setting to trade next, and the best in sample."""
    latest = choose(sums, edges, options.before(options.periods), options.min_trades)
    relaxed = (choose(sums, edges, slice(None), least) for least in (options.min_trades, 1, 0))
    best = next(setting for setting in relaxed if setting is not None)
    return Winners(best if latest is None else latest, latest is not None, best)


def walk_forward(
    trials: Trials, market: int, sums: np.ndarray, options: SearchOptions
) -> WalkForward:
    """Choose a setting for each fold, run those again with the forecast, and join the folds."""
    subject = trials.subjects[market]
    edges, index = subject.edges, subject.market.legs[0].index
    start = edges[options.train] - 1
    per_year = bars_per_year(index[start:])
    tested = range(options.train, options.periods)
    picks = [choose(sums, edges, options.before(period), options.min_trades) for period in tested]
    chosen, chosen_on_latest, best = winners(sums, edges, options)
    runs = {
        setting: trials.trade(market, trials.settings(setting), forecast=setting in picks)
        for setting in trials.by_calibration(sorted({best, *(x for x in picks if x is not None)}))
    }

    opening = runs[next((pick for pick in picks if pick is not None), best)]
    stretches = [
        Stretch(None if pick is None else runs[pick], edges[period], edges[period + 1])
        for period, pick in zip(tested, picks, strict=True)
    ]
    whole = stitch(stretches, opening)
    overlap = correlation_factor(whole)
    folds: list[dict[str, Any]] = []
    for period, pick in zip(tested, picks, strict=True):
        first, end, past = edges[period], edges[period + 1], options.before(period)
        in_sample = math.nan if pick is None else float(score(sums[pick], edges, past)[1])
        folds.append(
            {
                "fold": len(folds) + 1,
                "train_start": index[edges[past.start]],
                "start": index[first],
                "end": index[end - 1],
                "setting": pick,
                "in_sample": in_sample * math.sqrt(per_year),
                **_fold_figures(whole, first - start, end - start, per_year, overlap),
            }
        )
    best_equity = runs[best].equity[edges[0] - 1 :]
    return WalkForward(
        folds=folds,
        stitched=PortfolioResult(whole) if subject.book else Result(whole),
        checks=stitched_checks(whole, stretches, swap=subject.book is None),
        pvalue=Moments.of(period_returns(whole.equity)).pvalue(),
        chosen=chosen,
        chosen_on_latest=chosen_on_latest,
        best=best,
        best_trades=int(score(sums[best], edges, slice(None))[0]),
        best_moments=Moments.of(period_returns(best_equity)),
        best_equity=pd.Series(best_equity, index[edges[0] - 1 :], name="equity"),
        bars_per_year=per_year,
    )


def _fold_figures(
    run: Run, first: int, end: int, per_year: float, overlap: float
) -> dict[str, Any]:
    returns, exits = period_returns(run.equity[first - 1 : end]), run.trades["exit_bar"]
    trades = run.trades[(exits >= first) & (exits < end)]
    return {
        "forecast": expected_annual_sharpe(trades, "forecast", len(returns), per_year, overlap),
        "out_of_sample": sharpe_ratio(returns) * math.sqrt(per_year),
        "trades": len(trades),
        "total_return": np.prod(1.0 + returns) - 1.0,
    }
