"""Paper trading a user's subclass of OUStrategy, in a Cerebro that starts where its journal ends.

The feeds first show the latest recorded bars again, which rebuilds the subclass's indicators.
Nothing is decided on those. On the last of them the broker is given the book's account.
"""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import backtrader as bt

from ou_exits.backtrader import internals
from ou_exits.backtrader.runner import new_cerebro
from ou_exits.backtrader.times import from_micros
from ou_exits.book.state import Chunk
from ou_exits.marketdata.cleaning import FIELDS
from ou_exits.paper.bars import JoinedBar
from ou_exits.paper.desk import PaperDesk
from ou_exits.paper.journal.writer import Journal
from ou_exits.paper.recorder import RESUMED, Recorder
from ou_exits.settings import Settings

LOOKBACK = 1000  # bars that a subclass can see, and that rebuild its indicators on resuming


class _Cursor:
    """The bar that all legs show, and the strategy's source of chunks."""

    bar: JoinedBar
    recorder: Recorder

    def __init__(self, journal: Journal, bars: Iterator[JoinedBar]) -> None:
        times, prices, *_ = journal.bars(LOOKBACK)
        shown_again = map(JoinedBar, times.tolist(), prices, itertools.repeat(RESUMED))
        self._bars, self.recorded, self.ended = (
            itertools.chain(shown_again, bars),
            len(times),
            False,
        )

    def advance(self) -> None:
        if (bar := next(self._bars, None)) is None:
            self.ended = True
        else:
            self.bar = bar

    def next(self) -> tuple[Chunk, int] | None:
        return None if self.bar.arrival == RESUMED else (self.recorder.desk.take(self.bar), 0)

    def finish(self) -> None:
        """The journal has the bars."""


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
        for name, price in zip(FIELDS, cursor.bar.prices[leg].tolist(), strict=False):
            getattr(self.lines, name)[0] = price
        return True


def _follow_settings(journal: Journal, in_force: Settings) -> None:
    """A subclass may have params of its own, which the journal's reader needs too."""
    old = journal.header
    assert old
    if in_force == old.in_force:
        return
    asked = old.settings.to_dict()
    own = {name: value for name, value in in_force.to_dict().items() if value != asked[name]}
    header = dataclasses.replace(old, own_settings=own)
    if journal.state() is None:
        journal.write_header(header)
        return
    desk = PaperDesk(header)
    desk.observe_again(journal.bars())
    desk.restore_book(journal)
    journal.replace_header(header, *desk.save())


def trade_in_cerebro(
    bars: Iterator[JoinedBar], journal: Journal, strategy: Any, new_recorder: Callable[[], Recorder]
) -> Recorder:
    """Trade and record `bars`, which follow the journal's last, until they end."""
    header, cursor = journal.header, _Cursor(journal, bars)
    assert header

    class Journaled(strategy):
        def _new_desk(self, mandate: Any) -> PaperDesk:
            _follow_settings(journal, self.settings)
            cursor.recorder = new_recorder()
            return cursor.recorder.desk

        def _after_start(self) -> None:
            super()._after_start()
            self._driver.bars = cursor

        def _after_next(self) -> None:
            """Only now, since the subclass's `next` may close the position."""
            super()._after_next()
            if cursor.bar.arrival != RESUMED:
                cursor.recorder.desk.end(cursor.bar)
                cursor.recorder.record(cursor.bar)
                internals.forget_finished(self)
            elif len(self.data) == cursor.recorded:
                cursor.recorder.restore()
                self._driver.resume()
                internals.reopen_trades(self)

        def qbuffer(self, *arguments: Any, **options: Any) -> None:
            super().qbuffer(*arguments, **options)
            for feed in self.datas:
                feed.minbuffer(LOOKBACK)

    feeds = [_Leg(cursor=cursor, leg=leg) for leg in range(len(header.names))]
    new_cerebro(feeds, header.settings, Journaled, exactbars=1).run()
    return cursor.recorder
