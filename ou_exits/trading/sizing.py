"""How much of each leg to trade."""

import math

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Record

MAX_EQUITY = 1e280  # millions of simulated bars compound past what a float holds
_WHOLE = 1e-9  # a count of lots this close to a whole number is that number


@kernel
def unit_worth(config: Record, trade: Record, price: float) -> float:
    """Money gained on one contract of the first leg when the spread moves one scaled unit."""
    return trade.scale * config.multiplier[0] * (price if config.log_prices else 1.0)


@kernel
def hedge_per_contract(config: Record, trade: Record, bar: Record) -> float:
    """Contracts of the second leg that go with one long contract of the first."""
    ratio = -trade.hedge * config.multiplier[0] / config.multiplier[1]
    return ratio * bar.close[0] / bar.close[1] if config.log_prices else ratio


@kernel
def _exposure(config: Record, bar: Record, first: float, second: float) -> float:
    value = abs(first * bar.close[0]) * config.multiplier[0]
    return value + abs(second * bar.close[1]) * config.multiplier[1]


@kernel
def _in_lots(size: float, lot: float, round_up_from: float) -> float:
    if lot == 0.0:
        return size
    return math.copysign((abs(size) / lot + 1.0 - round_up_from + _WHOLE) // 1.0 * lot, size)


@kernel
def size_position(config: Record, trade: Record, bar: Record, contracts: float) -> bool:
    """Set the trade's sizes; False if a leg comes to nothing.

    `contracts` is a user's own size for the first leg, taken as it is. When it is NaN the size
    loses `risk` of equity at the stop, within the exposure cap.
    """
    ratio = hedge_per_contract(config, trade, bar)
    cap = math.inf
    if math.isnan(contracts):
        loss = (trade.cost - trade.stop) * unit_worth(config, trade, bar.close[0])
        equity = min(trade.equity, MAX_EQUITY)
        cap = config.max_exposure * equity
        contracts = min(config.risk * equity / loss, cap / _exposure(config, bar, 1.0, ratio))
        contracts = _in_lots(contracts, config.lot_size[0], 1.0)
    first = trade.side * contracts
    second = _in_lots(first * ratio, config.lot_size[1], 0.5)
    if _exposure(config, bar, first, second) > cap:
        second = _in_lots(first * ratio, config.lot_size[1], 1.0)
    trade.size[0], trade.size[1] = first, second if config.legs == 2 else 0.0
    return contracts > 0.0 and (config.legs == 1 or second != 0.0)
