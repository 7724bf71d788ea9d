"""Sharing the account among the trades proposed on one bar.

Each proposal asks for its own size. Then each of the book's limits in turn cuts all the proposals
that press on it by the same share, so the order of spreads changes nothing.
"""

import math

from ou_exits._compiled.decorators import kernel, on_demand
from ou_exits._compiled.records import Array
from ou_exits.book import limits
from ou_exits.book.phases import cancel_entry, enter
from ou_exits.book.state import Chunk, State, Workspace, legs_of
from ou_exits.trading import records as r
from ou_exits.trading.entry import has_minimum, set_cost
from ou_exits.trading.forecast.scores import correct_forecast
from ou_exits.trading.forecast.simulation import forecast_trade, set_world
from ou_exits.trading.records import Quote
from ou_exits.trading.sizing import size_trade

_INSTRUMENT, _GROSS, _NET, _VOLATILITY = range(4)
_ROUNDS = 8  # a hedge that is rounded up to its lot may press on the limit again


@kernel
def exposure_limit(state: State) -> float:
    """The most gross value that the book may hold."""
    return limits.of_equity(state, state.config[0].max_exposure)


@kernel
def size_within(state: State, s: int, quotes: Array[Quote], cap: float) -> bool:
    """Size spread `s`'s proposal to a gross value of at most `cap`; False if nothing is left."""
    trade, legs, lot = state.trades[s], legs_of(state, s), state.spreads[s].lot
    return size_trade(state.config[0], trade, legs, state.terms, quotes, lot, cap)


@on_demand
def allocate(state: State, chunk: Chunk, i: int, work: Workspace) -> None:
    """Size and forecast each proposal, and order those that are left."""
    quotes, config = chunk.quotes[i], state.config[0]
    for s in range(len(state.spreads)):
        if state.spreads[s].phase != r.PROPOSED:
            continue
        if not size_within(state, s, quotes, exposure_limit(state)):
            cancel_entry(state, s, r.SIZE)
        elif not _forecast(state, chunk, s, i, work):
            cancel_entry(state, s, r.FORECAST)
    for limit in range(_VOLATILITY + 1):
        if limit == _GROSS or (len(state.moves) if limit == _VOLATILITY else config.limited):
            for _ in range(1 if limit == _VOLATILITY else _ROUNDS):
                if not _ration(state, chunk, i, limit):
                    break
    for s in range(len(state.spreads)):
        if state.spreads[s].phase != r.PROPOSED:
            continue
        if has_minimum(legs_of(state, s), state.terms) and not pays_at_size(state, s, quotes):
            cancel_entry(state, s, r.COST)
        else:
            enter(state, s)


@kernel
def _ration(state: State, chunk: Chunk, i: int, limit: int) -> bool:
    """Cut the proposals to what one limit allows; return whether any was. A user's size stays."""
    quotes, side, share, cut = chunk.quotes[i], 0.0, 1.0, False
    limits.tally(state)
    if limit == _GROSS:
        share = limits.gross_share(state, quotes)
    elif limit == _NET:
        side, share = limits.net_share(state, quotes)
    elif limit == _VOLATILITY:
        share = limits.volatility_share(state, quotes, chunk.bars[i].time)
    for s in range(len(state.spreads)):
        spread, trade = state.spreads[s], state.trades[s]
        if spread.phase != r.PROPOSED or not math.isnan(trade.own_size):
            continue
        if limit == _INSTRUMENT:
            share = limits.instrument_share(state, quotes, s)
        if share > limits.WHOLE or side * limits.net_value(state, quotes, s) < 0.0:
            continue
        cut = True
        if not size_within(state, s, quotes, share * trade.exposure):
            cancel_entry(state, s, r.ROOM)
    return cut


@kernel
def _forecast(state: State, chunk: Chunk, s: int, i: int, work: Workspace) -> bool:
    config, trade = state.config[0], state.trades[s]
    trade.forecast_mean = trade.forecast_sd = math.nan
    if config.forecast:
        set_world(trade, chunk.beliefs[s, i])
        forecast_trade(config, trade, work.shocks, work.paths)
        correct_forecast(config, state.spreads[s], trade)
    return not trade.forecast_mean < config.min_forecast * trade.forecast_sd


@on_demand
def pays_at_size(state: State, s: int, quotes: Array[Quote]) -> bool:
    """Budget the minimum commission at the final size. Return whether the trade still pays."""
    trade, legs = state.trades[s], legs_of(state, s)
    before = trade.fill_cost
    set_cost(state.config[0], trade, legs, state.terms, quotes, abs(legs[0].size))
    dearer = trade.fill_cost - before
    trade.model_mean -= dearer
    trade.forecast_mean -= dearer
    trade.simulated_mean -= dearer
    return trade.take > trade.cost and not trade.model_mean <= 0.0
