"""The simulated broker's side of a run: what it did on a bar, and how to put it back."""

import dataclasses
from datetime import datetime
from typing import Any

import backtrader as bt

from ou_exits.backtrader.orders import Holding
from ou_exits.paper.journal.writer import Entry
from ou_exits.trading.records import EXIT_REASONS

_KINDS = {bt.Order.Market: "market", bt.Order.Stop: "stop", bt.Order.Limit: "limit"}
_EXECUTION_TYPES = {name: number for number, name in _KINDS.items()}
_ENDINGS = {bt.Order.Completed: "filled", bt.Order.Canceled: "cancelled"}


class Account:
    """Cash, positions and orders. This broker fills an order whole or not at all."""

    def __init__(self, strategy: Any) -> None:
        self._strategy, self._broker, self._feeds = strategy, strategy.broker, strategy._feeds
        self._orders = strategy._execution.orders
        self._open: dict[int, Any] = {}  # the strategy's tickets, by their id in the journal
        self._sent = 0

    def book(self, entry: Entry) -> None:
        """Add to the entry the orders that ended on this bar, their fills, and the new orders."""
        for number, ticket in list(self._open.items()):
            if not ticket.order.alive():
                del self._open[number]
                entry.ended.append((_ENDINGS.get(ticket.order.status, "refused"), number))
                for fill in ticket.order.executed.exbits:
                    entry.fills.append((number, ticket.leg, fill.size, fill.price, fill.comm))
        known = {ticket.order.ref for ticket in self._open.values()}
        for ticket in self._orders.tickets:
            if (order := ticket.order).ref not in known:
                self._sent += 1
                self._open[self._sent] = ticket
                kind = _KINDS[order.exectype]
                entry.orders.append((self._sent, ticket.leg, kind, order.size, order.price))
        if entry.ended:
            self._forget_finished()

    def _forget_finished(self) -> None:
        """Backtrader keeps every order and trade for ever; the journal has them."""
        broker = self._broker
        live = {order.ref for order in (*broker.submitted, *broker.pending)}
        for by_order in (broker._ocos, broker._ocol, broker._pchildren):
            for ref in by_order.keys() - live:
                del by_order[ref]
        broker.orders.clear()
        self._strategy._orders.clear()
        for feed in self._feeds:
            del self._strategy._trades[feed][0][:-1]

    def save(self) -> dict[str, Any]:
        """The account as plain values. Positions keep the broker's order, and so its rounding."""
        return {
            "cash": self._broker.cash,
            "orders_sent": self._sent,
            "holdings": [vars(holding) for holding in self._orders.holdings],
            "positions": [self._save_position(*each) for each in self._broker.positions.items()],
            "orders": [
                {
                    "id": number,
                    "leg": ticket.leg,
                    "kind": _KINDS[ticket.order.exectype],
                    "size": ticket.order.size,
                    "price": ticket.order.price,
                    "reason": EXIT_REASONS[ticket.reason],
                    "awaits_cash_check": ticket.order.status == bt.Order.Submitted,
                }
                for number, ticket in self._open.items()
            ],
        }

    def _save_position(self, feed: Any, position: Any) -> dict[str, Any]:
        return {
            "leg": 0 if feed is self._feeds[0] else 1,
            "size": float(position.size),
            "price": position.price,
            "marked_at": position.adjbase if position.size else None,
            "financed_until": position.datetime.isoformat() if position.size else None,
            "financing": self._broker.d_credit.get(feed, 0.0),
        }

    def restore(self, stored: dict[str, Any]) -> None:
        """Put back what `save` gave. The feeds must be showing the bar on which it was saved."""
        self._broker.cash, self._sent = stored["cash"], stored["orders_sent"]
        names = [field.name for field in dataclasses.fields(Holding)]
        self._orders.holdings = [
            Holding(**{name: held[name] for name in names if name in held})
            for held in stored["holdings"]
        ]
        self._broker.positions.clear()
        for position in stored["positions"]:
            self._restore_position(position)
        stop = None
        for order in stored["orders"]:
            sent = self._orders._send(
                order["leg"],
                order["size"],
                order["awaits_cash_check"],
                EXIT_REASONS.index(order["reason"]),
                exectype=_EXECUTION_TYPES[order["kind"]],
                price=order["price"],
                oco=stop,
            )
            stop = sent if order["kind"] == "stop" else None
            self._open[order["id"]] = self._orders.tickets[-1]

    def _restore_position(self, stored: dict[str, Any]) -> None:
        feed = self._feeds[stored["leg"]]
        position = self._broker.positions[feed]
        self._broker.d_credit[feed] = stored["financing"]
        if size := stored["size"]:
            position.update(size, stored["price"], datetime.fromisoformat(stored["financed_until"]))
            position.adjbase = stored["marked_at"]
            trade = bt.Trade(data=feed, size=size, price=stored["price"])  # for notify_trade
            trade.isopen, trade.status, trade.long = True, trade.Open, size > 0
            self._strategy._trades[feed][0].append(trade)
