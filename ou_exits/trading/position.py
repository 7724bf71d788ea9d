"""A position from its fills on: its levels as prices, and when to leave it.

A position's price is one instrument's own, or the spread's at the weights that are held.
"""

import math

from ou_exits._compiled.decorators import kernel, on_demand
from ou_exits._compiled.records import Array
from ou_exits.estimators.base import Belief, Weight
from ou_exits.trading.config import Config
from ou_exits.trading.exits.registry import revise
from ou_exits.trading.exits.touch import touched
from ou_exits.trading.records import (
    EDGE_GONE,
    HORIZON,
    NO_EXIT,
    SESSION,
    TAKE,
    Bar,
    Leg,
    Quote,
    Terms,
    Trade,
)
from ou_exits.trading.sizing import point_value


@kernel
def _level(config: Config, price: float) -> float:
    return math.log(price) if config.log_prices else price


@kernel
def _part(config: Config, legs: Array[Leg], k: int, price: float) -> float:
    """Leg `k`'s part in the position's price."""
    return price if len(legs) == 1 else legs[k].held_weight * _level(config, price)


@kernel
def close_price(config: Config, legs: Array[Leg], quotes: Array[Quote]) -> float:
    """The position's price at these closes."""
    price = 0.0
    for k in range(len(legs)):
        price += _part(config, legs, k, quotes[legs[k].instrument].close)
    return price


@kernel
def exit_price(config: Config, legs: Array[Leg]) -> float:
    """The position's price at its exit's fills."""
    price = 0.0
    for k in range(len(legs)):
        price += _part(config, legs, k, legs[k].exit_fill)
    return price


@kernel
def _moved(trade: Trade, price: float, pnl: float, in_logs: bool, tick: float, stop: bool) -> float:
    """The price at which the position has gained the scaled `pnl` since `price`."""
    move = trade.side * pnl * trade.scale
    if not math.isfinite(pnl):
        return move
    level = price * math.exp(move) if in_logs else price + move
    if tick == 0.0:
        return level
    # Round in the position's favour, so that the stop keeps to the risk limit and the take pays
    # its costs; but a stop never comes up to the price.
    per_unit = 1.0 / tick
    if abs(per_unit - round(per_unit)) < 1e-9 * per_unit:
        per_unit = float(round(per_unit))  # dividing by it gives the decimal that a file holds
    ticks = -((1e-9 - trade.side * level * per_unit) // 1.0)
    if stop and pnl < 0.0:
        ticks = min(ticks, -((1e-6 - trade.side * price * per_unit) // 1.0) - 1.0)
    return trade.side * ticks / per_unit


@kernel
def _tick(legs: Array[Leg], terms: Array[Terms], quotes: Array[Quote]) -> float:
    first = legs[0].instrument
    return terms[first].tick_size / quotes[first].ratio if len(legs) == 1 else 0.0


@kernel
def fix_levels(
    config: Config, trade: Trade, legs: Array[Leg], terms: Array[Terms], quotes: Array[Quote]
) -> None:
    """Set the levels as prices, once the legs' `size` and `entry_fill` hold what was filled."""
    first = legs[0]
    trade.entry_price = trade.exposure = 0.0
    for k in range(len(legs)):
        leg = legs[k]
        planned = first.size * leg.per_contract
        if planned and abs(leg.size / planned - 1.0) > 1e-12:
            leg.held_weight = leg.weight * leg.size / planned
        trade.entry_price += _part(config, legs, k, leg.entry_fill)
        trade.exposure += abs(leg.size * leg.entry_fill) * terms[leg.instrument].multiplier
    worth = trade.scale * point_value(config, terms[first.instrument], first.entry_fill)
    trade.unit = abs(first.size) * worth
    in_logs, tick = len(legs) == 1 and config.log_prices != 0, _tick(legs, terms, quotes)
    trade.stop_price = _moved(trade, trade.entry_price, trade.stop, in_logs, tick, True)
    trade.take_price = _moved(trade, trade.entry_price, trade.take, in_logs, tick, False)
    trade.stop_now, trade.take_now = trade.stop_price, trade.take_price
    trade.stop_level = trade.stop


@on_demand
def revise_levels(
    config: Config,
    trade: Trade,
    legs: Array[Leg],
    terms: Array[Terms],
    quotes: Array[Quote],
    belief: Belief,
    weights: Array[Weight],
) -> None:
    """Let the policy move the levels at this close. The stop only ever comes nearer."""
    gap = belief.centre  # less the spread, both at the trade's frozen weights
    for k in range(len(legs)):
        leg, now = legs[k], weights[k]
        gap -= leg.weight * _level(config, quotes[leg.instrument].close)
        if leg.weight != now.weight:
            gap += (leg.weight - now.weight) * now.anchor
    in_logs, tick = len(legs) == 1 and config.log_prices != 0, _tick(legs, terms, quotes)
    price = close_price(config, legs, quotes)
    move = math.log(price / trade.entry_price) if in_logs else price - trade.entry_price
    pnl = trade.side * move / trade.scale
    centre = pnl + trade.side * gap / trade.scale
    stop, take = revise(config.policy, trade.stop_level, trade.take, trade.offset, pnl, centre)
    if stop > trade.stop_level:
        nearer = trade.side * _moved(trade, price, stop - pnl, in_logs, tick, True)
        trade.stop_level = stop
        trade.stop_now = trade.side * max(nearer, trade.side * trade.stop_now)
    trade.take_now = _moved(trade, price, take - pnl, in_logs, tick * trade.take_rests, False)


@kernel
def resting_take(trade: Trade) -> float:
    """The price of the resting limit order; infinite when there is none."""
    rests = trade.take_rests and not math.isnan(trade.take_now)
    return trade.take_now if rests else trade.side * math.inf


@kernel
def level_reason(trade: Trade, reason: int, price: float) -> int:
    """Why a level met at `price` ends the trade. A take that has come past the entry is no take."""
    gone = reason == TAKE and trade.least_gain and trade.side * (price - trade.entry_price) <= 0.0
    return EDGE_GONE if gone else reason


@kernel
def edge_is_gone(trade: Trade, belief: Belief) -> bool:
    """Whether the belief has stopped expecting the price to close the gap."""
    return trade.moves != 0 and 1.0 - belief.wander < trade.least_gain


@kernel
def exit_reason(
    config: Config, trade: Trade, legs: Array[Leg], quotes: Array[Quote], bar: Bar, age: int
) -> int:
    """Why to leave on the next bar, judged on this bar's close; NO_EXIT to stay."""
    side = trade.side
    worst = best = side * close_price(config, legs, quotes)
    if config.intrabar and age == trade.entry_age:  # no stop order rested during this bar
        quote = quotes[legs[0].instrument]
        worst = min(worst, side * quote.low, side * quote.high)
    take = math.inf if trade.take_rests else side * trade.take_now
    reason = touched(worst, best, side * trade.stop_now, take)
    if reason:
        return level_reason(trade, reason, side * best)
    if bar.must_exit:
        return bar.must_exit
    if config.flat_by_close and bar.day != trade.day:  # the session ended early
        return SESSION
    return HORIZON if age - trade.entry_age + 1 >= trade.horizon_bars else NO_EXIT
