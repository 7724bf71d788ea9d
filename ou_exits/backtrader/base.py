"""What OUStrategy and OUPortfolio share: a book, its hooks, and its place in a Cerebro."""

import dataclasses
import math
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import backtrader as bt
import numpy as np

from ou_exits.backtrader import internals
from ou_exits.backtrader.bars import PreloadedBars, StreamedBars
from ou_exits.backtrader.brokers.live import Live
from ou_exits.backtrader.brokers.simulated import Simulated
from ou_exits.backtrader.brokers.terms import OwnTerms, in_mandate, own_terms
from ou_exits.backtrader.driver import Driver
from ou_exits.backtrader.feed import zone_of
from ou_exits.backtrader.plan import Plan, adopt, plan_of
from ou_exits.book.desk import Desk
from ou_exits.book.mandate import Mandate, terms_for
from ou_exits.book.run import Run
from ou_exits.errors import DataError, OUExitsWarning, SettingsError, suggest
from ou_exits.marketdata import Market
from ou_exits.settings import NAMES, Settings, warn_of_ignored, with_changes
from ou_exits.trading.records import BARRED, CLEAR, FILTER

_PARAMS = tuple(name for name in NAMES if name != "cash")
_HOOKS = ("allow_entry", "adjust_plan", "next")


class OwnCerebro(bt.Cerebro):
    """A Cerebro that we set up, for settings that have had their warnings."""


