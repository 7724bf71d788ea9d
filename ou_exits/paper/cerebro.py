"""Running the strategy in a Cerebro on a stream of bars, from where its journal ends."""

import itertools
from collections.abc import Iterator
from typing import Any

import backtrader as bt

from ou_exits.backtrader import OUStrategy
from ou_exits.backtrader.runner import new_cerebro
from ou_exits.backtrader.times import from_micros
from ou_exits.errors import DataError
from ou_exits.marketdata.cleaning import FIELDS
from ou_exits.paper.bars import WARM_UP, Bar, stamp_of
from ou_exits.paper.journal.recorder import Recorder, Watcher
from ou_exits.paper.journal.writer import Journal
from ou_exits.trading.sessions import session_zone

LOOKBACK = 1000  # bars that a subclass can see, and that rebuild its indicators on resuming


class _Cursor:
    """The bar that all legs show."""

    bar: Bar

    def __init__(self, bars: Iterator[Bar]) -> None:
        self._bars, self.ended = bars, False

    def advance(self) -> None:
        if (bar := next(self._bars, None)) is None:
            self.ended = True
        else:
            self.bar = bar


class _Leg(bt.feed.DataBase):
    """It blocks until a bar comes, so Cerebro never spins, nor tries orders on an old bar."""

    params = (("cursor", None), ("leg", 0))

    def islive(self) -> bool:
        return True

    def _load(self) -> bool:
        cursor, leg = self.p.cursor, self.p.leg
        if leg == 0:
            cursor.advance()
        if cursor.ended:
            return False
        self.lines.datetime[0] = from_micros(cursor.bar.time)
        for name, price in zip(FIELDS, cursor.bar.prices[leg * len(FIELDS) :], strict=False):
            getattr(self.lines, name)[0] = price
        return True


def trade_stream(
    bars: Iterator[Bar], journal: Journal, strategy: type[OUStrategy], watcher: Watcher | None
) -> None:
    """Trade and record `bars`, which follow the journal's last, until they end."""
    header = journal.header
    assert header
    zone = header.zone
    lookback = 1 if strategy is OUStrategy else LOOKBACK
    recorded = journal.latest_bars(lookback)
    cursor = _Cursor(itertools.chain(recorded, bars))

    class Journaled(strategy):  # type: ignore[misc, valid-type]
        def _start(self) -> None:
            super()._start()
            self._zone = session_zone(self.settings, stamp_of(0, zone).tz)
            self._recorder = Recorder(self, journal, watcher)

        def qbuffer(self, *arguments: Any, **options: Any) -> None:
            super().qbuffer(*arguments, **options)
            for feed in self.datas:
                feed.minbuffer(lookback)

        def _on_bar(self, may_enter: bool) -> None:
            bar, seen = cursor.bar, len(self.data)
            if seen <= len(recorded):  # shown to the feeds again, but never decided again
                if seen == len(recorded):
                    self._legs.read()
                    self._recorder.restore(bar)
                return
            super()._on_bar(may_enter and bar.arrival != WARM_UP)
            if self._decided is None:
                raise DataError(
                    f"The bar of {stamp_of(bar.time, zone)} is under a millisecond after "
                    "the one before, and Backtrader cannot tell them apart. Resample the bars."
                )

        def _next_analyzers(self, *arguments: Any, **options: Any) -> None:
            if self._decided:  # only now, since a subclass's `next` may close the position
                self._recorder.record(cursor.bar, self._decided[1])
            self._closing = False  # a recorded bar that is shown again closes nothing
            super()._next_analyzers(*arguments, **options)

    feeds = [_Leg(cursor=cursor, leg=leg) for leg in range(len(header.names))]
    new_cerebro(feeds, header.settings, Journaled, exactbars=1).run()
