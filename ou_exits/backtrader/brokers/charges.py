"""What a broker's schemes charge a book, where its terms alone cannot say."""

import math
from collections.abc import Sequence
from typing import Any

import backtrader as bt
import numpy as np

from ou_exits.backtrader.brokers.terms import FEES, OwnTerms, linear_fees
from ou_exits.backtrader.internals import BrokerHook, charges_interest
from ou_exits.book.book import Book
from ou_exits.book.ledger import charge_carry
from ou_exits.trading.costs import order_cost
from ou_exits.trading.records import FLAT, Quote


class Fees:
    """The cost of each fill, and the fees to plan for.

    The fees of the instruments in `measured` are not linear in size and price: they have a minimum,
    a cap, tiers or sides. Their terms hold what the scheme asks for the order in hand, per share.
    """

    def __init__(
        self, hook: BrokerHook, feeds: Sequence[Any], book: Book, own: Sequence[OwnTerms]
    ) -> None:
        self._terms = book.state.terms
        self._schemes = [hook.own_scheme(feed) for feed in feeds]
        self._linear = [linear_fees(scheme) for scheme in self._schemes]
        self.measured = {n for n, fees in enumerate(self._linear) if fees is None}
        self._paid, self._shares = np.zeros((2, len(feeds)))
        self.unpaid = self._terms.copy()  # what the broker knows nothing of
        for n, theirs in enumerate(own):
            for name in theirs.keys() - {"multiplier"}:
                self.unpaid[name][n] = 0.0

    def charge(self, n: int, ratio: float, size: float, price: float) -> float:
        """What a simulated fill costs: the scheme's charge, and the costs that only we know."""
        terms, shares = self.unpaid[n], abs(size) / ratio
        asked = self._asked(n, size, price, ratio)
        if asked:
            terms = terms.copy()
            terms["fee"] += asked / shares
            terms["min_commission"] = terms["min_commission"] or -math.inf
        return order_cost(terms, float(size), float(price), ratio)

    def stated(self, n: int, ratio: float, size: float, price: float) -> float:
        """The commission of a real fill for which the broker reports none."""
        terms = self._terms[n].copy()
        terms["slippage"] = terms["bid_ask"] = 0.0  # a real price includes them
        return order_cost(terms, float(size), float(price), ratio)

    def budget(self, n: int, size: float, quote: Quote) -> None:
        """Plan for the mean of what a purchase and a sale of this size would pay."""
        close, ratio = float(quote["close"]), float(quote["ratio"])
        if n in self.measured and size and close:
            both = self._asked(n, size, close, ratio) + self._asked(n, -size, close, ratio)
            self._terms["commission"][n] = self.unpaid["commission"][n]
            self._terms["fee"][n] = self.unpaid["fee"][n] + max(0.5 * both * ratio / abs(size), 0.0)

    def note(self, n: int, ratio: float, size: float, price: float) -> None:
        """Count a fill towards `averages`, and see whether it has changed the tariff."""
        asked, shares = self._asked(n, size, price, ratio), abs(size) / ratio
        rate, fee = self._linear[n] or (0.0, 0.0)
        if not math.isclose(asked, shares * (rate * abs(price) * ratio + fee)):
            self.measured.add(n)  # such as a tier that the month's volume has reached
        self._paid[n] += asked
        self._shares[n] += shares

    def averages(self, n: int) -> OwnTerms:
        """A measured scheme as terms for the report: its mean charge per share."""
        if n not in self.measured or not self._shares[n]:
            return {}
        terms = {name: float(self.unpaid[name][n]) for name in FEES}
        return terms | {"fee": terms["fee"] + max(float(self._paid[n] / self._shares[n]), 0.0)}

    def _asked(self, n: int, size: float, price: float, ratio: float) -> float:
        """At a negative price a percentage would be a rebate, so the scheme is shown its size."""
        return float(self._schemes[n].getcommission(size / ratio, abs(price) * ratio))


class Carry:
    """Financing and borrow. A scheme's own interest is asked of it, on this book's position."""

    def __init__(self, hook: BrokerHook, feeds: Sequence[Any], book: Book, fees: Fees) -> None:
        self._feeds, self._book, self._unpaid = feeds, book, fees.unpaid
        schemes = {n: hook.own_scheme(feed) for n, feed in enumerate(feeds)}
        self._schemes = {n: scheme for n, scheme in schemes.items() if charges_interest(scheme)}
        self._positions = {n: bt.Position() for n in self._schemes}
        book.account["carries"] |= bool(self._schemes)
        self.applies = bool(book.account["carries"])

    def note(self, n: int, size: float, price: float) -> None:
        """Follow a fill."""
        if n in self._positions:
            self._positions[n].update(size, price, self._feeds[n].datetime.datetime())

    def charge(self, time: float) -> float:
        """Book the carry since the last bar. Return the part that the broker does not take."""
        book, taken = self._book, 0.0
        for n, position in self._positions.items():
            if position:
                feed, interest = self._feeds[n], self._schemes[n].get_credit_interest
                now, valued = (
                    feed.datetime.datetime(),
                    bt.Position(position.size, abs(position.price)),
                )
                valued.datetime = position.datetime
                book.state.positions["interest"][n] = interest(feed, valued, now)
                taken += interest(feed, position, now)
                position.datetime = now
        before = book.account["cash"]
        charge_carry(book.state._replace(terms=self._unpaid), time)
        return float(before - book.account["cash"] - taken)


def _gain(scheme: Any, size: float, start: float, end: float) -> float:
    """The money that a move brings in the broker's account."""
    return float(
        (scheme.profitandloss if scheme.stocklike else scheme.cashadjust)(size, start, end)
    )


class Curves:
    """Contracts whose P&L is not linear in the price, such as inverse ones.

    The book plans and books at the slope where it enters. What the scheme adds to that goes to the
    trade's gross P&L as the price moves.
    """

    def __init__(self, hook: BrokerHook, feeds: Sequence[Any], book: Book, fees: Fees) -> None:
        self._book, self._unpaid, self._marks = book, fees.unpaid, [math.nan] * len(feeds)
        schemes = {n: hook.own_scheme(feed) for n, feed in enumerate(feeds)}
        self.schemes = {
            n: scheme
            for n, scheme in schemes.items()
            if not math.isclose(_gain(scheme, 1.0, 2.0, 5.0), 3.0 * scheme.p.mult)
        }
        fees.measured |= self.schemes.keys()

    def mark(self, n: int, price: float) -> None:
        """Bring instrument `n` to this price, before a fill there or a decision."""
        if n not in self.schemes or math.isnan(price):
            return
        state, scheme, start = self._book.state, self.schemes[n], self._marks[n]
        engaged = (state.spreads["phase"] != FLAT)[:, None] & (state.legs["instrument"] == n)
        engaged &= (state.legs["held"] != 0.0) | (state.legs["wanted"] != 0.0)
        for s, k in np.argwhere(engaged).tolist():
            if held := float(state.legs["held"][s, k]):
                linear = held * (price - start) * state.terms["multiplier"][n]
                beyond = _gain(scheme, held, start, price) - linear
                state.trades["gross"][s] += beyond
                self._book.account["cash"] += beyond
        if price and not engaged.any():
            step = 1e-6 * abs(price)
            slope = _gain(scheme, 1.0, price - step, price + step) / (2.0 * step)
            state.terms["multiplier"][n] = self._unpaid["multiplier"][n] = slope
        self._marks[n] = price
