"""What trading costs. All of it is charged in cash, on absolute values, beside the fill price."""

from ou_exits._compiled.decorators import kernel
from ou_exits.trading.config import DAY
from ou_exits.trading.records import Terms

YEAR = 365.0 * DAY


@kernel
def order_cost(terms: Terms, size: float, price: float, ratio: float) -> float:
    """Commission, fee, slippage and half the bid-ask spread of one order, in money.

    Costs per share go by quoted shares, whose price is `ratio` times `price`.
    """
    if size == 0.0:
        return 0.0
    value, shares = abs(size * price) * terms.multiplier, abs(size) / ratio
    charged = max(terms.commission * value + terms.fee * shares, terms.min_commission)
    return charged + terms.slippage * value + 0.5 * terms.bid_ask * terms.multiplier * shares


@kernel
def carry_cost(terms: Terms, size: float, price: float, seconds: float) -> float:
    """Financing of a long, or borrow of a short, opened at `price` and held for `seconds`."""
    rate = terms.financing if size > 0.0 else terms.borrow
    return rate * abs(size * price) * terms.multiplier * seconds / YEAR
