"""Choosing on the past and scoring on what follows, in one market."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ou_exits.book.run import Run
from ou_exits.marketdata import bars_per_year
from ou_exits.report.figures.pooling import expected_annual_sharpe
from ou_exits.report.result import Result
from ou_exits.stats.overfitting import Moments
from ou_exits.stats.ratios import period_returns, sharpe_ratio
from ou_exits.studies.search.plan import Plan
from ou_exits.studies.search.sums import score
from ou_exits.studies.search.trials import Trials
from ou_exits.trading.records import BLOCKS

_GROWS_WITH_EQUITY = {"size", "equity", "exposure", "unit", "gross", "costs"}


@dataclass(frozen=True)
class WalkForward:
    """One market's outcome. Settings are known by their numbers, and Sharpe ratios are annual."""

    folds: list[dict[str, Any]]
    stitched: Result  # the folds as one run, from the close before the first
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


def winners(sums: np.ndarray, edges: np.ndarray, plan: Plan) -> Winners:
    """The setting to trade next, and the best in sample."""
    latest = choose(sums, edges, plan.before(plan.periods), plan.min_trades)
    relaxed = (choose(sums, edges, slice(None), least) for least in (plan.min_trades, 1, 0))
    best = next(setting for setting in relaxed if setting is not None)
    return Winners(best if latest is None else latest, latest is not None, best)


def walk_forward(trials: Trials, market: int, sums: np.ndarray, plan: Plan) -> WalkForward:
    """Choose a setting for each fold, run those again with the forecast, and join the folds."""
    layout = trials.layouts[market]
    edges, index = layout.edges, layout.market.legs[0].index
    start = edges[plan.train] - 1
    per_year = bars_per_year(index[start:])
    tested = range(plan.train, plan.periods)
    picks = [choose(sums, edges, plan.before(period), plan.min_trades) for period in tested]
    chosen, chosen_on_latest, best = winners(sums, edges, plan)
    runs = {
        setting: trials.trade(market, trials.settings(setting), forecast=setting in picks)
        for setting in trials.by_calibration(sorted({best, *(x for x in picks if x is not None)}))
    }

    opening = runs[next((pick for pick in picks if pick is not None), best)]
    equity, parts = np.full(len(index), opening.settings.cash), []
    folds: list[dict[str, Any]] = []
    for period, pick in zip(tested, picks, strict=True):
        first, end, past = edges[period], edges[period + 1], plan.before(period)
        parts.append(_join(equity, opening if pick is None else runs[pick], first, end, pick))
        trades = parts[-1][0]
        in_sample = math.nan if pick is None else float(score(sums[pick], edges, past)[1])
        folds.append(
            {
                "fold": len(folds) + 1,
                "train_start": index[edges[past.start]],
                "start": index[first],
                "end": index[end - 1],
                "setting": pick,
                "in_sample": in_sample * math.sqrt(per_year),
                **_fold_figures(period_returns(equity[first - 1 : end]), trades, per_year),
            }
        )
    best_equity = runs[best].equity[edges[0] - 1 :]
    return WalkForward(
        folds=folds,
        stitched=_as_one_run(opening, equity, parts, start),
        pvalue=Moments.of(period_returns(equity[start:])).pvalue(),
        chosen=chosen,
        chosen_on_latest=chosen_on_latest,
        best=best,
        best_trades=int(score(sums[best], edges, slice(None))[0]),
        best_moments=Moments.of(period_returns(best_equity)),
        best_equity=pd.Series(best_equity, index[edges[0] - 1 :], name="equity"),
        bars_per_year=per_year,
    )


def _fold_figures(returns: np.ndarray, trades: np.ndarray, per_year: float) -> dict[str, Any]:
    return {
        "forecast": expected_annual_sharpe(trades, "forecast", len(returns), per_year),
        "out_of_sample": sharpe_ratio(returns) * math.sqrt(per_year),
        "trades": len(trades),
        "total_return": np.prod(1.0 + returns) - 1.0,
    }


def _as_one_run(opening: Run, equity: np.ndarray, parts: list[Any], start: int) -> Result:
    """The bars from `start` on as one backtest, whose figures are then the report's own."""
    trades, legs, fills = (np.concatenate(each) for each in zip(*parts, strict=True))
    for name in ("signal_bar", "entry_bar", "exit_bar"):
        trades[name] -= start
    fills["bar"] -= start
    market = replace(opening.market, legs=tuple(leg.iloc[start:] for leg in opening.market.legs))
    records: dict[str, Any] = {"trades": trades, "legs": legs, "fills": fills}
    records |= {"open_trades": trades[:0], "open_legs": legs[:0], "halted": False}
    blocked = dict.fromkeys(BLOCKS[1:], 0)
    return Result(
        replace(opening, market=market, equity=equity[start:], blocked=blocked, **records)
    )


def _join(equity: np.ndarray, run: Run, first: int, end: int, pick: int | None) -> list[Any]:
    """Carry `equity` through a fold at the run's returns, or flat if nothing was picked.

    Give the fold's trades, legs and fills at that size.
    """
    if pick is None or min(run.equity[first - 1], equity[first - 1]) <= 0.0:
        equity[first:end] = equity[first - 1]
        return [run.trades[:0], run.legs[:0], run.fills[:0]]
    scale = equity[first - 1] / run.equity[first - 1]
    equity[first:end] = equity[first - 1] * (run.equity[first:end] / run.equity[first - 1])
    closed = (run.trades["exit_bar"] >= first) & (run.trades["exit_bar"] < end)
    filled = (run.fills["bar"] >= first) & (run.fills["bar"] < end)
    part: list[Any] = [run.trades[closed], run.legs[closed], run.fills[filled]]
    for records in part:
        for name in _GROWS_WITH_EQUITY & set(records.dtype.names):
            records[name] *= scale
    return part
