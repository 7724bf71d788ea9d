"""Orders at a live broker. They are netted at the close, and answers may come late."""

import warnings
from typing import Any

import numpy as np

from ou_exits.backtrader.brokers.execution import Execution
from ou_exits.backtrader.feed import name_of
from ou_exits.book.netting import net_orders
from ou_exits.book.phases import enter
from ou_exits.book.state import Chunk
from ou_exits.errors import OUExitsWarning
from ou_exits.trading.records import FLAT, LEAVING


class Live(Execution):
    """One set of net orders is out at a time. It gets a bar, and then the rest is cancelled."""

    def before_fills(self, chunk: Chunk, i: int) -> None:
        if self._carry.applies:
            self._carry.charge(float(chunk.bars["time"][i]))

    def after_fills(self, chunk: Chunk, i: int) -> None:
        # A real fill may come on a bar that the feeds say is not the spread's own.
        ages, state = chunk.signals["age"][i], self._book.state
        shown = ages.copy()
        ages[:] = np.where(
            shown < 0, np.maximum(state.trades["signal_age"], state.trades["entry_age"]), shown
        )
        if self._market is not None:
            self._cancel(*self._market.values())
            if not any(order.alive() for order in self._market.values()):
                for s in np.flatnonzero(state.spreads["sent"] & (state.spreads["phase"] == FLAT)):
                    enter(state, int(s))  # the entry was called off after its orders had gone out
                state.positions["price"] = chunk.quotes["open"][i]
                self._book_market(chunk, i)
        self._book_resting(chunk, i)
        ages[:] = shown

    def after_decision(self, chunk: Chunk, i: int) -> None:
        if self.backfilling():
            return
        state = self._book.state
        if self._intrabar:
            self._keep_resting()
        leaving = state.legs["instrument"][state.spreads["phase"] == LEAVING, 0]
        postponed = not self._resting.keys().isdisjoint(leaving.tolist())  # not cancelled yet
        if self._market is None and not postponed and net_orders(state, chunk, i):
            self._market = {}
            for n, size, _ in self._to_send():
                if state.positions["written_off"][n]:
                    self._warn_of_write_off(n, size)
                elif (order := self._send(n, size)) is not None:
                    self._market[n] = order

    def between_bars(self, chunk: Chunk, i: int) -> None:
        """Send what waited for a cancellation. An order that was refused waits for the close."""
        if any(
            each.withdrawn and not (each.alive or each.filled) for each in self._resting.values()
        ):
            self.after_decision(chunk, i)

    def _costs(self, n: int, order: Any, ratio: float, size: float, price: float) -> float:
        return float(order.executed.comm) or self.fees.stated(n, ratio, size, price)

    def _warn_of_write_off(self, n: int, size: float) -> None:
        warnings.warn(
            f"{name_of(self._feeds[n]) or 'A feed'} has stopped trading, and is written off at its "
            f"last close. The broker still holds {-size:g} of it: close that there.",
            OUExitsWarning,
            stacklevel=2,
        )
