"""Orders at Backtrader's own broker. They are netted on the bar that fills them."""

import warnings
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import backtrader as bt
import numpy as np

from ou_exits._compiled.pinned import pinned
from ou_exits.backtrader import internals
from ou_exits.backtrader.brokers.execution import Execution
from ou_exits.backtrader.brokers.terms import hold_at
from ou_exits.book.netting import net_orders
from ou_exits.book.phases import may_rest
from ou_exits.book.state import Chunk
from ou_exits.errors import OUExitsWarning

_LEAST_SLIPPED = 0.8  # of the broker's stated slippage; less draws a warning
_JUST_BEFORE = 1e-8  # of a day: under a millisecond
_net_orders = pinned(net_orders)


def _free(size: float, price: float) -> float:
    return 0.0


class Simulated(Execution):
    """Its orders can fill only on a new bar that the book's rules allow."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._broker = self._hook.broker
        self._carried = self._slipped = self._stated_slip = 0.0
        for feed, terms in zip(self._feeds, self._book.state.terms, strict=True):
            hold_at(self._hook, feed, float(terms["multiplier"]))
        if self._broker.p.coc:
            warnings.warn(
                "Cheat-on-close would fill at the close that gave the signal, so this strategy's "
                "orders ignore it and fill at the next open. Leave it off.",
                OUExitsWarning,
                stacklevel=2,
            )

    def resume(self, closes: np.ndarray) -> None:
        """Hold what the book holds, at these last closes, in a broker that asks no margin."""
        state, account = self._book.state, self._book.account
        self._broker.setcash(float(account["equity"]))
        for n in np.flatnonzero(state.positions["held"]).tolist():
            legs = state.legs[(state.legs["instrument"] == n) & (state.legs["held"] != 0.0)]
            position = self._broker.getposition(self._feeds[n])
            when = datetime(1970, 1, 1) + timedelta(seconds=float(account["last_time"]))
            position.update(float(state.positions["held"][n]), float(legs["entry_fill"][0]), when)
            position.adjbase = float(closes[n])

    def before_fills(self, chunk: Chunk, i: int) -> None:
        if self._carry.applies:
            owed = self._carry.charge(float(chunk.bars["time"][i]))
            self._broker.cash -= owed
            self._carried += owed
        if not self.backfilling() and _net_orders(self._book.state, chunk, i):
            self._send_net_orders(chunk.quotes["ratio"][i])
        if self._intrabar:
            self.after_decision(chunk, i)
            self._wake_resting(chunk, i)

    def after_fills(self, chunk: Chunk, i: int) -> None:
        if self._market is not None:
            self._cancel(*self._market.values())
            self._note_slippage()
            self._book_market(chunk, i)
        if self._resting:
            self._book_resting(chunk, i)
            for resting in self._resting.values():
                for order in resting.orders.values():
                    self._hook.handling[order.ref].fillable = False

    def after_decision(self, chunk: Chunk, i: int) -> None:
        if self._intrabar and not self.backfilling():
            self._keep_resting()

    def finish(self) -> None:
        if self._slipped < _LEAST_SLIPPED * self._stated_slip:
            warnings.warn(
                "Backtrader caps slippage at the bar's high and low, so the fills paid only "
                f"{self._slipped / self._stated_slip:.0%} of the broker's, which the plans allow "
                "for in full. Set it with slip_out=True, or give it to the strategy instead.",
                OUExitsWarning,
                stacklevel=2,
            )

    def _costs(self, n: int, order: Any, ratio: float, size: float, price: float) -> float:
        return self._hook.handling[order.ref].paid

    def _send(self, n: int, size: float, checked: bool = False, **how: Any) -> Any:
        """The check at submission may refuse to cover a short, and sums both resting orders."""
        order = super()._send(n, size, **how, **({} if checked else internals.unchecked()))
        if order is not None:
            self._hook.handling[order.ref] = internals.Handling(_free, fillable=False)
        return order

    def _allow(self, n: int, order: Any, ratio: float) -> None:
        handling = self._hook.handling[order.ref]
        handling.fillable, handling.charge = True, partial(self.fees.charge, n, float(ratio))

    def _send_net_orders(self, ratios: Any) -> None:
        positions, orders, self._market = self._book.state.positions, self._to_send(), {}
        checked = not any(reduces for *_, reduces in orders)  # or it would miss their proceeds
        for n, wanted, reduces in orders:
            feed, price = self._feeds[n], float(positions["price"][n])
            size = _without_dust(wanted, self._broker.getposition(feed).size)
            if reduces and self._carried:
                internals.add_to_commission(self._broker, feed, self._carried)
                self._carried = 0.0
            if positions["written_off"][n]:
                how = {"exectype": bt.Order.Historical, "price": price, "histnotify": True}
                if (order := self._send(n, size, **how)) is not None:
                    self._hook.handling[order.ref].fillable = True
            elif (order := self._send(n, size, checked)) is not None:
                internals.backdate(order, feed.datetime[0] - _JUST_BEFORE, price)
                self._allow(n, order, ratios[n])
            if order is not None:
                self._market[n] = order

    def _wake_resting(self, chunk: Chunk, i: int) -> None:
        state = self._book.state
        for s, n in enumerate(state.legs["instrument"][:, 0].tolist()):
            if n in self._resting and may_rest(state, chunk, s, i):
                for order in self._resting[n].orders.values():
                    self._allow(n, order, chunk.quotes["ratio"][i, n])

    def _note_slippage(self) -> None:
        params, opens = self._broker.p, self._book.state.positions["price"]
        if not (params.slip_open and (params.slip_perc or params.slip_fixed)):
            return
        for n, order in (self._market or {}).items():
            if order.exectype == order.Market and (size := abs(order.executed.size)):
                self._slipped += size * abs(order.executed.price - opens[n])
                self._stated_slip += size * (params.slip_perc * abs(opens[n]) or params.slip_fixed)


def _without_dust(size: float, held: float) -> float:
    """The same order, rounded so that the broker sees it complete, and a position closed."""
    if abs(held + size) <= 1e-9 * abs(size):
        return -held
    return (held + size) - held if (held + size) * held < 0.0 else size
