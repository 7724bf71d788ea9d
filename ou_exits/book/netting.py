"""Net orders by instrument, and share the broker's fills back among the spreads.

Opposed orders cross at the fill's price and at no cost. The larger side shares what the broker
filled, and what that cost, pro rata.
"""

import math

from ou_exits._compiled.decorators import kernel, on_demand
from ou_exits.book.ledger import book_leg, log_fill
from ou_exits.book.limits import pace_orders
from ou_exits.book.phases import cancel_entry, leave, settle
from ou_exits.book.state import Chunk, State, legs_of
from ou_exits.trading import records as r

_DUST = 1e-9  # of the orders that were netted


@kernel
def net_orders(state: State, chunk: Chunk, i: int) -> bool:
    """Set each position's `order` for the open of bar `i`. Return whether any spread trades.

    A spread's orders wait for a bar in the session on which all its legs trade.
    """
    bar, quotes, config = chunk.bars[i], chunk.quotes[i], state.config[0]
    any_sent = False
    for s in range(len(state.spreads)):
        spread = state.spreads[s]
        if bar.last and spread.phase != r.FLAT:
            _clear_out(state, s, bar.last)
        if not (spread.working and bar.inside):
            continue
        if chunk.signals[i, s].age < 0 and not spread.orphaned:
            continue
        spread.sent, any_sent = 1, True
        legs = legs_of(state, s)
        for k in range(len(legs)):
            leg = legs[k]
            quote, position = quotes[leg.instrument], state.positions[leg.instrument]
            ended = quote.absent >= config.max_absent
            leg.ordered = leg.wanted - leg.held if quote.traded or ended else 0.0
            position.written_off = ended and (leg.ordered != 0.0 or position.written_off != 0)
            position.buying += max(leg.ordered, 0.0)
            position.selling += max(-leg.ordered, 0.0)
    if any_sent:
        if config.max_participation < math.inf and not bar.last:
            pace_orders(state, quotes)
        for n in range(len(state.positions)):
            position = state.positions[n]
            gross = position.buying + position.selling
            if gross:
                order = position.buying - position.selling
                if abs(position.held + order) <= _DUST * gross:
                    order = -position.held  # exactly, or a broker keeps the position open
                position.order = order if abs(order) > _DUST * gross else 0.0
                position.filled = position.order if position.written_off else 0.0
                position.price, position.costs = quotes[n].open, 0.0
    return any_sent


@kernel
def _clear_out(state: State, s: int, reason: int) -> None:
    """The clock says that this open is the last chance to be flat."""
    if state.spreads[s].phase == r.ENTERING:
        cancel_entry(state, s, r.BARRED)
    elif state.spreads[s].phase == r.HOLDING:
        leave(state, s, reason)


@on_demand
def share_fills(state: State, chunk: Chunk, i: int) -> None:
    """Book each position's `filled`, `price` and `costs`, which the broker has set."""
    for s in range(len(state.spreads)):
        if not state.spreads[s].sent:
            continue
        state.spreads[s].sent = 0
        legs = legs_of(state, s)
        for k in range(len(legs)):
            leg = legs[k]
            position = state.positions[leg.instrument]
            size, costs = leg.ordered, 0.0
            if size * position.order > 0.0:
                side = max(position.buying, position.selling)
                costs = position.costs * (abs(size) / side)
                if position.filled != position.order:
                    size *= (min(position.buying, position.selling) + abs(position.filled)) / side
            if size:
                book_leg(state, s, leg, size, position.price, costs)
        settle(state, chunk, s, i)
    for n in range(len(state.positions)):
        position = state.positions[n]
        if position.buying or position.selling:
            if position.filled:
                log_fill(state, n, position.filled, position.price, position.costs)
            position.buying = position.selling = position.order = position.filled = 0.0
            position.written_off = 0
