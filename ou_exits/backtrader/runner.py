"""Running a strategy over a market in a Cerebro of our own."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import backtrader as bt

from ou_exits._io.progress import Advance, reporting
from ou_exits.backtrader.analyzer import OUAnalyzer
from ou_exits.backtrader.base import BookStrategy, OwnCerebro
from ou_exits.backtrader.brokers.terms import Marked
from ou_exits.backtrader.feed import BarFeed
from ou_exits.backtrader.internals import QuietBroker, feed_name
from ou_exits.backtrader.strategy import OUStrategy
from ou_exits.book.mandate import Mandate, single_mandate
from ou_exits.book.run import Run
from ou_exits.book.tape import check_market
from ou_exits.errors import SettingsError
from ou_exits.marketdata import Market
from ou_exits.settings import Settings

_LONG_RUN = 50_000  # bars of all feeds; a shorter run shows no progress
_LABEL = 'Backtrader (--engine fast, or engine="fast", is far quicker)'


class _Mandated(BookStrategy):
    """Trades a mandate that is already made, whose instruments are the feeds."""

    params = (("mandate", None),)

    def _choose_feeds(self) -> tuple[list[Any], list[str]]:
        return list(self.datas), [feed_name(feed) for feed in self.datas]

    def _mandate(self, settings: Settings) -> Mandate:
        return self.p.mandate


class _Progress(bt.Analyzer):
    params = (("advance", None), ("bars", 0))

    def start(self) -> None:
        self._done = 0

    def next(self) -> None:
        self._done += 1
        if not self._done % 64 or self._done == self.p.bars:
            self.p.advance(self._done, self.p.bars)


def strategy_class(strategy: Any) -> type[OUStrategy]:
    """A user's `strategy=` argument, which is None for OUStrategy itself."""
    if strategy is None:
        return OUStrategy
    if not (isinstance(strategy, type) and issubclass(strategy, OUStrategy)):
        raise SettingsError(f"strategy must be a subclass of OUStrategy, not {strategy!r}.")
    return strategy


def new_cerebro(
    feeds: Sequence[Any],
    settings: Settings,
    strategy: type[OUStrategy] = OUStrategy,
    mandate: Mandate | None = None,
    **options: Any,
) -> Any:
    """A Cerebro whose broker asks no margin, so that only the settings limit a position."""
    cerebro = OwnCerebro(stdstats=False, **options)
    cerebro.broker = QuietBroker()
    cerebro.broker.setcash(settings.cash)
    cerebro.broker.addcommissioninfo(Marked())
    for feed in feeds:
        cerebro.adddata(feed, name=feed.market.names[0] if mandate else None)
    if mandate:
        cerebro.addstrategy(_Mandated, settings=settings, mandate=mandate)
    else:
        cerebro.addstrategy(
            strategy, settings=settings, **({"legs": len(feeds)} if feeds[2:] else {})
        )
    return cerebro


def run_backtrader(
    market: Market,
    settings: Settings,
    strategy: type[OUStrategy] = OUStrategy,
    mandate: Mandate | None = None,
    progress: bool | Advance = False,
) -> Run:
    """Trade a market in Backtrader: the mandate's spreads, or else all its instruments as one."""
    if mandate is None:
        single_mandate(market.names, settings)  # its objections come before those to the prices
    check_market(market, settings)
    feeds = [
        BarFeed(Market((leg.dropna(subset="close") if leg["close"].hasnans else leg,), (name,), ()))
        for leg, name in zip(market.legs, market.names, strict=True)
    ]
    cerebro, bars = new_cerebro(feeds, settings, strategy, mandate), len(market.legs[0])
    cerebro.addanalyzer(OUAnalyzer)
    shown = progress if callable(progress) else progress and bars * len(feeds) >= _LONG_RUN
    with reporting(shown, _LABEL) as advance:
        if shown:
            cerebro.addanalyzer(_Progress, advance=advance, bars=bars)
        (finished,) = cerebro.run()
    if (run := finished.analyzers[0]._run) is None:
        raise SettingsError(f"{strategy.__name__} decided on no bar. Its next must call super().")
    return dataclasses.replace(run, market=market) if len(run.equity) == bars else run
