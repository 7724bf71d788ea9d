"""The decision at a bar's close: enter, stay or leave.

`observe` brings a bar into the calibration. `decide` then watches the position or proposes a trade,
and `confirm` forecasts and sizes a proposal. A Backtrader subclass's hooks run between those two.
"""

import math

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Record
from ou_exits.calibration.estimate import OK
from ou_exits.calibration.rolling import push
from ou_exits.trading import records as r
from ou_exits.trading.costs import carry_cost, fill_cost
from ou_exits.trading.forecast import forecast_trade
from ou_exits.trading.position import exit_reason
from ou_exits.trading.rules import set_horizon, set_levels
from ou_exits.trading.sessions import mark_session
from ou_exits.trading.sizing import hedge_per_contract, size_position, unit_worth
from ou_exits.trading.track_record import correct_forecast, score_bar, score_trade, set_belief

STAY, PROPOSE, LEAVE = range(3)
_CARRIED_FOR = 2.0  # a plan budgets financing for at most this much scaled time


@kernel
def observe(
    config: Record,
    calendar: Record,
    progress: Record,
    steps: np.ndarray,
    sums: np.ndarray,
    bars: np.ndarray,
    fits: np.ndarray,
) -> None:
    """Mark the sessions of `bars` and write their estimates to `fits`."""
    for i in range(len(bars)):
        bar = bars[i]
        inside, first = mark_session(config, calendar, bar)
        push(
            progress,
            steps,
            sums,
            bar.close[0] if inside else math.nan,
            bar.close[1],
            first,
            fits[i],
        )


@kernel
def decide(
    config: Record,
    state: Record,
    track: Record,
    trade: Record,
    bar: Record,
    fit: Record,
    equity: float,
    table: np.ndarray,
    curve: np.ndarray,
) -> int:
    """Decide on one bar, after its fills. PROPOSE leaves a plan in `trade` for `confirm`."""
    if state.bar == 0:
        state.first_time, state.ruin_level = bar.time, config.ruin * equity
    if config.forecast:
        score_bar(config, track, bar, fit)
        if trade.exit_bar == state.bar and trade.reason not in (r.NO_EXIT, r.UNWIND):
            score_trade(config, track, trade)
    if equity <= state.ruin_level:
        state.halted = 1
    _reopen_side(config, state, fit)

    action = STAY
    if state.phase == r.HOLDING:
        trade.reason = r.RUIN if state.halted else exit_reason(config, state, trade, bar, fit)
        if trade.reason:
            state.phase, action = r.LEAVING, LEAVE
    elif state.phase == r.FLAT:
        block = _entry_block(config, state, bar, fit)
        if not block:
            trade.equity = equity
            block = _plan(config, state, trade, bar, fit, table, curve)
        if block:
            state.blocked[block] += 1
        else:
            action = PROPOSE
    state.bar += 1
    return action


@kernel
def pass_idle_bars(config: Record, state: Record, signals: np.ndarray) -> int:
    """A shortcut through `decide`, for the bars ahead whose SIGNAL alone keeps a flat trader out.

    Return how many there were. Most bars are idle, and these records are a tenth the size.
    """
    if state.phase != r.FLAT or state.halted or state.shut_side or config.forecast:
        return 0
    first = state.bar
    while state.bar < len(signals):
        block, end = _signal_block(config, signals[state.bar]), state.bar + 1
        if not block:
            break
        # This loop writes nothing, so the settings stay in registers.
        while end < len(signals) and _signal_block(config, signals[np.uint64(end)]) == block:
            end += 1
        state.blocked[block] += end - state.bar
        state.bar = end
    return state.bar - first


@kernel
def _reopen_side(config: Record, state: Record, fit: Record) -> None:
    side = state.shut_side
    if side and state.bar >= state.shut_until and side * fit.theta < config.entry:
        state.shut_side = 0


@kernel
def _signal_block(config: Record, signal: Record) -> int:
    if signal.status != OK:
        return signal.status
    if signal.pvalue > config.max_pvalue:
        return r.GATE
    if abs(signal.theta) < config.entry or signal.theta == 0.0:
        return r.ENTRY
    return r.SIDE if config.only_side * signal.theta < 0.0 else r.CLEAR


@kernel
def _entry_block(config: Record, state: Record, bar: Record, fit: Record) -> int:
    if state.halted:
        return r.RUINED
    block = _signal_block(config, fit)
    if block:
        return block
    if bar.barred:
        return r.BARRED
    return r.AFTER_STOP if state.shut_side * fit.theta > 0.0 else r.CLEAR


@kernel
def _plan(
    config: Record,
    state: Record,
    trade: Record,
    bar: Record,
    fit: Record,
    table: np.ndarray,
    curve: np.ndarray,
) -> int:
    trade.signal_bar, trade.session, trade.reason = state.bar, bar.session, r.NO_EXIT
    trade.side = 1 if fit.theta > 0.0 else -1
    trade.theta, trade.pvalue, trade.hedge = fit.theta, fit.pvalue, fit.hedge
    trade.kappa, trade.mean, trade.sigma = fit.kappa, fit.mean, fit.sigma
    trade.scale = fit.sigma / math.sqrt(fit.kappa)
    trade.gross = trade.costs = 0.0
    set_horizon(config, trade, bar.bars_left)

    seconds_a_bar = (bar.time - state.first_time) / max(state.bar, 1)
    fills = carry = 0.0
    for leg in range(config.legs):
        size = trade.side * (hedge_per_contract(config, trade, bar) if leg else 1.0)
        fills += 2.0 * fill_cost(config, leg, size, bar.close[leg])
        carry += carry_cost(config, leg, size, bar.close[leg], seconds_a_bar)
    worth = unit_worth(config, trade, bar.close[0])
    trade.fill_cost, trade.carry = fills / worth, carry / worth
    trade.cost = trade.fill_cost + trade.carry * min(trade.horizon, _CARRIED_FOR) / trade.kappa
    return set_levels(config, trade, fit, table, curve)


@kernel
def confirm(
    config: Record,
    state: Record,
    track: Record,
    trade: Record,
    bar: Record,
    fit: Record,
    contracts: float,
    shocks: np.ndarray,
    paths: np.ndarray,
) -> bool:
    """Size and forecast the proposed trade. True means: send the orders in `trade.size`."""
    if not size_position(config, trade, bar, contracts):
        state.blocked[r.SIZE] += 1
        return False
    trade.forecast_mean = trade.forecast_sd = math.nan
    if config.forecast:
        set_belief(config, track, trade, fit)
        forecast_trade(config, trade, shocks, paths)
        correct_forecast(config, track, trade)
        if trade.forecast_mean < config.min_forecast * trade.forecast_sd:
            state.blocked[r.FORECAST] += 1
            return False
    state.phase = r.ENTERING
    return True