class BookStrategy(internals.WrappedStrategy):
    """Trades a book. A subclass says which feeds are its instruments, and what its mandate is."""

    params = (("settings", None), *((name, None) for name in _PARAMS))
    _defaults: ClassVar[dict[str, Any]] = {}
    _driver: Driver | None = None
    _reporting = False  # an analyzer wants the run

    def __init__(self, **unknown: Any) -> None:
        for name in unknown:
            if name == "cash":
                raise SettingsError(
                    "In a Cerebro, cash is the broker's. Use cerebro.broker.setcash."
                )
            known = suggest(name, internals.param_names(self))
            raise SettingsError(f"There is no setting {name!r}. {known}")
        for name in _PARAMS:
            setattr(self.p, name, getattr(self.settings, name))

    @cached_property
    def settings(self) -> Settings:
        """The settings in force. From the start of a run they include the broker's own costs."""
        return self._asked()

    def allow_entry(self, plan: Plan) -> bool:
        """Return False to skip a trade that has passed the gate and can pay its costs."""
        return True

    def adjust_plan(self, plan: Plan) -> Plan:
        """Return the plan to trade, such as `plan.replace(take=0.8)`."""
        return plan

    def prenext(self) -> None:
        self._on_bar()  # some feed has not begun, or some indicator is still warming up

    def next(self) -> None:
        self._on_bar()

    def close(self, data: Any = None, size: float | None = None, **how: Any) -> Any:
        """Leave on the next bar every trade, or those with a leg in `data`, with all their legs.

        On a feed that the strategy does not trade, it is Backtrader's.
        """
        instruments = range(len(self._feeds)) if data is None else self._instruments(data)
        if not instruments or size is not None or how:
            return super().close(data, size, **how)
        self._closing.update(instruments)
        if self._driver and not self._driver.due and self._decided_at == self._lengths():
            self._close_if_asked(self._driver)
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

    # What a subclass supplies.

    def _asked(self) -> Settings:
        given = {name: value for name in _PARAMS if (value := getattr(self.p, name)) is not None}
        return with_changes(self.p.settings, given, **self._defaults)

    def _choose_feeds(self) -> tuple[list[Any], list[str]]:
        """The feeds to trade, and their names."""
        raise NotImplementedError

    def _mandate(self, settings: Settings) -> Mandate:
        raise NotImplementedError

    def _agree(self, settings: Settings, own: Sequence[OwnTerms]) -> tuple[Settings, Mandate]:
        """The settings and mandate with the broker's terms laid over them."""
        return in_mandate(settings, self._mandate(settings), own)

    def _new_desk(self, mandate: Mandate) -> Desk:
        return Desk(mandate, self.settings, self._names, zone_of(self._feeds[0]))

    def _shared_bars_only(self) -> bool:
        return False

    # The run.

    def _before_start(self) -> None:
        self._feeds, self._names = self._choose_feeds()
        if any(feed.replaying for feed in self._feeds):
            raise DataError(
                "A replayed feed delivers unfinished bars. Use cerebro.resampledata in its place."
            )
        if not isinstance(self.env, OwnCerebro):
            warn_of_ignored(self.settings)
        self._hook, self._stated = internals.BrokerHook.of(self.broker), self.settings
        stated = terms_for(self._mandate(self._stated), self._stated)
        self._own = [own_terms(self._hook, feed, stated[n]) for n, feed in enumerate(self._feeds)]
        self.settings, self._agreed = self._agree(self._stated, self._own)
        self._closing: set[int] = set()
        self._decided_at: list[int] | None = None
        self._lines = [feed.lines.datetime for feed in self._feeds]

    def _after_start(self) -> None:
        if not (cash := float(self.broker.getvalue())) > 0.0:
            raise SettingsError(f"The broker's account is worth {cash:g}. Use broker.setcash.")
        self.settings = self.settings.replace(cash=cash)
        desk, feeds, together = self._new_desk(self._agreed), self._feeds, self._shared_bars_only()
        simulated = isinstance(self.broker, bt.BackBroker)
        bars: PreloadedBars | StreamedBars | None = None
        if internals.all_preloaded(self.env):
            bars = PreloadedBars.of(feeds, self._names, desk, together)
        bars = bars or StreamedBars(feeds, self._names, desk, together)
        execution = (Simulated if simulated else Live)(
            self, self._hook, feeds, desk.book, self._own
        )
        self._driver = Driver(desk, bars, execution, self._review, self._own_size)
        if self._reporting:
            self._driver.keep_history()
        self._hooked = any(getattr(type(self), n) is not getattr(BookStrategy, n) for n in _HOOKS)
        warms_up = max(internals.warm_ups(self)) > 1
        self._driver.reviewed = self._hooked or warms_up or self._has_sizer()
        self._hook.join(self._driver)

    def _before_stop(self) -> None:
        assert self._driver
        self._hook.leave(self._driver)
        self._driver.execution.finish()
        self._market: Market = self._driver.bars.finish()

    def _finished_run(self) -> Run | None:
        """None if no bar was decided."""
        driver = self._driver
        if not (driver and driver.equity and self._decided_at):
            return None
        chunk = driver.chunk._replace(quotes=driver.chunk.quotes[: driver.i + 1])
        run = driver.book.finish(self._market, "backtrader", np.array(driver.equity), chunk)
        execution = driver.execution
        if not execution.fees.measured:
            return run
        own = [terms | execution.fees.averages(n) for n, terms in enumerate(self._own)]
        for n in execution.curves.schemes:
            own[n]["multiplier"] = abs(float(run.terms["multiplier"][n]))
        settings, mandate = self._agree(self._stated.replace(cash=run.settings.cash), own)
        return dataclasses.replace(run, settings=settings, mandate=mandate)

    def _on_bar(self) -> None:
        driver = self._driver
        if driver and driver.due:
            driver.decide(self._may_enter())
            self._decided_at = self._lengths()
            self._close_if_asked(driver)

    def _after_next(self) -> None:
        driver = self._driver
        if driver and driver.due:  # a subclass's `next` did not call super()
            driver.decide(may_enter=False)
            self._close_if_asked(driver)
        elif driver and driver.i < 0:
            self._closing.clear()

    def _may_enter(self) -> bool:
        return True

    def _lengths(self) -> list[int]:
        return [line.lencount for line in self._lines]

    def _close_if_asked(self, driver: Driver) -> None:
        if self._closing:
            driver.leave(self._closing)
            self._closing.clear()

    def _instruments(self, data: Any) -> list[int]:
        feed = self.getdatabyname(data) if isinstance(data, str) else data
        return [n for n, own in enumerate(self._feeds) if own is feed]

    def _check_order(self, data: Any) -> None:
        ours = self._driver and self._driver.execution.sending
        if not ours and self._instruments(self.data if data is None else data):
            warnings.warn(
                f"{type(self).__name__} does not follow your own orders on a feed that it trades, "
                "so its trades will not match the account. Use the hooks, or a plain self.close().",
                OUExitsWarning,
                stacklevel=3,
            )

    def _review(self, s: int) -> int:
        """Put spread `s`'s proposal to the hooks. Return what blocks it."""
        assert self._driver
        book = self._driver.book
        if self._warming_up(book.rows[s].legs):
            return BARRED
        if not self._hooked:
            return CLEAR
        trade = book.state.trades[s]
        proposed = plan_of(trade, book.rows[s].name)
        if not self.allow_entry(proposed):
            return FILTER
        if (plan := self.adjust_plan(proposed)) != proposed:
            adopt(trade, proposed, plan, self.settings.monitor == "intrabar")
        return CLEAR

    def _warming_up(self, legs: Sequence[int]) -> bool:
        """Whether an indicator of these legs or of an untraded feed has no value yet.

        Hooks also wait for an untraded feed to begin: until then it shows its last bar.
        """
        others = {id(feed) for n, feed in enumerate(self._feeds) if n not in legs}
        return any(
            len(feed) < needed and (needed > 1 or self._hooked) and id(feed) not in others
            for feed, needed in zip(self.datas, internals.warm_ups(self), strict=True)
        )

    def _has_sizer(self) -> bool:
        """Whether the user gave this strategy a sizer. One for another strategy does not count."""
        sizer, sizers = self.getsizer(), self.env.sizers
        place = next(at for at, each in enumerate(self.env.runningstrats) if each is self)
        default = type(sizer) is bt.sizers.FixedSize and sizer.p.stake == 1
        return not default or None in sizers or place in sizers

    def _own_size(self, s: int) -> float:
        """The first leg's size by the user's sizer, or NaN."""
        if not self._has_sizer():
            return math.nan
        assert self._driver
        book = self._driver.book
        feed, buying = self._feeds[book.rows[s].legs[0]], book.state.trades["side"][s] > 0
        return abs(float(self.getsizing(feed, bool(buying)) or 0.0))
