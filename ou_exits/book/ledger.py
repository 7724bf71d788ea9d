"""From fills to cash, costs and P&L. Every broker's fills are booked here."""

from ou_exits._compiled.decorators import kernel, on_demand
from ou_exits._compiled.records import Array
from ou_exits.book.state import State, legs_of
from ou_exits.trading.costs import carry_cost
from ou_exits.trading.records import FLAT, Leg, Quote


@kernel
def book_leg(state: State, s: int, leg: Leg, size: float, price: float, costs: float) -> None:
    """Book one fill of one of spread `s`'s legs."""
    trade, gain = state.trades[s], 0.0
    if size * leg.held >= 0.0:
        leg.opened += size
        leg.entry_fill += (price - leg.entry_fill) * (size / leg.opened)
    else:
        leg.closed += size
        leg.exit_fill += (price - leg.exit_fill) * (size / leg.closed)
        gain = -size * (price - leg.entry_fill) * state.terms[leg.instrument].multiplier
    leg.held += size
    if abs(leg.held - leg.wanted) <= 1e-9 * abs(size):
        leg.held = leg.wanted
    trade.gross += gain
    trade.costs += costs
    state.account[0].cash += gain - costs


@kernel
def log_fill(state: State, instrument: int, size: float, price: float, costs: float) -> None:
    """Note what reached the market."""
    account, position = state.account[0], state.positions[instrument]
    fill = state.fills[account.fills]
    fill.bar, fill.instrument, fill.size = account.bar, instrument, size
    fill.price, fill.costs, fill.written_off = price, costs, position.written_off
    account.fills += 1
    position.held += size


@kernel
def charge_carry(state: State, time: float) -> None:
    """Charge financing and borrow since the last bar on each instrument's net position.

    The spreads on the net side share it, and any `interest` of the broker's, pro rata.
    """
    if state.account[0].carries:
        _share_carry(state, time)


@on_demand
def _share_carry(state: State, time: float) -> None:
    account = state.account[0]
    for sharing in (False, True):
        for s in range(len(state.spreads)):
            if state.spreads[s].phase == FLAT:
                continue
            legs = legs_of(state, s)
            for k in range(len(legs)):
                leg = legs[k]
                position, terms = state.positions[leg.instrument], state.terms[leg.instrument]
                if not sharing:
                    position.long += max(leg.held, 0.0)
                    position.short += max(-leg.held, 0.0)
                elif leg.held * position.held > 0.0:
                    share = abs(leg.held) / max(position.long, position.short)
                    net = carry_cost(terms, position.held, leg.entry_fill, time - account.last_time)
                    cost = share * (net + position.interest)
                    state.trades[s].costs += cost
                    account.cash -= cost
    for n in range(len(state.positions)):
        position = state.positions[n]
        position.long = position.short = position.interest = 0.0


@kernel
def open_gain(state: State, s: int, quotes: Array[Quote]) -> float:
    """The gross P&L of what spread `s` holds, at these closes."""
    gain, legs = 0.0, legs_of(state, s)
    for k in range(len(legs)):
        leg = legs[k]
        if leg.held:
            move = quotes[leg.instrument].close - leg.entry_fill
            gain += leg.held * move * state.terms[leg.instrument].multiplier
    return gain


@kernel
def mark_to_market(state: State, quotes: Array[Quote]) -> None:
    """Set the equity. An absent instrument counts at its last close."""
    equity = state.account[0].cash
    for s in range(len(state.spreads)):
        if state.spreads[s].phase != FLAT:
            equity += open_gain(state, s, quotes)
    state.account[0].equity = equity
