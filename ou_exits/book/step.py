"""The book's decision at a close, after that bar's fills are booked.

A driver calls `decide`, lets any hooks change or refuse the proposals, and calls `confirm`.
"""

from ou_exits._compiled.decorators import kernel, on_demand
from ou_exits.book.allocation import allocate, exposure_limit, size_within
from ou_exits.book.ledger import mark_to_market
from ou_exits.book.limits import note_market
from ou_exits.book.phases import cancel_entry, leave
from ou_exits.book.state import Chunk, State, Workspace, legs_of, weights_of
from ou_exits.trading import entry
from ou_exits.trading import records as r
from ou_exits.trading.exits.registry import plan
from ou_exits.trading.position import edge_is_gone, exit_reason, revise_levels


@kernel
def decide(state: State, chunk: Chunk, i: int, work: Workspace) -> int:
    """Mark to market, watch each position, and plan entries. Return how many are PROPOSED."""
    account, config = state.account[0], state.config[0]
    mark_to_market(state, chunk.quotes[i])
    if config.limited:
        account.first_time = account.first_time if account.bar else chunk.bars[i].time
        note_market(state, chunk.quotes[i])
    if account.equity <= account.ruin_level:
        account.halted = 1
    proposed = engaged = 0
    for s in range(len(state.spreads)):
        spread, signal = state.spreads[s], chunk.signals[i, s]
        entry.reopen_side(config, spread, signal)
        if spread.phase == r.FLAT:
            block = r.RUINED
            if not account.halted:
                block = entry.entry_block(config, spread, chunk.bars[i], signal)
            block = block or propose(state, chunk, s, i, work)
            if block:
                spread.blocked[block] += 1
            else:
                spread.phase = r.PROPOSED
                proposed += 1
        else:
            _watch(state, chunk, s, i)
        engaged += spread.phase != r.FLAT
    account.engaged = engaged
    return proposed


@kernel
def confirm(state: State, chunk: Chunk, i: int, work: Workspace, proposed: int) -> None:
    """Size the proposals that still stand, order them, and end the bar."""
    if proposed:
        allocate(state, chunk, i, work)
    state.account[0].bar += 1
    state.account[0].last_time = chunk.bars[i].time


@on_demand
def propose(state: State, chunk: Chunk, s: int, i: int, work: Workspace) -> int:
    """Plan spread `s`'s trade on this bar's belief. Return CLEAR, or what blocks it."""
    config, trade, legs = state.config[0], state.trades[s], legs_of(state, s)
    signal, belief, quotes = chunk.signals[i, s], chunk.beliefs[s, i], chunk.quotes[i]
    trade.spread_id, trade.equity = state.spreads[s].id, state.account[0].equity
    trade.signal_bar, trade.signal_age = state.account[0].bar, signal.age
    entry.begin_trade(config, trade, chunk.bars[i], belief)
    weights, spacing = weights_of(state, chunk, s, i), signal.elapsed / max(signal.age, 1)
    block = entry.begin_legs(config, trade, legs, state.terms, quotes, weights, spacing)
    size = entry.ANY_SIZE
    while not block:  # once; or, under a minimum commission, again at the size that results
        entry.set_cost(config, trade, legs, state.terms, quotes, size)
        block = plan(config, trade, belief, work.table)
        trade.stake = state.spreads[s].stake or trade.stake
        if block or size != entry.ANY_SIZE or not entry.has_minimum(legs, state.terms):
            break
        block = r.CLEAR if size_within(state, s, quotes, exposure_limit(state)) else r.SIZE
        size = min(abs(legs[0].size), 0.5 * entry.ANY_SIZE)
    return block


@kernel
def _watch(state: State, chunk: Chunk, s: int, i: int) -> None:
    config, spread, trade = state.config[0], state.spreads[s], state.trades[s]
    legs, quotes, age = legs_of(state, s), chunk.quotes[i], chunk.signals[i, s].age
    reason = r.RUIN if state.account[0].halted else r.NO_EXIT
    if age < 0:
        for k in range(len(legs)):
            if quotes[legs[k].instrument].absent >= config.max_absent:
                reason, spread.orphaned = r.DELISTED, spread.phase != r.ENTERING
    if spread.phase == r.ENTERING:
        if reason:
            cancel_entry(state, s, r.RUINED if reason == r.RUIN else r.REFUSED)
        return
    trade.bars_held = max(trade.bars_held, age - trade.entry_age)
    if spread.phase == r.HOLDING and age >= 0 and not reason:
        if trade.moves:
            weights = weights_of(state, chunk, s, i)
            revise_levels(config, trade, legs, state.terms, quotes, chunk.beliefs[s, i], weights)
        reason = exit_reason(config, trade, legs, quotes, chunk.bars[i], age)
        if not reason and edge_is_gone(trade, chunk.beliefs[s, i]):
            reason = r.EDGE_GONE
    if reason == r.DELISTED or (reason and spread.phase == r.HOLDING):
        leave(state, s, reason)
