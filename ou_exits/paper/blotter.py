"""The book's working orders, numbered from the close that sends them to the bar that ends them."""

import math
import operator
from collections import defaultdict
from typing import Any, NamedTuple

from ou_exits._compiled.records import Array, Grid
from ou_exits.book.book import Book
from ou_exits.book.state import NetFill
from ou_exits.paper.journal.schema import WRITTEN_OFF, Entry
from ou_exits.trading.records import HOLDING, STOP, TAKE, Leg, Trade

_RESTING = {STOP: "stop", TAKE: "limit"}


class Order(NamedTuple):
    """A market order is the net of all spreads', as it stands at the close."""

    instrument: int
    kind: str
    size: float
    price: float | None


class Blotter:
    """`sent` counts the orders so far, and `working` lists the open ones as `[id, *Order]`."""

    def __init__(self, sent: int = 0, working: Any = ()) -> None:
        self._sent = operator.index(sent)
        self._open = {operator.index(number): Order(*terms) for number, *terms in working}

    def save(self) -> dict[str, Any]:
        """The arguments that bring it back."""
        return {"sent": self._sent, "working": [[n, *order] for n, order in self._open.items()]}

    def enter_fills(
        self, entry: Entry, fills: Array[NetFill], closed: Array[Trade], legs: Grid[Leg]
    ) -> None:
        """Add a bar's fills to its entry, each with its order, or 0 if no close had sent one."""
        exits = {
            (int(own[0]["instrument"]), float(own[0]["closed"])): _RESTING.get(int(trade["reason"]))
            for trade, own in zip(closed, legs, strict=True)
        }
        for _, instrument, size, price, costs, written_off in fills.tolist():
            resting = instrument, exits.get((instrument, size)), size
            found = [n for n, order in self._open.items() if order[:2] == (instrument, "market")]
            found += [n for n, order in self._open.items() if order[:3] == resting]
            if number := found[0] if found else 0:
                del self._open[number]
                entry.ended.append(("filled", number))
            entry.fills.append((number, instrument, size, price, costs, WRITTEN_OFF * written_off))

    def enter_orders(self, entry: Entry, book: Book) -> None:
        """Cancel the orders that the book no longer has, and send its new ones."""
        wanted = _orders_of(book) if book.account["engaged"] else []
        for number, order in list(self._open.items()):
            if order in wanted:
                wanted.remove(order)
            else:
                del self._open[number]
                entry.ended.append(("cancelled", number))
        for self._sent, order in enumerate(wanted, self._sent + 1):  # noqa: B020
            self._open[self._sent] = order
            entry.orders.append((self._sent, *order))


def _orders_of(book: Book) -> list[Order]:
    state, net, resting = book.state, defaultdict[int, float](float), []
    for s in state.spreads["working"].nonzero()[0].tolist():
        legs = state.legs[s, :]
        changes = (legs["wanted"] - legs["held"]).tolist()
        for instrument, change in zip(legs["instrument"].tolist(), changes, strict=True):
            net[instrument] += change
    if book.settings.monitor == "intrabar":
        for s in (state.spreads["phase"] == HOLDING).nonzero()[0].tolist():
            trade, leg = state.trades[s], state.legs[s, 0]
            instrument, size = int(leg["instrument"]), -float(leg["held"])
            resting.append(Order(instrument, "stop", size, float(trade["stop_now"])))
            if trade["take_rests"] and math.isfinite(trade["take_now"]):
                resting.append(Order(instrument, "limit", size, float(trade["take_now"])))
    return [Order(n, "market", size, None) for n, size in sorted(net.items()) if size] + resting
