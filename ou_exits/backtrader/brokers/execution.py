"""What simulated and live brokers have in common: orders out, and their fills into the ledger."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import backtrader as bt
import numpy as np

from ou_exits.backtrader.brokers.charges import Carry, Curves, Fees
from ou_exits.backtrader.brokers.terms import OwnTerms
from ou_exits.backtrader.internals import BrokerHook, is_backfilling, is_live
from ou_exits.book.book import Book
from ou_exits.book.netting import share_fills
from ou_exits.book.phases import book_resting
from ou_exits.book.state import Chunk
from ou_exits.trading.position import resting_take
from ou_exits.trading.records import HOLDING, STOP, TAKE


@dataclass
class Resting:
    """One instrument's stop and limit orders, which cancel each other."""

    levels: tuple[float, float]
    orders: dict[int, Any]  # by the reason that a fill gives
    withdrawn: bool = False  # we have asked to cancel them

    @property
    def filled(self) -> bool:
        return any(order.executed.size for order in self.orders.values())

    @property
    def alive(self) -> bool:
        return any(order.alive() for order in self.orders.values())


class Execution:
    """A driver calls `before_fills` and `after_fills` on each new bar, then `after_decision`."""

    def __init__(
        self,
        strategy: Any,
        hook: BrokerHook,
        feeds: Sequence[Any],
        book: Book,
        own: Sequence[OwnTerms],
    ) -> None:
        self._strategy, self._hook, self._feeds, self._book = strategy, hook, feeds, book
        self.fees = Fees(hook, feeds, book, own)
        self.curves = Curves(hook, feeds, book, self.fees)
        self._carry = Carry(hook, feeds, book, self.fees)
        self._intrabar = book.settings.monitor == "intrabar"
        self._market: dict[int, Any] | None = None  # by instrument, while net orders are out
        self._resting: dict[int, Resting] = {}
        self._live = [feed for feed in feeds if is_live(feed)]
        self.sending = False

    @property
    def waiting(self) -> bool:
        """Whether net orders are out."""
        return self._market is not None

    def backfilling(self) -> bool:
        """Whether a live feed is delivering history, on which no order goes out."""
        return bool(self._live) and any(map(is_backfilling, self._live))

    def before_fills(self, chunk: Chunk, i: int) -> None:
        """The feeds show a new bar, and the broker has not seen it yet."""

    def after_fills(self, chunk: Chunk, i: int) -> None:
        """The broker has had the new bar."""

    def after_decision(self, chunk: Chunk, i: int) -> None:
        """The book may want other orders than those that are out."""

    def between_bars(self, chunk: Chunk, i: int) -> None:
        """A turn of the Cerebro that brought no bar. The last one is decided."""

    def finish(self) -> None:
        """The run has ended."""

    def _costs(self, n: int, order: Any, ratio: float, size: float, price: float) -> float:
        raise NotImplementedError

    def _send(self, n: int, size: float, **how: Any) -> Any:
        self.sending = True
        try:
            send = self._strategy.buy if size > 0.0 else self._strategy.sell
            return send(data=self._feeds[n], size=abs(size), **how)
        finally:
            self.sending = False

    def _to_send(self) -> list[tuple[int, float, bool]]:
        """Each instrument's order, and whether it only reduces the position.

        Those come first and then other sales, since their proceeds pay for the purchases.
        """
        positions, orders = self._book.state.positions, []
        for n in np.flatnonzero(positions["order"]).tolist():
            size, held = float(positions["order"][n]), float(positions["held"][n])
            orders.append((n, size, size * held < 0.0 and abs(size) <= abs(held)))
        return sorted(orders, key=lambda order: (not order[2], order[1] > 0.0))

    def _keep_resting(self) -> None:
        """Have a stop and a limit at the levels of each open position, and no others."""
        state, wanted = self._book.state, {}
        for s in np.flatnonzero(state.spreads["phase"] == HOLDING).tolist():
            trade = state.trades[s]
            wanted[int(state.legs["instrument"][s, 0])] = trade["stop_now"], resting_take(trade)
        for n, resting in list(self._resting.items()):
            if resting.levels != wanted.get(n) or resting.filled:
                resting.withdrawn = True
                self._cancel(*resting.orders.values())
            if not (resting.alive or resting.filled):
                self._forget(*self._resting.pop(n).orders.values())
        for n in sorted(wanted.keys() - self._resting.keys()):
            self._resting[n] = self._rest(n, *wanted[n])

    def _rest(self, n: int, stop: float, take: float) -> Resting:
        """The stop goes first, so that it wins when both are touched."""
        held = float(self._book.state.positions["held"][n])
        tiny = math.copysign(sys.float_info.min, held)  # Backtrader reads a price of 0 as none
        orders = {STOP: self._send(n, -held, exectype=bt.Order.Stop, price=float(stop) or tiny)}
        if math.isfinite(take):
            how = {"exectype": bt.Order.Limit, "price": take or -tiny, "oco": orders[STOP]}
            orders[TAKE] = self._send(n, -held, **how)
        return Resting(
            (stop, take), {why: each for why, each in orders.items() if each is not None}
        )

    def _cancel(self, *orders: Any) -> None:
        for order in orders:
            if order.alive():
                self._strategy.cancel(order)

    def _forget(self, *orders: Any) -> None:
        for order in orders:
            self._hook.handling.pop(order.ref, None)

    def _fill(self, n: int, order: Any, chunk: Chunk, i: int) -> tuple[float, float, float]:
        """The size, price and costs of all that an order got."""
        done, ratio = order.executed, float(chunk.quotes["ratio"][i, n])
        size = float(done.size)
        price = float(done.exbits[0].price if len(done.exbits) == 1 else done.price)
        self.fees.note(n, ratio, size, price)
        self._carry.note(n, size, price)
        return size, price, self._costs(n, order, ratio, size, price)

    def _book_market(self, chunk: Chunk, i: int) -> None:
        """Share out what the net orders got. None of them is alive."""
        positions, orders, self._market = self._book.state.positions, self._market or {}, None
        for n, order in orders.items():
            if order.executed.size:
                position = positions[n]
                size, position["price"], position["costs"] = self._fill(n, order, chunk, i)
                whole = math.isclose(size, position["order"])
                position["filled"] = position["order"] if whole else size
        for n in self.curves.schemes:
            if positions["buying"][n] or positions["selling"][n]:
                self.curves.mark(n, float(positions["price"][n]))
        self._forget(*orders.values())
        share_fills(self._book.state, chunk, i)

    def _book_resting(self, chunk: Chunk, i: int) -> None:
        """Book the stops and limits that filled. What they left goes at market."""
        state = self._book.state
        for s, n in enumerate(state.legs["instrument"][:, 0].tolist()):
            if (resting := self._resting.get(n)) is None or not resting.filled:
                continue
            self._cancel(*resting.orders.values())
            if resting.alive:
                continue
            filled = {why: order for why, order in resting.orders.items() if order.executed.size}
            (size, price, costs), *late = (
                self._fill(n, each, chunk, i) for each in filled.values()
            )
            for more, at, paid in late:  # a live broker filled both
                size, price, costs = (
                    size + more,
                    price + (at - price) * more / (size + more),
                    costs + paid,
                )
            self.curves.mark(n, price)
            book_resting(state, chunk, s, i, size, price, costs, next(iter(filled)))
            self._forget(*self._resting.pop(n).orders.values())
