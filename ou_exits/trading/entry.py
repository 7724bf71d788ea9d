"""Whether a flat spread may enter, and the terms of the trade that it would make."""

import math

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Array
from ou_exits.estimators.base import OK, Belief, Weight
from ou_exits.trading import records as r
from ou_exits.trading.config import Config
from ou_exits.trading.costs import carry_cost
from ou_exits.trading.records import Bar, Leg, Quote, Signal, SpreadState, Terms, Trade
from ou_exits.trading.sizing import point_value, round_trip, unit_worth

ANY_SIZE = 1e30  # contracts at which no minimum commission shows
_CARRIED_FOR = 2.0  # a plan budgets financing for at most this much scaled time


@kernel
def signal_block(config: Config, signal: Signal) -> int:
    """What in the signal alone rules out an entry; CLEAR if nothing does."""
    if signal.status != OK:
        return signal.status
    if signal.pvalue > config.max_pvalue:
        return r.GATE
    if abs(signal.theta) < config.entry or signal.theta == 0.0:
        return r.ENTRY
    return r.SIDE if config.only_side * signal.theta < 0.0 else r.CLEAR


@kernel
def reopen_side(config: Config, spread: SpreadState, signal: Signal) -> None:
    """Open the side that a stop shut, once it has waited and the mispricing has been gone."""
    side, entry = spread.shut_side, max(config.entry, spread.shut_theta)
    if side and signal.age >= spread.shut_until and side * signal.theta < entry:
        spread.shut_side = 0


@kernel
def entry_block(config: Config, spread: SpreadState, bar: Bar, signal: Signal) -> int:
    """What rules out an entry before it is planned; CLEAR if nothing does."""
    block = signal_block(config, signal)
    if block:
        return block
    if bar.barred or spread.retired:
        return r.BARRED
    return r.AFTER_STOP if spread.shut_side * signal.theta > 0.0 else r.CLEAR


@kernel
def begin_trade(config: Config, trade: Trade, bar: Bar, belief: Belief) -> None:
    """Freeze the belief in the trade, and set the longest hold."""
    trade.day, trade.reason, trade.side = bar.day, r.NO_EXIT, 1 if belief.theta > 0.0 else -1
    trade.theta, trade.pvalue = belief.theta, belief.pvalue
    trade.kappa, trade.mean, trade.sigma = belief.kappa, belief.mean, belief.sigma
    trade.scale = belief.sigma / math.sqrt(belief.kappa)
    trade.centre = trade.side * (belief.centre - belief.spread) / trade.scale
    trade.follow, trade.moves, trade.take_rests = belief.follow, config.moves, config.intrabar
    trade.gross = trade.costs = trade.offset = trade.threshold = trade.least_gain = 0.0
    trade.wander, trade.stake, trade.own_size = belief.wander, 1.0, math.nan
    if config.horizon_bars:
        trade.horizon, trade.horizon_bars = config.horizon_bars * trade.kappa, config.horizon_bars
    else:
        trade.horizon = config.horizon
        trade.horizon_bars = max(1, int(min(trade.horizon / trade.kappa, 1e15) + 0.5))
    if bar.bars_left < trade.horizon_bars:
        trade.horizon, trade.horizon_bars = bar.bars_left * trade.kappa, bar.bars_left


@kernel
def begin_legs(
    config: Config,
    trade: Trade,
    legs: Array[Leg],
    terms: Array[Terms],
    quotes: Array[Quote],
    weights: Array[Weight],
    seconds_a_bar: float,
) -> int:
    """Freeze the weights and budget the carry. Return SIDE if a short cannot be had."""
    first = point_value(config, terms[legs[0].instrument], quotes[legs[0].instrument].close)
    block, carry = r.CLEAR, 0.0
    for k in range(len(legs)):
        leg, own, close = legs[k], terms[legs[k].instrument], quotes[legs[k].instrument].close
        leg.weight = leg.held_weight = weights[k].weight
        leg.per_contract = leg.weight * first / point_value(config, own, close)
        leg.opened = leg.closed = leg.entry_fill = leg.exit_fill = 0.0
        carry += carry_cost(own, trade.side * leg.per_contract, close, seconds_a_bar)
        if trade.side * leg.weight < 0.0 and not own.shortable:
            block = r.SIDE
    trade.hedge = -legs[1].weight if len(legs) > 1 else 0.0
    trade.carry = carry / (trade.scale * first)
    return block


@kernel
def set_cost(
    config: Config,
    trade: Trade,
    legs: Array[Leg],
    terms: Array[Terms],
    quotes: Array[Quote],
    size: float,
) -> None:
    """Budget the scaled cost of `size` of the first leg. Financing received only offsets costs."""
    worth = unit_worth(config, trade, legs, terms, quotes)
    trade.fill_cost = round_trip(legs, terms, quotes, size) / worth
    carried = trade.carry * min(trade.horizon, _CARRIED_FOR) / trade.kappa
    trade.cost = max(trade.fill_cost + carried, 0.0)


@kernel
def has_minimum(legs: Array[Leg], terms: Array[Terms]) -> bool:
    """Whether the cost per contract depends on the size."""
    found = False
    for k in range(len(legs)):
        found |= terms[legs[k].instrument].min_commission > 0.0
    return found
