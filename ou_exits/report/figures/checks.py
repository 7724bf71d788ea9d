"""Could a trader have had the profit? Later fills, higher costs, and faults in the prices.

The checks reprice the run's own trades, so they also serve a run that cannot be repeated.
"""

import math
from typing import Any

import numpy as np

from ou_exits.book.run import Run
from ou_exits.report.figures.account import all_positions
from ou_exits.report.figures.holdings import Holdings, holdings, prices_at
from ou_exits.report.figures.trades import pnl
from ou_exits.report.text.caveats import DATA_FAULTS, cost_clause, delay_clause

LEAST_KEPT = 0.5  # a profit of which less survives the delay is in doubt
MATERIAL = 0.25  # a fault may explain the profit when the trades it touches made this share


def self_checks(run: Run) -> dict[str, Any]:
    """The report's "checks", with "caveats": by kind, a clause on what may explain the profit."""
    held, cash = holdings(run), run.settings.cash
    profit, costs = float(run.equity[-1]) - cash, float(all_positions(run)["costs"].sum())
    prices = np.abs(held.entry_fill) + np.abs(np.nan_to_num(held.exit_fill))
    traded = float(np.sum(np.abs(held.size) * held.multiplier * prices)) or math.nan
    delayed = profit + _gain_from_delay(run, held)
    kept = delayed / profit if profit > 0.0 else math.nan
    break_even = (profit + costs) / traded
    caveats = {}
    if profit > 0.0:
        caveats = _data_caveats(run, held)
        if kept < LEAST_KEPT:
            caveats["delay"] = delay_clause(kept)
        if not (costs or run.settings.slippage or run.settings.bid_ask):
            caveats["no_costs"] = cost_clause(break_even)
    return {
        "delayed_return": delayed / cash,
        "kept_after_delay": kept,
        "paid_cost": costs / traded,
        "break_even_cost": break_even,
        "caveats": caveats,
    }


def _gain_from_delay(run: Run, held: Holdings) -> float:
    """The change in money if every fill came at the open of the next bar that allows one."""
    gain = 0.0
    for sign, bar, fill in (
        (-1.0, held.entry_bar, held.entry_fill),
        (1.0, held.exit_bar, held.exit_fill),
    ):
        later = _next_fill_bar(run, held, bar)
        moves = prices_at(run, "open", held.instrument, later) - fill
        gain += sign * np.nansum((held.size * held.multiplier * moves)[later > bar])
    return float(gain)


def _next_fill_bar(run: Run, held: Holdings, bar: np.ndarray) -> np.ndarray:
    """The first bar after `bar` on which all of a position's legs trade; `bar` if none does."""
    last, later = len(run.equity) - 1, bar + 1
    trading = {each: np.flatnonzero(_trades_on(run, each)) for each in np.unique(held.instrument)}
    waiting = np.arange(len(bar))
    while len(waiting):
        earliest = later[waiting]
        for each in np.unique(held.instrument[waiting]):
            rows, bars = held.instrument[waiting] == each, np.append(trading[each], last + 1)
            earliest[rows] = bars[np.searchsorted(bars, earliest[rows])]
        together = np.zeros(held.position[-1] + 1, int)
        np.maximum.at(together, held.position[waiting], earliest)
        moved = together[held.position[waiting]] > later[waiting]
        later[waiting] = together[held.position[waiting]]
        waiting = waiting[moved]
    return np.where(later > last, bar, later)


def _trades_on(run: Run, instrument: int) -> np.ndarray:
    leg = run.market.legs[instrument]
    traded = leg["volume"].to_numpy() > 0.0 if "volume" in leg else np.zeros(len(leg), bool)
    return traded if traded.any() else ~np.isnan(leg["open"].to_numpy())


def _data_caveats(run: Run, held: Holdings) -> dict[str, str]:
    """The noted faults in the prices that touch a material share of the profit."""
    money = pnl(run.trades)
    caveats = {}
    for kind, clause in DATA_FAULTS.items():
        touched = np.isin(held.instrument, _noted(run, kind))
        if kind == "stale" and touched.any():
            touched &= _at_stale_price(run, held)
        rows = np.unique(held.position[touched])
        if len(rows) and money[rows[rows < len(money)]].sum() >= MATERIAL * money.sum():
            caveats[kind] = clause
    return caveats


def _noted(run: Run, kind: str) -> list[int]:
    """The instruments with a note of this kind. A note that names none is about them all."""
    names = run.market.names
    found: list[int] = []
    for note in run.market.notes:
        if note.kind == kind:
            own = [i for i, name in enumerate(names) if note.message.startswith(f"{name}:")]
            found += own or range(len(names))
    return found


def _at_stale_price(run: Run, held: Holdings) -> np.ndarray:
    """Whether the close stood still into the bar of a fill, or into the bar before it."""
    stale = np.zeros(len(held.position), bool)
    for bar in (held.entry_bar, held.exit_bar):
        closes = [
            prices_at(run, "close", held.instrument, np.maximum(bar - back, 0)) for back in range(3)
        ]
        stale |= (closes[0] == closes[1]) | (closes[1] == closes[2])
    return stale
