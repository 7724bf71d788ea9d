"""Fills and the account, bar by bar."""

import math

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Record, layout
from ou_exits.engine.prefetch import prefetch
from ou_exits.trading.costs import carry_cost, fill_cost
from ou_exits.trading.decision import PROPOSE, confirm, decide, pass_idle_bars
from ou_exits.trading.position import close_position, open_position, resting_take
from ou_exits.trading.records import ENTERING, FLAT, HOLDING, LEAVING, REFUSED, STOP, TAKE

# `cash` is equity less the open position's gross P&L; `carry` is what that position has accrued.
ACCOUNT = layout("cash carry last_time")
_AHEAD = 12  # bars to prefetch: after a jump over idle bars, the processor cannot guess them


@kernel
def _gross(config: Record, trade: Record, a: float, b: float) -> float:
    first = trade.size[0] * (a - trade.entry_fill[0]) * config.multiplier[0]
    return first + trade.size[1] * (b - trade.entry_fill[1]) * config.multiplier[1]


@kernel
def _fill_entry(config: Record, state: Record, account: Record, trade: Record, bar: Record) -> None:
    costs = 0.0
    for leg in range(2):
        trade.entry_fill[leg] = bar.open[leg]
        costs += fill_cost(config, leg, trade.size[leg], bar.open[leg])
    if costs > account.cash:
        state.phase = FLAT
        state.blocked[REFUSED] += 1
        return
    trade.costs, account.carry = costs, 0.0
    account.cash -= costs
    open_position(config, state, trade)


@kernel
def _fill_exit(
    config: Record, state: Record, account: Record, trade: Record, a: float, b: float
) -> None:
    trade.exit_fill[0], trade.exit_fill[1] = a, b
    costs = fill_cost(config, 0, trade.size[0], a) + fill_cost(config, 1, trade.size[1], b)
    trade.gross = _gross(config, trade, a, b)
    trade.costs += costs + account.carry
    account.cash += trade.gross - costs
    close_position(config, state, trade)


@kernel
def _resting_fill(config: Record, trade: Record, bar: Record) -> float:
    """The price at which a resting order fills on this bar, or NaN. The stop is tried first."""
    side, start = trade.side, trade.side * bar.open[0]
    worst, best = (bar.low, bar.high) if side > 0 else (-bar.high, -bar.low)
    stop, take = side * trade.stop_price, side * resting_take(config, trade)
    if min(start, worst) <= stop:
        trade.reason = STOP
        return side * min(start, stop)
    if max(start, best) >= take:
        trade.reason = TAKE
        return side * max(start, take)
    return math.nan


@kernel
def _fill(config: Record, state: Record, account: Record, trade: Record, bar: Record) -> bool:
    """Charge the carry and fill the working orders. True if that closed the trade."""
    if state.phase == ENTERING:
        _fill_entry(config, state, account, trade, bar)
        return False
    if config.financing or config.borrow:
        for leg in range(config.legs):
            held = bar.time - account.last_time
            carry = carry_cost(config, leg, trade.size[leg], trade.entry_fill[leg], held)
            account.carry += carry
            account.cash -= carry
    if state.phase == LEAVING:
        _fill_exit(config, state, account, trade, bar.open[0], bar.open[1])
    elif config.intrabar:
        price = _resting_fill(config, trade, bar)
        if not math.isnan(price):
            _fill_exit(config, state, account, trade, price, price)
    return state.phase == FLAT


@kernel
def trade_bars(
    config: Record,
    state: Record,
    track: Record,
    trade: Record,
    account: Record,
    bars: np.ndarray,
    fits: np.ndarray,
    signals: np.ndarray,
    table: np.ndarray,
    curve: np.ndarray,
    shocks: np.ndarray,
    paths: np.ndarray,
    equity: np.ndarray,
    closed: np.ndarray,
) -> tuple[int, int]:
    """Trade until the bars run out or `closed` is full. Return the bars done and trades closed.

    `signals` is empty, or holds the SIGNAL of every bar of the run, which ends where `bars` do.
    """
    i = count = 0
    while i < len(bars) and count < len(closed):
        bar, fit = bars[i], fits[i]
        if state.phase != FLAT and _fill(config, state, account, trade, bar):
            closed[count] = trade
            count += 1
        account.last_time = bar.time
        value = account.cash
        if state.phase == HOLDING:
            value += _gross(config, trade, bar.close[0], bar.close[1])
        equity[i] = value
        if decide(config, state, track, trade, bar, fit, value, table, curve) == PROPOSE:
            confirm(config, state, track, trade, bar, fit, math.nan, shocks, paths)
        i += 1
        prefetch(bars, i + _AHEAD)
        idle = pass_idle_bars(config, state, signals)
        if idle:
            prefetch(fits, i + idle)
            for ahead in range(_AHEAD + 1):
                prefetch(bars, i + idle + ahead)
            for passed in range(np.uint64(i), np.uint64(i + idle)):  # unsigned, so it vectorizes
                equity[passed] = value
            i += idle
    return i, count
