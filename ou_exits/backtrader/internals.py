"""All use of Backtrader's private parts, as they are in version 1.9.78.123."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, Protocol

import backtrader as bt
import numpy as np

# Feeds


def feed_name(feed: Any) -> str:
    """The name that it was added under, or an empty one."""
    return str(feed._name or "")


def feed_zone(feed: Any) -> tzinfo | None:
    """Its `tz` param, parsed."""
    return feed._tz


def is_live(feed: Any) -> bool:
    """Whether the feed, or the one that it is resampled from, is live."""
    return is_live(feed.data) if feed._clone else bool(feed.islive())


def is_backfilling(feed: Any) -> bool:
    """Whether a live feed, or the one that this is resampled from, is delivering history."""
    return is_backfilling(feed.data) if feed._clone else bool(feed._laststatus == feed.DELAYED)


def all_preloaded(cerebro: Any) -> bool:
    """Whether the feeds hold all their bars, and each advances by its own stamps."""
    return bool(cerebro._dopreload and not cerebro.p.oldsync)


def loaded(feed: Any, line: str) -> np.ndarray:
    """A copy of one line of a preloaded feed."""
    return np.array(getattr(feed.lines, line).array)[: feed.buflen()]


class ColumnFeed(bt.feed.DataBase):
    """Delivers `columns`, an array for each line, and preloads them in bulk."""

    columns: Mapping[str, np.ndarray]

    def start(self) -> None:
        super().start()
        self._tick_nullify()
        self._row, self._in_bulk = 0, False

    def preload(self) -> None:
        by_bar = self._filters or self._tzinput or self.p.fromdate or self.p.todate
        if by_bar or self.lines.close.extension:
            super().preload()
            return
        for name, column in self.columns.items():
            getattr(self.lines, name).array.frombytes(np.ascontiguousarray(column).tobytes())
        self._row, self._in_bulk = len(self.columns["close"]), True
        self.home()

    # Copying each bar to `tick_*` would take longer than the strategy does. The broker reads the
    # bar itself where they are None, and only a filter such as replay makes them differ from it.
    def _tick_fill(self, force: bool = False) -> None:
        if self._filters:
            super()._tick_fill(force)

    def advance(self, size: int = 1, datamaster: Any = None, ticks: bool = True) -> None:
        if not self._in_bulk or datamaster is not None:
            super().advance(size, datamaster, ticks)
            return
        for line in self.lines.lines:
            line._idx += size
            line.lencount += size

    def advance_peek(self) -> float:
        times = self.lines.datetime
        return times[1] if times.lencount < times.buflen() else math.inf

    def _load(self) -> bool:
        if self._row == len(self.columns["close"]):
            return False
        for name, column in self.columns.items():
            getattr(self.lines, name)[0] = float(column[self._row])
        self._row += 1
        return True


# Strategies


class WrappedStrategy(bt.Strategy):
    """Has steps around `start`, `next` and `stop`, which run whatever a subclass overrides."""

    def _start(self) -> None:
        self._before_start()
        super()._start()
        self._after_start()

    def _stop(self) -> None:
        self._before_stop()
        super()._stop()

    def _next_analyzers(self, minperstatus: int, once: bool = False) -> None:
        self._after_next()
        super()._next_analyzers(minperstatus, once)


def param_names(strategy: Any) -> list[str]:
    """Its own params, and those that it inherits."""
    return list(strategy.p._getkeys())


def warm_ups(strategy: Any) -> list[int]:
    """By feed, the bars that the strategy's indicators need. It is 1 where there are none."""
    return list(strategy._minperiods)


def reopen_trades(strategy: Any) -> None:
    """Give each position that was put into the broker a Trade, for `notify_trade` to close."""
    for feed in strategy.datas:
        if position := strategy.getposition(feed):
            trade = bt.Trade(data=feed, size=position.size, price=position.price)
            trade.isopen, trade.status, trade.long = True, trade.Open, position.size > 0
            strategy._trades[feed][0].append(trade)


def forget_finished(strategy: Any) -> None:
    """Backtrader keeps every order and trade, which a run without end has no room for."""
    broker = strategy.broker
    alive = {order.ref for order in (*broker.submitted, *broker.pending) if order}
    for by_order in (broker._ocos, broker._ocol, broker._pchildren):
        for ref in by_order.keys() - alive:
            del by_order[ref]
    broker.orders.clear()
    strategy._orders.clear()
    for feed in strategy.datas:
        del strategy._trades[feed][0][:-1]


# Brokers


class QuietBroker(bt.brokers.BackBroker):
    """The stock broker, without its work on bars with no position, order or cash to book."""

    def next(self) -> None:
        orders = self.submitted or self.pending
        cash_moved = self._cash_addition or self.cash != self._value
        if orders or cash_moved or any(self.positions.values()):
            super().next()


def has_stock_fees(scheme: Any) -> bool:
    """Whether the scheme charges a percentage in Backtrader's way, which ignores a multiplier."""
    stock = type(scheme)._getcommission is bt.CommInfoBase._getcommission
    return bool(stock and scheme._commtype == scheme.COMM_PERC and scheme.p.commission)


def charges_interest(scheme: Any) -> bool:
    """Whether the scheme has a rate of interest, or its own way to charge one."""
    names = "get_credit_interest", "_get_credit_interest"
    own = any(getattr(type(scheme), name) is not getattr(bt.CommInfoBase, name) for name in names)
    return bool(own or scheme.p.interest)


