"""Stretches of runs joined into one run, which the report's own figures and checks then read."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ou_exits.book.run import Run
from ou_exits.report.figures.checks import self_checks
from ou_exits.report.figures.swap import swap_check, swapped
from ou_exits.trading.records import BLOCKS, Leg

_GROWS_WITH_EQUITY = {"size", "equity", "exposure", "unit", "gross", "costs"}


class Stretch(NamedTuple):
    """The bars from `first` up to `end` of a run; with no run, they are spent flat."""

    run: Run | None
    first: int
    end: int


def stitch(stretches: Sequence[Stretch], template: Run) -> Run:
    """Consecutive stretches, compounded, as a run that starts on the bar before the first.

    Its market, cash and terms are those of `template`.
    """
    start, end = stretches[0].first - 1, stretches[-1].end
    runs = [template, *(each.run for each in stretches if each.run)]
    spreads = {spread.name: spread for run in runs for spread in run.spreads}
    ids, widest = {name: n for n, name in enumerate(spreads)}, max(r.legs.shape[1] for r in runs)

    def taken(run: Run, trades: Any, legs: Any, rows: np.ndarray, scale: float) -> list[Any]:
        rows = rows & (trades["signal_bar"] >= start)
        own, wide = _scaled(trades[rows], scale), Leg.grid(int(rows.sum()), widest)
        own["spread_id"] = np.array([ids[each.name] for each in run.spreads], int)[own["spread_id"]]
        for name in ("signal_bar", "entry_bar", "exit_bar"):
            own[name] -= start
        wide[:, : legs.shape[1]] = legs[rows]
        return [own, _scaled(wide, scale)]

    equity = np.full(end, template.settings.cash)
    nothing: list[Any] = [template.trades[:0], Leg.grid(0, widest)]
    parts, still_open = [[*nothing, template.fills[:0]]], nothing
    for run, first, last in stretches:
        before = equity[first - 1]
        if run is None or min(run.equity[first - 1], before) <= 0.0:
            equity[first:last] = before
            continue
        scale = before / run.equity[first - 1]
        equity[first:last] = before * (run.equity[first:last] / run.equity[first - 1])
        exits, bars = run.trades["exit_bar"], run.fills["bar"]
        fills = _scaled(run.fills[(bars >= first) & (bars < last)], scale)
        fills["bar"] -= start
        closed = (exits >= first) & (exits < last)
        parts.append([*taken(run, run.trades, run.legs, closed, scale), fills])
        if last == len(run.equity):
            every = np.ones(len(run.open_trades), bool)
            still_open = taken(run, run.open_trades, run.open_legs, every, scale)

    trades, legs, fills = (np.concatenate(each) for each in zip(*parts, strict=True))
    market = template.market
    records: dict[str, Any] = {"trades": trades, "legs": legs, "fills": fills}
    return replace(
        template,
        market=replace(market, legs=tuple(leg.iloc[start:end] for leg in market.legs)),
        spreads=tuple(spreads.values()),
        equity=equity[start:],
        open_trades=still_open[0],
        open_legs=still_open[1],
        blocked=dict.fromkeys(BLOCKS[1:], 0),
        halted=False,
        reviews=template.reviews[:0],
        picks=template.picks[:0],
        **records,
    )


def stitched_checks(stitched: Run, stretches: Sequence[Stretch], swap: bool) -> dict[str, Any]:
    """The report's `self_checks`. With `swap`, a fitted pair is also tried the other way round."""
    checks = self_checks(stitched)
    checks["swapped_return"] = math.nan
    runs = {id(each.run): each.run for each in stretches if each.run}
    others = {key: swapped(run) for key, run in runs.items()} if swap else {}
    if len(stitched.trades) and others and all(others.values()):
        turned = [each._replace(run=others.get(id(each.run))) for each in stretches]
        template = next(each.run for each in turned if each.run)
        checks["swapped_return"], caveat = swap_check(stitched, stitch(turned, template))
        checks["caveats"] |= caveat
    return checks


def _scaled(records: Any, scale: float) -> Any:
    for name in _GROWS_WITH_EQUITY.intersection(records.dtype.names):
        records[name] *= scale
    return records
