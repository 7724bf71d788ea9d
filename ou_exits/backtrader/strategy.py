"""The Backtrader strategy."""

import math
import warnings
from functools import cached_property
from typing import Any

import backtrader as bt

from ou_exits._compiled.records import Record
from ou_exits.backtrader.costs import Terms
from ou_exits.backtrader.execution import Execution
from ou_exits.backtrader.legs import Legs, Prices, zone_of
from ou_exits.backtrader.plan import Plan, adopt, plan_of
from ou_exits.calibration.stream import check_logarithms
from ou_exits.errors import DataError, OUExitsWarning, SettingsError
from ou_exits.settings import NAMES, Settings, check_names, with_changes
from ou_exits.trading.decision import LEAVE, PROPOSE
from ou_exits.trading.records import FILTER, FLAT
from ou_exits.trading.sessions import session_zone, utc_offset
from ou_exits.trading.stepping import Stepper
from ou_exits.trading.trader import Observer, Trader

_PARAMS = tuple(name for name in NAMES if name != "cash")


class OUStrategy(bt.Strategy):
    """Trades the mispricing of the first feed, or of the first two as a pair.

    Its params are the fields of `Settings` (except `cash`, which is the broker's), laid over an
    optional `settings=`. With `legs=1` a second feed is not traded. A subclass may override
    `allow_entry` and `adjust_plan`; if it overrides `next` or `prenext` it calls `super()`.
    """

    params = (("settings", None), ("legs", None), *((name, None) for name in _PARAMS))

    def __init__(self, **unknown: Any) -> None:
        check_names(unknown)
        if unknown:
            raise SettingsError("In a Cerebro, cash is the broker's. Use cerebro.broker.setcash.")
        for name in _PARAMS:
            setattr(self.p, name, getattr(self.settings, name))

    @cached_property
    def settings(self) -> Settings:
        """The settings in force. From the start of a run they include the broker's own costs."""
        given = {name: value for name in _PARAMS if (value := getattr(self.p, name)) is not None}
        return with_changes(self.p.settings, given)

    def allow_entry(self, plan: Plan) -> bool:
        """Return False to skip a trade that has passed the gate and can pay its costs."""
        return True

    def adjust_plan(self, plan: Plan) -> Plan:
        """Return the plan to trade, such as `plan.replace(take=0.8)`."""
        return plan

    def prenext(self) -> None:
        self._on_bar(may_enter=False)  # a subclass's indicators are still warming up

    def next(self) -> None:
        self._on_bar(may_enter=True)

    def close(self, data: Any = None, size: float | None = None, **how: Any) -> Any:
        """Leave the trade on the next bar, every leg of it. On other feeds it is Backtrader's."""
        if not self._trades_in(data) or size is not None or how:
            return super().close(data, size, **how)
        self._closing = True
        if self._decided_at == len(self):
            self._close_if_asked()
        return None

    def buy(self, data: Any = None, *arguments: Any, **how: Any) -> Any:
        self._check_order(data)
        return super().buy(data, *arguments, **how)

    def sell(self, data: Any = None, *arguments: Any, **how: Any) -> Any:
        self._check_order(data)
        return super().sell(data, *arguments, **how)

    def getwriterinfo(self) -> Any:
        # Cerebro asks even when it has no writer, and the answer holds the analyzer's whole report.
        return super().getwriterinfo() if self.env.runwriters else {}

    # Backtrader's own `_start` and `_stop` are used so that a subclass keeps `start` and `stop`.
    def _start(self) -> None:
        count = self.p.legs or len(self.datas)
        if count not in (1, 2) or count > len(self.datas):
            raise SettingsError(
                f"OUStrategy trades one feed or two, and has {len(self.datas)} with "
                f"legs={self.p.legs}. Set legs=1 or legs=2 to trade the first one or two."
            )
        self._feeds = self.datas[:count]
        self._legs = Legs(self._feeds)
        self._terms = Terms(self.broker, self._feeds, self.settings)
        self.settings = self._terms.settings
        self._zone = session_zone(self.settings, zone_of(self._feeds[0]))
        self._observer = Observer(self.settings, count)
        self._trader = Trader(self.settings, count)
        self._execution = Execution(self, self._feeds, self._trader)
        self._stepper = Stepper(self._observer, self._trader)
        self._closed: list[Record] = []
        self._decided: tuple[Prices, float] | None = None  # this step's bar and equity
        self._decided_at, self._closing = -1, False
        super()._start()

    def _stop(self) -> None:
        super()._stop()
        self._terms.withdraw()

    def _on_bar(self, may_enter: bool) -> None:
        self._decided = None
        if (prices := self._legs.read()) is None:
            return
        self._write_bar(prices, may_enter)
        stepper, execution = self._stepper, self._execution
        engaged = self._trader.state["phase"] != FLAT
        if engaged and (closed := execution.settle(stepper.bar)) is not None:
            self._closed.append(closed)
        equity = float(self.broker.getvalue())
        action = stepper.decide(equity)
        if action == PROPOSE:
            if self._review() and stepper.confirm(self._own_size()):
                execution.enter()
        elif engaged:
            execution.work(action == LEAVE)
        self._decided, self._decided_at = (prices, equity), self.lines.datetime.lencount
        self._close_if_asked()

    def _close_if_asked(self) -> None:
        if self._closing:
            self._closing = False
            self._execution.leave()

    def _trades_in(self, data: Any) -> bool:
        feed = self.getdatabyname(data) if isinstance(data, str) else data
        return feed is None or any(feed is leg for leg in self._feeds)

    def _check_order(self, data: Any) -> None:
        if self._trades_in(data) and not self._execution.orders.sending:
            warnings.warn(
                "OUStrategy does not follow your own orders on a feed that it trades, so its "
                "trades will not match the account. Use the hooks, or a plain self.close().",
                OUExitsWarning,
                stacklevel=3,
            )

    def _write_bar(self, prices: Prices, may_enter: bool) -> None:
        time, high, low, open_a, open_b, close_a, close_b = prices
        ranges = high + low if self.settings.monitor == "intrabar" else 0.0
        if not math.isfinite(open_a + open_b + close_a + close_b + ranges):
            raise DataError(
                f"The bar of {self._feeds[0].datetime.datetime()} lacks a price, so an order could "
                "fill at NaN. Load the bars with BarFeed, which takes gaps and close-only series."
            )
        if self.settings.log_prices:
            check_logarithms(min(prices[3:]))
        clock = time if self._zone is None else time + utc_offset(self._zone, time)
        bar = time, clock, high, low, 0, 0, not may_enter, 0, prices[3:5], prices[5:]
        self._stepper.bars[0] = bar

    def _review(self) -> bool:
        """Put the proposed trade to the hooks."""
        proposed = plan_of(self._trader.trade)
        if not self.allow_entry(proposed):
            self._trader.state["blocked"][FILTER] += 1
            return False
        if (plan := self.adjust_plan(proposed)) != proposed:
            adopt(self._trader.trade, proposed, plan)
        return True

    def _own_size(self) -> float:
        """The first leg's size by the user's sizer, or NaN if they have set none."""
        sizer = self.getsizer()
        default = type(sizer) is bt.sizers.FixedSize and sizer.p.stake == 1
        if default and not self.env.sizers:
            return math.nan
        return abs(float(self.getsizing(self._feeds[0], self._trader.trade["side"] > 0) or 0.0))
