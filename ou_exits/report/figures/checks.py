"""Could a trader have had the profit? Later fills, higher costs, and faults in the prices.

The checks reprice the run's own trades, so they also serve a run that cannot be repeated.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from ou_exits.book.run import Run
from ou_exits.book.tape import Prices, Tape
from ou_exits.marketdata import artifacts
from ou_exits.report.figures.holdings import (
    Holdings,
    all_positions,
    grouped,
    holdings,
    traded_value,
)
from ou_exits.report.figures.trades import pnl
from ou_exits.report.text.caveats import DATA_FAULTS, cost_clause, delay_clause
from ou_exits.trading.records import Bar, Quote

LEAST_KEPT = 0.5  # a profit is in doubt if less is left after the delay, or without a fault
_SPREADS_EXAMINED = 40  # beyond so many, an even sample of them stands for all
_CELLS = 1 << 17  # of bars and instruments, read at a time
_ROUNDING = 1e-9  # of a price


def self_checks(run: Run) -> dict[str, Any]:
    """The report's "checks", with "caveats": by kind, a clause on what may explain the profit."""
    cash, traded = run.settings.cash, float(traded_value(run).sum()) or math.nan
    profit, costs = float(run.equity[-1]) - cash, float(all_positions(run)["costs"].sum())
    held, fillable = holdings(run), _fillable(run)
    slipped = _slipped(run)  # a later fill would pay it too
    costs, delayed = costs + slipped, profit - slipped + _gain_from_waiting(run, held, fillable, 1)
    kept = delayed / profit if profit > 0.0 else math.nan
    break_even = (profit + costs) / traded
    caveats = {}
    if profit > 0.0:
        caveats = _data_caveats(run)
        real = fillable & ~np.column_stack([_filled_in(leg) for leg in run.market.legs])
        if profit + _gain_from_waiting(run, held, real, 0) < LEAST_KEPT * profit:
            caveats["stale"] = DATA_FAULTS["stale"]
        if kept < LEAST_KEPT:
            caveats["delay"] = delay_clause(kept)
        if not (costs > 0.0 or run.settings.slippage or run.settings.bid_ask):
            caveats["no_costs"] = cost_clause(break_even)
    return {
        "delayed_return": delayed / cash,
        "kept_after_delay": kept,
        "paid_cost": costs / traded,
        "break_even_cost": break_even,
        "caveats": caveats,
    }


def _slipped(run: Run) -> float:
    """The money that a broker's own slippage put into the prices of fills at the open."""
    if run.engine != "backtrader" or not (run.terms["slippage"] + run.terms["bid_ask"]).any():
        return 0.0
    fills, money = run.fills[run.fills["written_off"] == 0], 0.0
    for instrument, rows in grouped(fills["instrument"]):
        own, opens = fills[rows], run.market.legs[instrument]["open"].to_numpy()
        if run.settings.monitor == "intrabar":  # an exit may be at a level, and is taken as it is
            own = own[own["size"] * np.cumsum(own["size"]) > 1e-9 * own["size"] ** 2]
        beyond = own["size"] * (own["price"] - opens[own["bar"]])
        money += np.nansum(beyond) * run.terms["multiplier"][instrument]
    return float(money)


def _gain_from_waiting(run: Run, held: Holdings, fillable: np.ndarray, delay: int) -> float:
    """The change in money if each fill waited `delay` bars, and then for a `fillable` open."""
    gain = 0.0
    for sign, bar, fill in (
        (-1.0, held.entry_bar, held.entry_fill),
        (1.0, held.exit_bar, held.exit_fill),
    ):
        later = _first_fill_bar(fillable, held, bar + delay)
        for instrument, rows in grouped(held.instrument):
            rows = rows[(bar[rows] < later[rows]) & (later[rows] < len(run.equity))]
            opens = run.market.legs[instrument]["open"].to_numpy()[later[rows]]
            gain += sign * np.nansum(held.point_value[rows] * (opens - fill[rows]))
    return float(gain)


def _fillable(run: Run) -> np.ndarray:
    """By bar and instrument, whether an order can fill."""
    prices, count = Prices(run.market), len(run.market.legs)
    tape, parts = Tape(run.settings, count, run.market.legs[0].index.tz), []
    for start in range(0, len(prices), length := max(_CELLS // count, 256)):
        times, values = prices[start : start + length]
        bars, quotes = Bar.zeros(len(times)), Quote.grid(len(times), count)
        tape.read(times, values, bars, quotes)
        parts.append((quotes["traded"] != 0) & (bars["inside"] != 0)[:, None])
    return np.concatenate(parts)


def _filled_in(leg: pd.DataFrame) -> np.ndarray:
    """Which bars look carried forward from the one before, or interpolated between their two."""
    start, close = leg["open"].to_numpy(), leg["close"].to_numpy()
    made_up = np.zeros(len(close), bool)
    made_up[1:] = (close[1:] == close[:-1]) & ((start[1:] == close[1:]) | (start[1:] == start[:-1]))
    bends = np.abs(np.diff(start, 2)) + np.abs(np.diff(close, 2))
    made_up[1:-1] |= bends <= _ROUNDING * np.abs(close[1:-1])
    return made_up


def _first_fill_bar(fillable: np.ndarray, held: Holdings, bar: np.ndarray) -> np.ndarray:
    """The first bar from `bar` on which all of a position's legs trade; past the end if none."""
    later, waiting = bar.copy(), np.arange(len(bar))
    while len(waiting := waiting[later[waiting] < len(fillable)]):
        shut = ~fillable[later[waiting], held.instrument[waiting]]
        waiting = waiting[np.isin(held.position[waiting], held.position[waiting[shut]])]
        later[waiting] += 1
    return later


def _data_caveats(run: Run) -> dict[str, str]:
    """The faults in the prices of spreads without which too little of the profit is left."""
    positions = all_positions(run)
    money = np.bincount(positions["spread_id"], pnl(positions), len(run.spreads))
    if np.count_nonzero(money) > _SPREADS_EXAMINED:  # each stands for an equal part of the gains
        gains = np.cumsum(np.maximum(money, 0.0))
        marks = (np.arange(_SPREADS_EXAMINED) + 0.5) * gains[-1] / _SPREADS_EXAMINED
        money = np.bincount(np.searchsorted(gains, marks))
    left = dict.fromkeys(DATA_FAULTS, money.sum())
    for spread in np.flatnonzero(money):
        names = [run.market.names[n] for n in run.spreads[spread].legs]
        for kind in {note.kind for note in artifacts(run.market, names)}:
            left[kind] -= money[spread]
    return {kind: DATA_FAULTS[kind] for kind in left if left[kind] < LEAST_KEPT * money.sum()}
