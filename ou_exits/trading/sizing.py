"""How much to trade, and what that size costs. `quotes` is every instrument's on one bar."""

import math

from ou_exits._compiled.decorators import kernel, on_demand
from ou_exits._compiled.records import Array
from ou_exits.trading.config import Config
from ou_exits.trading.costs import order_cost
from ou_exits.trading.records import Leg, Quote, Terms, Trade

MAX_EQUITY = 1e280  # millions of simulated bars compound past what a float holds
_WHOLE = 1e-9  # a count of lots this close to a whole number is that number


@kernel
def point_value(config: Config, terms: Terms, price: float) -> float:
    """Money gained on one contract when its level, the price or its logarithm, rises by 1."""
    return terms.multiplier * (price if config.log_prices else 1.0)


@kernel
def unit_worth(
    config: Config, trade: Trade, legs: Array[Leg], terms: Array[Terms], quotes: Array[Quote]
) -> float:
    """Money gained on one contract of the first leg when the spread moves one scaled unit."""
    first = legs[0].instrument
    return trade.scale * point_value(config, terms[first], quotes[first].close)


@kernel
def round_trip(legs: Array[Leg], terms: Array[Terms], quotes: Array[Quote], size: float) -> float:
    """The cost of entering and leaving with `size` of the first leg, per contract of that leg."""
    cost = 0.0
    for k in range(len(legs)):
        leg, quote = legs[k], quotes[legs[k].instrument]
        cost += order_cost(terms[leg.instrument], size * leg.per_contract, quote.close, quote.ratio)
    return 2.0 * cost / size


@kernel
def _in_lots(size: float, lot: float, round_up_from: float) -> float:
    if lot == 0.0:
        return size
    return math.copysign((abs(size) / lot + 1.0 - round_up_from + _WHOLE) // 1.0 * lot, size)


@on_demand
def size_trade(
    config: Config,
    trade: Trade,
    legs: Array[Leg],
    terms: Array[Terms],
    quotes: Array[Quote],
    lot: float,
    cap: float,
) -> bool:
    """Set the legs' sizes and the trade's exposure; False if it or its hedge comes to nothing.

    The size loses `risk` of equity at the stop, and is worth at most `cap`. It is a multiple of
    `lot`, or else of the first leg's own. A user's own size is taken as it is.
    """
    contracts, first = trade.own_size, legs[0].instrument
    if math.isnan(contracts):
        value = 0.0
        for k in range(len(legs)):
            i = legs[k].instrument
            value += abs(legs[k].per_contract * quotes[i].close) * terms[i].multiplier
        loss = (trade.cost - trade.stop) * unit_worth(config, trade, legs, terms, quotes)
        at_risk = trade.stake * config.risk * min(trade.equity, MAX_EQUITY)
        lot = (lot or terms[first].lot_size) * quotes[first].ratio
        contracts = _in_lots(min(at_risk / loss, cap / value), lot, 1.0)
    else:
        cap = math.inf
    for round_up_from in (0.5, 1.0):  # hedges take the nearest lot, unless that breaks the cap
        trade.exposure, hedged = 0.0, len(legs) == 1
        for k in range(len(legs)):
            leg, i = legs[k], legs[k].instrument
            leg.size = trade.side * contracts * leg.per_contract
            if k:
                leg.size = _in_lots(leg.size, terms[i].lot_size * quotes[i].ratio, round_up_from)
                hedged |= leg.size != 0.0
            trade.exposure += abs(leg.size * quotes[i].close) * terms[i].multiplier
        if trade.exposure <= cap:
            break
    return contracts > 0.0 and hedged
