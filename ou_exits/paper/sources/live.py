"""Live sources as one stream: instruments matched by time, and each bar marked by how it came."""

import dataclasses
import math
import time
from collections.abc import Iterator, Sequence

import numpy as np

from ou_exits.book.tape import check_market
from ou_exits.errors import DataError, OUExitsError
from ou_exits.marketdata import Market
from ou_exits.marketdata.notes import counted
from ou_exits.paper.bars import CLOSE, LATE, LIVE, WARM_UP, JoinedBar, legs_of
from ou_exits.paper.journal.header import Header
from ou_exits.paper.journal.writer import Journal
from ou_exits.paper.sources.base import Source, announce, gone
from ou_exits.paper.sources.basis import LOOKBACK, OVERLAP, Basis
from ou_exits.paper.sources.matching import RollCall, shared_bars
from ou_exits.paper.sources.polling import Poller, Row
from ou_exits.paper.stopping import Stopper

HISTORY_WINDOWS = 4  # asked of a source: one for the estimator, the rest for the forecast's record
_TRIES = 4  # that a portfolio's first start, or a run that ends when caught up, gives a source


class _Gone(Source):
    finished = True

    def fetch(self, after: object, history: int) -> None:
        return None


class LiveBars:
    """Iterates over the bars that the journal lacks, waiting for each unless it runs `once`."""

    def __init__(
        self,
        sources: Sequence[Source],
        asked: Header,
        journal: Journal,
        stopper: Stopper,
        once: bool = False,
        wait: float | None = None,
    ) -> None:
        self._asked, self._journal, self._stopper, self._once = asked, journal, stopper, once
        self._early_warnings: list[tuple[str, str]] = []
        header, settings = journal.header or asked, asked.settings
        history = HISTORY_WINDOWS * (
            settings.window if header.mandate.spreads else settings.formation
        )
        if header.portfolio is not None:
            named = {source.instrument: source for source in sources}
            sources = [named.get(name) or _Gone() for name in header.names]
            for kind, message in gone(list(named), header.names):
                announce(message, kind, self._note)
        recorded = journal.bars(LOOKBACK) if journal.header else None
        self._pollers, self._errors = [], list[OUExitsError]()
        for at, (name, source) in enumerate(zip(header.names, sources, strict=True)):
            rows = []
            if recorded:
                own = np.flatnonzero(np.isfinite(recorded.prices[:, at, CLOSE]))[-OVERLAP:]
                rows = [Row(int(recorded.times[i]), recorded.prices[i, at].copy()) for i in own]
            basis = Basis(*header.bases.get(name, ()))
            self._pollers.append(Poller(source, rows, basis, header.zone, history))
            source._listener = self._note
        past = recorded.times.tolist() if recorded else []
        self._roll = None if header.portfolio is None else RollCall(self._pollers, past, wait)

    def __iter__(self) -> Iterator[JoinedBar]:
        pollers, roll = self._pollers, self._roll
        while True:
            asked_at = time.monotonic()
            for poller in pollers:
                self._poll(poller)
            if all(map(self._has_answered, pollers)):
                yield from self._marked(roll.bars(asked_at) if roll else shared_bars(pollers))
                ended = [poller.finished and not poller.fresh for poller in pollers]
                if all(ended) if roll else any(ended):
                    return
            due = min(roll.due if roll else math.inf, *(poller.due for poller in pollers))
            self._stopper.sleep(due - time.monotonic())

    def _poll(self, poller: Poller) -> None:
        """In a portfolio, a source that fails for good is absent from then on.

        At the first start, a named leg that fails is more likely mistyped.
        """
        try:
            poller.poll(self._stopper)
            if self._once and poller.failures >= _TRIES:
                raise DataError(f"{poller.source.name} failed {_TRIES} times. Run again later.")
        except OUExitsError as error:
            self._errors.append(error)
            mistyped = self._journal.header is None and self._asked.mandate.spreads
            if self._roll is None or mistyped or 2 * len(self._errors) > len(self._pollers):
                raise self._errors[0] from None
            poller.source.warn(f"absent for the rest of this run. {error}", "given_up")
            poller.give_up()
        if self._once and poller.answered:
            poller.give_up()

    def _has_answered(self, poller: Poller) -> bool:
        if poller.answered or self._roll is None or self._once:
            return poller.answered
        return self._journal.header is not None or poller.failures >= _TRIES

    def _note(self, kind: str, message: str) -> None:
        if self._journal.header:
            self._journal.count_warning(kind, message)
        else:
            self._early_warnings.append((kind, message))

    def _marked(self, bars: list[JoinedBar]) -> Iterator[JoinedBar]:
        if self._journal.header is None or (bars and not self._journal.bar_count()):
            self._begin(bars)
        header = self._journal.header
        assert header
        pairs = zip(header.names, self._pollers, strict=True)
        bases = {name: list(each.basis) for name, each in pairs if each.basis != Basis()}
        self._journal.write_header(dataclasses.replace(header, bases=bases))
        for bar in bars:
            backlog = bar is not bars[-1]
            arrival = LATE if backlog else LIVE if self._once else bar.arrival
            if header.warm_until is not None and bar.time <= header.warm_until:
                arrival = WARM_UP
            yield bar._replace(arrival=arrival, backlog=backlog)

    def _begin(self, bars: list[JoinedBar]) -> None:
        """Fix what is history before any of it is recorded, so that a restart cannot trade it."""
        heard = [poller for poller in self._pollers if poller.latest is not None] or self._pollers
        first = heard[0]
        for other in heard if bars else ():
            if (first.zone is None) != (other.zone is None):
                raise DataError(
                    f"Only one of {first.source.name} and {other.source.name} has a time zone, so "
                    "their bars cannot be matched. Give the missing one with --tz (tz=)."
                )
        header = self._journal.header
        if header is None:
            history = [bar.time for bar in (bars[:-1] if self._once else bars)]
            if self._roll and not self._once:  # some of it may still be waiting for the others
                history += [poller.latest for poller in heard if poller.latest is not None]
            header = dataclasses.replace(self._asked, warm_until=max(history, default=None))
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
