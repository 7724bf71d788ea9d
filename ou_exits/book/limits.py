"""The book's limits: how much of what is proposed on one bar they leave room for.

An instrument counts by the larger of the spreads' longs and shorts in it, which is the most that
the account can come to hold, whichever of them leaves first.
"""

import math

from ou_exits._compiled.decorators import kernel, on_demand
from ou_exits._compiled.records import Array
from ou_exits.book.state import VOLUME_BARS, NetPosition, State, legs_of
from ou_exits.trading.costs import YEAR
from ou_exits.trading.records import FLAT, PROPOSED, Leg, Quote
from ou_exits.trading.sizing import MAX_EQUITY

WHOLE = 1.0 - 1e-9  # a share above this cuts nothing
_LEAST_ROOM = 0.1  # proposals wait while less than this is left of a limit, and of what they ask


@kernel
def of_equity(state: State, share: float) -> float:
    """A limit in money."""
    return share * min(state.account[0].equity, MAX_EQUITY)


@kernel
def contract_value(state: State, quotes: Array[Quote], n: int) -> float:
    """The gross value of one contract of instrument `n`."""
    return abs(quotes[n].close) * state.terms[n].multiplier


@kernel
def _note_volume(position: NetPosition, volume: float) -> None:
    position.volumes[position.volume_bars % VOLUME_BARS] = volume
    position.volume_bars += 1
    total = 0.0
    for t in range(VOLUME_BARS):
        total += position.volumes[t]
    position.volume = total / min(position.volume_bars, VOLUME_BARS)


@on_demand
def note_market(state: State, quotes: Array[Quote]) -> None:
    """Keep the recent volumes and moves that the limits read."""
    config = state.config[0]
    for n in range(len(state.positions)):
        position, quote = state.positions[n], quotes[n]
        if quote.volume >= 0.0 and config.max_participation < math.inf:
            _note_volume(position, quote.volume * quote.ratio)
        if len(state.moves):
            move = quote.close - position.close
            move = move / position.close if config.log_prices else move
            known = position.listed and math.isfinite(move)
            state.moves[state.account[0].bar % len(state.moves), n] = move if known else 0.0
            position.close, position.listed = quote.close, not math.isnan(quote.close)


@kernel
def tally(state: State) -> None:
    """Add up, by instrument, the contracts that are held or on order, and those proposed."""
    for n in range(len(state.demand)):
        demand = state.demand[n]
        demand.long = demand.short = demand.net = demand.buying = demand.selling = 0.0
    for s in range(len(state.spreads)):
        phase, legs = state.spreads[s].phase, legs_of(state, s)
        for k in range(len(legs) if phase != FLAT else 0):
            leg, demand = legs[k], state.demand[legs[k].instrument]
            if phase == PROPOSED:
                demand.buying += max(leg.size, 0.0)
                demand.selling += max(-leg.size, 0.0)
            else:
                demand.long += max(leg.held, leg.wanted, 0.0)
                demand.short += max(-leg.held, -leg.wanted, 0.0)
                demand.net += leg.wanted


@kernel
def _share(limit: float, used: float, asked: float) -> float:
    room = limit - used
    if not (asked > room and asked > 0.0):
        return 1.0
    return room / asked if room > _LEAST_ROOM * min(limit, asked) else 0.0


@on_demand
def instrument_share(state: State, quotes: Array[Quote], s: int) -> float:
    """The share of spread `s`'s proposal that its legs' limits on position and volume allow.

    Longs and shorts together stay within the volume's limit, so their exits seldom need pacing.
    """
    share, legs = 1.0, legs_of(state, s)
    for k in range(len(legs)):
        n = legs[k].instrument
        demand, position = state.demand[n], state.positions[n]
        most = of_equity(state, state.account[0].max_position) / contract_value(state, quotes, n)
        if legs[k].size > 0.0:
            share = min(share, _share(most, demand.long, demand.buying))
        elif legs[k].size < 0.0:
            share = min(share, _share(most, demand.short, demand.selling))
        if position.volume > 0.0:
            most, used = (
                state.config[0].max_participation * position.volume,
                demand.long + demand.short,
            )
            share = min(share, _share(most, used, demand.buying + demand.selling))
    return share


