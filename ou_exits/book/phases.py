"""A trade's life: entering, holding, leaving and flat, whatever part of its orders is filled."""

import math

from ou_exits._compiled.decorators import kernel
from ou_exits.book.ledger import book_leg, log_fill
from ou_exits.book.state import Chunk, State, legs_of
from ou_exits.trading import records as r
from ou_exits.trading.forecast.scores import score_trade
from ou_exits.trading.position import exit_price, fix_levels, level_reason


@kernel
def enter(state: State, s: int) -> None:
    """Order the planned sizes."""
    legs = legs_of(state, s)
    state.spreads[s].phase, state.spreads[s].working = r.ENTERING, 1
    for k in range(len(legs)):
        legs[k].wanted = legs[k].size


@kernel
def cancel_entry(state: State, s: int, block: int) -> None:
    """Take back an entry of which nothing was filled."""
    leave(state, s, r.NO_EXIT)
    state.spreads[s].phase, state.spreads[s].working = r.FLAT, 0
    state.spreads[s].blocked[block] += 1


@kernel
def leave(state: State, s: int, reason: int) -> None:
    """Order every leg closed."""
    legs = legs_of(state, s)
    state.spreads[s].phase, state.spreads[s].working, state.trades[s].reason = r.LEAVING, 1, reason
    for k in range(len(legs)):
        legs[k].wanted = 0.0


@kernel
def may_rest(state: State, chunk: Chunk, s: int, i: int) -> bool:
    """Whether spread `s`'s stop and limit orders can fill on bar `i`: not on that of its entry."""
    if not state.config[0].intrabar or state.spreads[s].phase != r.HOLDING:
        return False
    return chunk.bars[i].inside != 0 and chunk.signals[i, s].age > state.trades[s].entry_age


@kernel
def book_resting(
    state: State, chunk: Chunk, s: int, i: int, size: float, price: float, costs: float, reason: int
) -> None:
    """Book the fill of spread `s`'s stop or limit order. What it left unfilled goes at market."""
    leg = state.legs[s, 0]
    leave(state, s, level_reason(state.trades[s], reason, price))
    book_leg(state, s, leg, size, price, costs)
    log_fill(state, leg.instrument, size, price, costs)
    _close_if_flat(state, chunk, s, i)


@kernel
def settle(state: State, chunk: Chunk, s: int, i: int) -> None:
    """Move spread `s` on, after its market orders had their bar."""
    spread, legs = state.spreads[s], legs_of(state, s)
    if spread.phase == r.ENTERING:
        _settle_entry(state, chunk, s, i)
    elif spread.phase == r.LEAVING:
        _close_if_flat(state, chunk, s, i)
    spread.working = 0
    for k in range(len(legs)):
        spread.working |= legs[k].wanted != legs[k].held


@kernel
def _settle_entry(state: State, chunk: Chunk, s: int, i: int) -> None:
    """An entry gets one bar. The position is the part that all legs got; the rest is undone."""
    trade, legs, quotes = state.trades[s], legs_of(state, s), chunk.quotes[i]
    share, most = 1.0, 0.0
    for k in range(len(legs)):
        if legs[k].size:
            got = legs[k].held / legs[k].size
            share, most = min(share, got), max(most, got)
        if not legs[k].opened:
            legs[k].entry_fill = quotes[legs[k].instrument].open
    if most == 0.0:
        cancel_entry(state, s, r.REFUSED)
        return
    hedged = share > 0.0
    for k in range(len(legs)):
        leg = legs[k]
        if leg.size and share < 1.0:
            lot = state.terms[leg.instrument].lot_size * quotes[leg.instrument].ratio
            leg.size = leg.wanted = _kept(leg.held, share * leg.size, lot)
            hedged &= leg.size != 0.0
    if not hedged:
        for k in range(len(legs)):
            legs[k].size = legs[k].held
    state.spreads[s].phase = r.HOLDING
    trade.entry_bar, trade.entry_age = state.account[0].bar, chunk.signals[i, s].age
    trade.bars_held = 0
    fix_levels(state.config[0], trade, legs, state.terms, quotes)
    if not hedged:
        leave(state, s, r.UNWIND)


@kernel
def _kept(filled: float, balanced: float, lot: float) -> float:
    """How much of a leg's fill to keep so that it matches the other legs'."""
    if abs(filled - balanced) <= 1e-9 * abs(filled):
        return filled
    whole = (abs(balanced) / lot + 0.5) // 1.0 * lot if lot else abs(balanced)
    return math.copysign(min(abs(filled), whole), filled)


@kernel
def _close_if_flat(state: State, chunk: Chunk, s: int, i: int) -> None:
    config, account, age = state.config[0], state.account[0], chunk.signals[i, s].age
    spread, trade, legs = state.spreads[s], state.trades[s], legs_of(state, s)
    for k in range(len(legs)):
        if legs[k].held:
            return
    for k in range(len(legs)):
        if not legs[k].closed:
            legs[k].exit_fill = chunk.quotes[i, legs[k].instrument].open
    trade.exit_bar, trade.exit_price = account.bar, exit_price(config, legs)
    trade.bars_held = max(trade.bars_held, age - trade.entry_age)
    if not spread.orphaned and trade.reason != r.UNWIND:
        if trade.reason == r.STOP:
            spread.shut_side, spread.shut_theta = trade.side, trade.threshold
            spread.shut_until = age + math.ceil(min(math.log(2.0) / trade.kappa, 1e15))
        if config.forecast:
            score_trade(config, spread, trade, age)
    spread.phase, spread.working, spread.orphaned = r.FLAT, 0, 0
    state.closed[account.closed] = trade
    for k in range(state.legs.shape[1]):
        state.closed_legs[account.closed, k] = state.legs[s, k]
    account.closed += 1
