"""The compiled broker: orders in, fills out."""

from ou_exits._compiled.decorators import kernel, on_demand
from ou_exits._compiled.records import Array
from ou_exits.book.phases import book_resting, may_rest
from ou_exits.book.state import Chunk, State
from ou_exits.trading.costs import order_cost
from ou_exits.trading.exits.touch import touched
from ou_exits.trading.position import resting_take
from ou_exits.trading.records import STOP, Quote


@kernel
def fill_at_open(state: State, quotes: Array[Quote]) -> None:
    """Fill each net order whole."""
    for n in range(len(state.positions)):
        position, quote = state.positions[n], quotes[n]
        if position.order and not position.written_off:
            position.filled, position.price = position.order, quote.open
            position.costs = order_cost(state.terms[n], position.order, quote.open, quote.ratio)


@on_demand
def fill_resting(state: State, chunk: Chunk, i: int) -> None:
    """Fill the stop and limit orders that this bar touches: at their price, or an open beyond."""
    for s in range(len(state.spreads)):
        if not may_rest(state, chunk, s, i):
            continue
        trade, leg = state.trades[s], state.legs[s, 0]
        side, quote = trade.side, chunk.quotes[i, leg.instrument]
        start, ends = side * quote.open, (side * quote.low, side * quote.high)
        stop, take = side * trade.stop_now, side * resting_take(trade)
        reason = touched(min(start, min(ends)), max(start, max(ends)), stop, take)
        if reason:
            price = side * (min(start, stop) if reason == STOP else max(start, take))
            costs = order_cost(state.terms[leg.instrument], leg.held, price, quote.ratio)
            book_resting(state, chunk, s, i, -leg.held, price, costs, reason)
