"""Sharing the account among the trades proposed on one bar.

The room is `max_exposure` times equity, less the gross value of what the spreads hold or have on
order. Each proposal asks for its own size, up to the room. If together they ask for more, all are
cut by the same share.
"""

import math

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Array
from ou_exits.book.phases import cancel_entry, enter
from ou_exits.book.state import Chunk, State, Workspace, legs_of
from ou_exits.trading import records as r
from ou_exits.trading.entry import has_minimum, set_cost
from ou_exits.trading.forecast.scores import correct_forecast
from ou_exits.trading.forecast.simulation import forecast_trade, set_world
from ou_exits.trading.records import Quote
from ou_exits.trading.sizing import MAX_EQUITY, size_trade

_LEAST_SHARE = 0.1  # a trade waits for more room than this share of its size in an empty book


@kernel
def exposure_limit(state: State) -> float:
    """The most gross value that the book may hold."""
    return state.config[0].max_exposure * min(state.account[0].equity, MAX_EQUITY)


@kernel
def size_within(state: State, s: int, quotes: Array[Quote], cap: float) -> bool:
    """Size spread `s`'s proposal to a gross value of at most `cap`; False if nothing is left."""
    trade, legs, lot = state.trades[s], legs_of(state, s), state.spreads[s].lot
    return size_trade(state.config[0], trade, legs, state.terms, quotes, lot, cap)


@kernel
def _room(state: State, quotes: Array[Quote]) -> float:
    room = exposure_limit(state)
    for s in range(len(state.spreads)):
        if state.spreads[s].phase in (r.FLAT, r.PROPOSED):
            continue
        legs = legs_of(state, s)
        for k in range(len(legs)):
            leg = legs[k]
            value = abs(quotes[leg.instrument].close) * state.terms[leg.instrument].multiplier
            room -= max(abs(leg.held), abs(leg.wanted)) * value
    return room


@kernel
def allocate(state: State, chunk: Chunk, i: int, work: Workspace) -> None:
    """Size and forecast each proposal, and order those that are left."""
    quotes = chunk.quotes[i]
    room, asked = _room(state, quotes), 0.0
    for s in range(len(state.spreads)):
        if state.spreads[s].phase != r.PROPOSED:
            continue
        trade = state.trades[s]
        if not size_within(state, s, quotes, exposure_limit(state)):
            cancel_entry(state, s, r.SIZE)
        elif math.isnan(trade.own_size) and room < _LEAST_SHARE * trade.exposure:
            cancel_entry(state, s, r.ROOM)
        elif not _forecast(state, chunk, s, i, work):
            cancel_entry(state, s, r.FORECAST)
        else:
            asked += min(trade.exposure, room)
    share = room / asked if asked > room else 1.0
    for s in range(len(state.spreads)):
        if state.spreads[s].phase != r.PROPOSED:
            continue
        trade = state.trades[s]
        ration = share * min(trade.exposure, room)
        if ration < trade.exposure and not size_within(state, s, quotes, ration):
            cancel_entry(state, s, r.ROOM)
        elif has_minimum(legs_of(state, s), state.terms) and not _pays_minimum(state, s, quotes):
            cancel_entry(state, s, r.COST)
        else:
            enter(state, s)


@kernel
def _forecast(state: State, chunk: Chunk, s: int, i: int, work: Workspace) -> bool:
    config, trade = state.config[0], state.trades[s]
    trade.forecast_mean = trade.forecast_sd = math.nan
    if config.forecast:
        set_world(trade, chunk.beliefs[s, i])
        forecast_trade(config, trade, work.shocks, work.paths)
        correct_forecast(config, state.spreads[s], trade)
    return not trade.forecast_mean < config.min_forecast * trade.forecast_sd


@kernel
def _pays_minimum(state: State, s: int, quotes: Array[Quote]) -> bool:
    """Budget the minimum commission at the final size. Return whether the trade still pays."""
    trade, legs = state.trades[s], legs_of(state, s)
    before = trade.fill_cost
    set_cost(state.config[0], trade, legs, state.terms, quotes, abs(legs[0].size))
    dearer = trade.fill_cost - before
    trade.model_mean -= dearer
    trade.forecast_mean -= dearer
    trade.simulated_mean -= dearer
    return trade.take > trade.cost and not trade.model_mean <= 0.0