def unchecked() -> dict[str, Any]:
    """The arguments of an order that is tested against the cash only when it fills."""
    return {"_checksubmit": False}


def backdate(order: Any, stamp: float, price: float) -> None:
    """Date a market order before the present bar, so that it fills there, at about `price`."""
    order.created.dt, order.created.price = stamp, price


def add_to_commission(broker: Any, feed: Any, interest: float) -> None:
    """Show interest that is already paid in the feed's next closing fill, as Backtrader does."""
    broker.d_credit[feed] += interest


@dataclass
class Handling:
    """How a simulated broker is to treat one order, and what it charged for it."""

    charge: Callable[[float, float], float]  # of the size and price of a fill
    fillable: bool = True
    paid: float = 0.0


class Client(Protocol):
    """What a `BrokerHook` calls on each turn of the Cerebro."""

    def before_fills(self) -> None: ...
    def after_fills(self) -> None: ...


class _Scheme:
    """The broker's scheme with another commission, for one fill.

    The broker asks once for the part that closes a position and again for the part that opens one.
    They are one fill, and pay one minimum.
    """

    def __init__(self, scheme: Any, charge: Callable[[float, float], float]) -> None:
        self._scheme, self._charge, self._size, self._paid = scheme, charge, 0.0, 0.0

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or "_scheme" not in vars(self):
            raise AttributeError(name)
        return getattr(self._scheme, name)

    def paid_for(self, size: float) -> float | None:
        """The whole charge, free of rounding, unless the broker filled another size."""
        return self._paid if size == self._size else None

    def getcommission(self, size: float, price: float) -> float:
        self._size, before = self._size + size, self._paid
        self._paid = self._charge(self._size, price)
        return self._paid - before


class BrokerHook:
    """Shadows some of a broker's methods while it has clients. Strategies share one."""

    _SHADOWED = ("start", "next", "getcommissioninfo", "_try_exec")

    def __init__(self, broker: Any) -> None:
        self.broker = broker
        self.handling: dict[int, Handling] = {}  # by an order's `ref`
        self.holding: dict[Any, Any] = {}  # by feed: the scheme that values its position
        self._clients: list[Client] = []
        self._filling: _Scheme | None = None
        self._own: dict[str, Any] = {name: getattr(broker, name, None) for name in self._SHADOWED}
        self._patched = {name: vars(broker)[name] for name in vars(broker).keys() & self._own}

    @classmethod
    def of(cls, broker: Any) -> "BrokerHook":
        """The broker's hook, or a new one that `join` will install."""
        hook = getattr(broker.next, "__self__", None)
        return hook if isinstance(hook, cls) else cls(broker)

    def join(self, client: Client) -> None:
        """Call the client from the next turn on."""
        self._clients.append(client)
        for name in self._SHADOWED:
            setattr(self.broker, name, getattr(self, name))

    def leave(self, client: Client) -> None:
        """The last client to leave gives the broker its own methods back."""
        self._clients.remove(client)
        if not self._clients:
            self._remove()

    def own_scheme(self, feed: Any) -> Any:
        """The commission scheme that the user gave the broker for this feed."""
        return self._own["getcommissioninfo"](feed)

    def _remove(self) -> None:
        for name in self._SHADOWED:
            vars(self.broker).pop(name, None)
        vars(self.broker).update(self._patched)

    def start(self) -> None:
        """A new run, after one that an exception ended."""
        self._remove()
        self.broker.start()

    def next(self) -> None:
        for client in self._clients:
            client.before_fills()
        self._own["next"]()
        for client in self._clients:
            client.after_fills()

    def getcommissioninfo(self, data: Any) -> Any:
        return self._filling or self.holding.get(data) or self._own["getcommissioninfo"](data)

    def _try_exec(self, order: Any) -> None:
        if (handling := self.handling.get(order.ref)) is None:
            self._own["_try_exec"](order)
        elif handling.fillable:
            broker, feed, bits = self.broker, order.data, order.executed.exbits
            seen, interest = len(bits), broker.d_credit.get(feed, 0.0)
            changes = _corrections(broker.p, order)
            before = {name: getattr(broker.p, name) for name in changes}
            self._filling = scheme = _Scheme(self.getcommissioninfo(feed), handling.charge)
            vars(broker.p).update(changes)
            try:
                self._own["_try_exec"](order)
            finally:
                vars(broker.p).update(before)
                self._filling = None
            if len(bits) > seen:
                booked = bits[-1].comm - (interest - broker.d_credit.get(feed, 0.0))
                handling.paid += scheme.paid_for(bits[-1].size) or booked


def _corrections(params: Any, order: Any) -> dict[str, Any]:
    """The broker's params under which this order fills as a real one would."""
    changes: dict[str, Any] = {"coc": False} if params.coc else {}
    if order.exectype == order.Historical:
        changes["filler"] = None
    if params.slip_perc or params.slip_fixed:
        feed = order.data
        if not feed.high[0] > feed.low[0]:  # there is no range to cap slippage at
            changes |= {"slip_match": True, "slip_out": True}
        if (feed.open[0] if order.exectype == order.Market else order.created.price) < 0.0:
            changes["slip_perc"] = -params.slip_perc
    return changes