@on_demand
def pace_orders(state: State, quotes: Array[Quote]) -> None:
    """Cut this bar's orders to the limit on volume, which may have fallen since they entered.

    A spread's legs are cut alike, so that it stays hedged. The rest of an exit goes on later bars.
    """
    for n in range(len(state.positions)):
        position, demand = state.positions[n], state.demand[n]
        demand.buying, demand.selling = position.buying, position.selling
    for s in range(len(state.spreads)):
        if not state.spreads[s].sent or state.spreads[s].orphaned:
            continue
        share, legs = 1.0, legs_of(state, s)
        for k in range(len(legs)):
            n, ordered = legs[k].instrument, legs[k].ordered
            most = state.config[0].max_participation * state.positions[n].volume
            if ordered and most > 0.0:
                side = state.demand[n].buying if ordered > 0.0 else state.demand[n].selling
                share = min(share, most / side)
        if share < WHOLE:
            for k in range(len(legs)):
                n = legs[k].instrument
                lot = state.terms[n].lot_size * quotes[n].ratio
                _cut_order(legs[k], state.positions[n], share, lot)


@kernel
def _cut_order(leg: Leg, position: NetPosition, share: float, lot: float) -> None:
    whole = abs(leg.ordered)
    size = min(max(share * whole // lot, 1.0) * lot, whole) if lot else share * whole
    if leg.ordered > 0.0:
        position.buying -= whole - size
    else:
        position.selling -= whole - size
    leg.ordered = math.copysign(size, leg.ordered)


@kernel
def gross_share(state: State, quotes: Array[Quote]) -> float:
    """The share of every proposal that `max_exposure` allows."""
    used = asked = 0.0
    for n in range(len(state.demand)):
        demand = state.demand[n]
        now = max(demand.long, demand.short)
        then = max(demand.long + demand.buying, demand.short + demand.selling)
        if then > 0.0:
            used += now * contract_value(state, quotes, n)
            asked += (then - now) * contract_value(state, quotes, n)
    return _share(of_equity(state, state.config[0].max_exposure), used, asked)


@kernel
def net_value(state: State, quotes: Array[Quote], s: int) -> float:
    """The value of spread `s`'s proposed longs less that of its shorts."""
    value, legs = 0.0, legs_of(state, s)
    for k in range(len(legs)):
        value += legs[k].size * contract_value(state, quotes, legs[k].instrument)
    return value


@on_demand
def net_share(state: State, quotes: Array[Quote]) -> tuple[float, float]:
    """The side that the book would lean to, and the share allowed of proposals on that side."""
    held = longs = shorts = 0.0
    for n in range(len(state.demand)):
        if state.demand[n].net:
            held += state.demand[n].net * contract_value(state, quotes, n)
    for s in range(len(state.spreads)):
        if state.spreads[s].phase == PROPOSED:
            value = net_value(state, quotes, s)
            longs, shorts = longs + max(value, 0.0), shorts + max(-value, 0.0)
    limit = of_equity(state, state.config[0].max_net_exposure)
    if held + longs - shorts > 0.0:
        return 1.0, _share(limit, held - shorts, longs)
    return -1.0, _share(limit, -held - longs, shorts)


@on_demand
def volatility_share(state: State, quotes: Array[Quote], time: float) -> float:
    """The share of every proposal that keeps the netted book within its volatility.

    That is measured on the recent bars' moves, as if it had been held through them.
    """
    config, account = state.config[0], state.account[0]
    bars = min(account.bar, len(state.moves))
    held2 = both = added2 = 0.0
    for t in range(len(state.moves)):
        held = added = 0.0
        for n in range(len(state.demand)):
            demand = state.demand[n]
            if demand.net or demand.buying or demand.selling:
                move = state.moves[t, n] * state.terms[n].multiplier
                move *= quotes[n].close if config.log_prices else 1.0
                held += demand.net * move
                added += (demand.buying - demand.selling) * move
        held2, both, added2 = held2 + held * held, both + held * added, added2 + added * added
    years = bars * (time - account.first_time) / max(account.bar, 1) / YEAR
    limit = of_equity(state, config.max_volatility) * math.sqrt(years)
    room = max(limit * limit - held2, 0.0)
    if not 2.0 * both + added2 > room:
        return 1.0
    share = (math.sqrt(both * both + added2 * room) - both) / added2
    return share if share > _LEAST_ROOM or math.sqrt(held2) < (1.0 - _LEAST_ROOM) * limit else 0.0
