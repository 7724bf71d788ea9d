"""What trading costs. All of it is charged in cash, on absolute values, beside the fill price."""

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Record
from ou_exits.trading.config import DAY

YEAR = 365.0 * DAY


@kernel
def fill_cost(config: Record, leg: int, size: float, price: float) -> float:
    """Commission, slippage, half the bid-ask spread and the fee of one fill, in money."""
    in_price = config.fill_rate * abs(price) + 0.5 * config.bid_ask[leg]
    return abs(size) * (in_price * config.multiplier[leg] + config.fee[leg])


@kernel
def carry_cost(config: Record, leg: int, size: float, price: float, seconds: float) -> float:
    """Financing of a long, or borrow of a short, bought at `price` and held for `seconds`."""
    rate = config.financing if size > 0.0 else config.borrow
    return rate * abs(size * price) * config.multiplier[leg] * seconds / YEAR
