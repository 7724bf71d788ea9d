"""Live sources as one stream: legs matched by time, and each bar marked by how it came."""

import dataclasses
import time
from collections.abc import Iterator, Sequence

import numpy as np

from ou_exits.errors import DataError
from ou_exits.marketdata import Market
from ou_exits.marketdata.cleaning import FIELDS
from ou_exits.marketdata.notes import counted, show_time
from ou_exits.paper.bars import LATE, LIVE, WARM_UP, Bar, legs_of, stamp_of
from ou_exits.paper.journal.header import Header
from ou_exits.paper.journal.writer import Journal
from ou_exits.paper.sources.base import Source
from ou_exits.paper.sources.polling import OVERLAP, Poller
from ou_exits.paper.stopping import Stopper
from ou_exits.trading.bars import check_market

HISTORY_WINDOWS = 4  # asked of a source: one for the calibrator, the rest for the forecast's record


class LiveBars:
    """Iterates over the bars that the journal lacks, waiting for each."""

    def __init__(
        self, sources: Sequence[Source], asked: Header, journal: Journal, stopper: Stopper
    ) -> None:
        self._asked, self._journal, self._stopper = asked, journal, stopper
        history = HISTORY_WINDOWS * asked.settings.window
        self._early_warnings: list[tuple[str, str]] = []
        recorded, zone = journal.latest_bars(OVERLAP), (journal.header or asked).zone
        self._pollers = []
        for leg, source in enumerate(sources):
            part = slice(leg * len(FIELDS), (leg + 1) * len(FIELDS))
            rows = [(bar.time, list(bar.prices[part])) for bar in recorded]
            self._pollers.append(Poller(source, rows, zone, history))
            source._listener = self._note

    def __iter__(self) -> Iterator[Bar]:
        pollers = self._pollers
        while True:
            for poller in pollers:
                poller.poll(self._stopper)
            if all(poller.answered for poller in pollers):
                yield from self._marked(self._matched())
                if any(poller.source.finished and not poller.fresh for poller in pollers):
                    return
            self._stopper.sleep(min(poller.due for poller in pollers) - time.monotonic())

    def _note(self, kind: str, message: str) -> None:
        if self._journal.header:
            self._journal.count_warning(kind, message)
        else:
            self._early_warnings.append((kind, message))

    def _matched(self) -> list[Bar]:
        """Take the stamps that all legs have. One that a leg has passed over can never match."""
        pollers, bars = self._pollers, []
        lone: list[list[int]] = [[] for _ in pollers]
        while all(poller.fresh for poller in pollers):
            stamps = [poller.fresh[0][0] for poller in pollers]
            if stamps[0] == stamps[-1]:
                _, legs, missed = zip(*(poller.fresh.popleft() for poller in pollers), strict=True)
                prices = [price for leg in legs for price in leg]
                bars.append(Bar(stamps[0], prices, LATE if any(missed) else LIVE))
            else:
                behind = stamps.index(min(stamps))
                lone[behind].append(pollers[behind].fresh.popleft()[0])
        for poller, stamps in zip(pollers, lone, strict=True):
            if stamps:
                poller.source.warn(
                    f"skipped {counted(len(stamps), 'bar')} that the other leg lacks, last that "
                    f"of {show_time(stamp_of(stamps[-1], poller.zone))}.",
                    "unaligned",
                )
        return bars

    def _marked(self, bars: list[Bar]) -> Iterator[Bar]:
        if self._journal.header is None or (bars and not self._journal.bar_count()):
            self._begin(bars)
        assert self._journal.header
        warm_until = self._journal.header.warm_until
        for bar in bars:
            backlog = bar is not bars[-1]
            if warm_until is not None and bar.time <= warm_until:
                yield bar._replace(arrival=WARM_UP, backlog=backlog)
            else:
                yield bar._replace(arrival=LATE if backlog else bar.arrival, backlog=backlog)

    def _begin(self, bars: list[Bar]) -> None:
        """Fix what is history before any of it is recorded, so that a restart cannot trade it."""
        first, last = self._pollers[0], self._pollers[-1]
        if bars and (first.zone is None) != (last.zone is None):
            raise DataError(
                f"Only one of {first.source.name} and {last.source.name} has a time zone, so their "
                "bars cannot be matched. Give the missing one with --tz (tz=)."
            )
        header = self._journal.header
        if header is None:
            header = dataclasses.replace(self._asked, warm_until=bars[-1].time if bars else None)
            if (lacking := header.settings.window - len(bars)) > 0:
                first.source.warn(
                    f"the history has {counted(len(bars), 'bar')}, so the first estimate needs "
                    f"{lacking:,} more.",
                    "short_history",
                )
        if len(bars) >= OVERLAP:
            columns = np.array([bar.time for bar in bars]), np.array([bar.prices for bar in bars])
            check_market(Market(legs_of(*columns, None), header.names, ()), header.settings)
        self._journal.write_header(dataclasses.replace(header, zone=first.zone))
        while self._early_warnings:
            self._note(*self._early_warnings.pop(0))
