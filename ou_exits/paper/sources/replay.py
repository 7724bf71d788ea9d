"""The bars of a finished market that a journal lacks: a replay, or the day's download."""

import dataclasses
import time
from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from ou_exits.book.tape import check_market
from ou_exits.marketdata import Market
from ou_exits.marketdata.notes import counted, listed, show_time
from ou_exits.paper.bars import (
    CLOSE,
    LATE,
    LIVE,
    REPLAYED,
    WARM_UP,
    JoinedBar,
    columns_of,
    stamp_of,
    zone_name,
)
from ou_exits.paper.journal.database import JournalError
from ou_exits.paper.journal.header import ANOTHER_JOURNAL, Header
from ou_exits.paper.journal.writer import Journal
from ou_exits.paper.sources.base import announce, gone
from ou_exits.paper.sources.basis import LOOKBACK, ROUNDING, Basis
from ou_exits.paper.stopping import Stopper

_WATCHABLE_PACE = 0.2  # seconds; quicker bars count as a backlog
_SILENT_AFTER = 10  # bars that an instrument is behind, after which a download is not waited for


class Replay:
    """Iterates `pace` seconds a bar, once the window is full.

    If `asked` is live, the market is a download, whose history may have been cut or rewritten.
    In a journal that it begins, that history is warm-up, and each download's newest bar is live.
    """

    def __init__(
        self, market: Market, pace: float, asked: Header, journal: Journal, stopper: Stopper
    ) -> None:
        check_market(market, asked.settings)
        self._market, self._pace, self._journal, self._stopper = market, pace, journal, stopper
        self._header = journal.header if journal.header and journal.state() else asked
        self._download = asked.live
        self._times, self._prices = columns_of(market.legs)
        self._zone = zone_name(market.legs[0].index.tz)
        self._warnings: list[tuple[str, str]] = []

    def __iter__(self) -> Iterator[JoinedBar]:
        header, journal, times = self._header, self._journal, self._times
        if header.portfolio is not None:
            self._arrange()
        start, end = 0, self._complete() if self._download else len(times)
        if journal.bar_count():
            start = int(np.searchsorted(times, journal.bars(1).times[0], "right"))
            header = dataclasses.replace(header, bases=self._join())
        elif header.live:
            header = dataclasses.replace(header, warm_until=int(times[max(end - 2, 0)]))
        if self._download and 0 < start < end:
            self._note_absent(end - 1)
        notes = () if header.live else self._market.notes
        journal.write_header(dataclasses.replace(header, zone=self._zone, notes=notes))
        for kind, message in self._warnings:
            announce(message, kind, journal.count_warning)
        due = time.monotonic()
        for number in range(start, end):
            if paced := self._pace > 0.0 and number >= header.settings.window:
                due = max(due + self._pace, time.monotonic())
                self._stopper.sleep(due - time.monotonic())
            stamp, newest = int(times[number]), number == end - 1
            arrival = REPLAYED if not header.live else LIVE if newest else LATE
            if header.warm_until is not None and stamp <= header.warm_until:
                arrival = WARM_UP
            backlog = not newest and (not paced or self._pace < _WATCHABLE_PACE)
            yield JoinedBar(stamp, self._prices[number], arrival, backlog)

    def _arrange(self) -> None:
        """Put the instruments in the journal's order."""
        given, names = self._market.names, self._header.names
        if given == names:
            return
        places = [given.index(name) if name in given else -1 for name in names]
        self._prices = self._prices[:, places]
        self._prices[:, np.array(places) < 0] = np.nan
        self._warnings += gone(given, names)

    def _complete(self) -> int:
        """The bars up to the last that half of the instruments have reached.

        While a download has only begun, its newest bar would otherwise be lost to all the rest.
        """
        present = np.isfinite(self._prices[:, :, CLOSE])
        ends = (len(present) - present[::-1].argmax(axis=0)) * present.any(axis=0)
        recent = np.sort(ends[ends > max(len(present) - _SILENT_AFTER, 0)])
        end = int(recent[len(recent) // 2]) if len(recent) else len(present)
        if end < len(present):
            waiting = counted(len(present) - end, "bar")
            message = f"Most instruments end at {self._show(self._times[end - 1])}: left {waiting}."
            self._warnings.append(("incomplete", f"{message} Finish the download and run again."))
        return end

    def _note_absent(self, newest: int) -> None:
        before, now = np.isfinite(self._prices[newest - 1 : newest + 1, :, CLOSE])
        if names := [self._header.names[at] for at in np.flatnonzero(before & ~now)]:
            when = self._show(self._times[newest])
            message = f"No bar of {when} for {listed(names, 5)}. The rest go on without."
            self._warnings.append(("absent", message))

    def _note_overtaken(self, recorded: np.ndarray, at: int) -> None:
        come = np.isnan(recorded[:, CLOSE]) & np.isfinite(self._prices[at, :, CLOSE])
        if names := [self._header.names[n] for n in np.flatnonzero(come)]:
            message = (
                f"Skipped the bar of {self._show(self._times[at])} for {listed(names, 5)}, which "
                "was recorded without. The journal fills waiting orders on the next bar: if you "
                "have placed them, do not place them again."
            )
            self._warnings.append(("overtaken", message))

    def _join(self) -> dict[str, list[float]]:
        """Bring the prices to the journal's basis, and return each instrument's."""
        header, prices = self._header, self._prices
        exact = header.portfolio is None and not self._download
        if (self._zone is None) != (header.zone is None) or (exact and self._zone != header.zone):
            self._refuse(f"its time zone is {header.zone or 'none'}, not {self._zone or 'none'}")
        recorded = self._journal.bars() if exact else self._journal.bars(LOOKBACK)
        if exact:
            self._check_prefix(recorded.times, recorded.prices)
        _, old, new = np.intersect1d(recorded.times, self._times, return_indices=True)
        if not len(old):
            message = "The prices share no bar with the journal. Any between cannot be caught up."
            self._warnings.append(("lost_bars", message))
        elif self._download:
            self._note_overtaken(recorded.prices[old[-1]], new[-1])
        bases, strangers = dict(header.bases), []
        for at, name in enumerate(header.names):
            closes = np.array([recorded.prices[old, at, CLOSE], prices[new, at, CLOSE]])
            was = Basis(*bases.get(name, ()))
            if (basis := was.refitted(*closes[:, np.isfinite(closes).all(axis=0)])) is None:
                strangers.append(name)
                prices[:, at] = np.nan
                continue
            if basis != was:
                bases[name] = list(basis)
                self._warnings.append(("readjusted", f"{name}: {basis.change_from(was)}"))
            prices[:, at] = basis.convert(prices[:, at])
        if strangers:
            other = f"the last prices of {listed(strangers, 5)} are of another series"
            if 2 * len(strangers) >= len(header.names):
                self._refuse(other)
            self._warnings.append(("other_series", f"Taken as absent, since {other}."))
        return bases

    def _check_prefix(self, times: np.ndarray, prices: np.ndarray) -> None:
        """One spread's replay is its backtest, so only an adjustment may change a recorded bar."""
        count = min(len(times), len(self._times))
        ranges = np.s_[:count, :, : CLOSE + 1]
        changed = ~np.isclose(prices[ranges], self._prices[ranges], ROUNDING, 0.0).all(axis=2)
        differs = changed[:, ~changed[0]].any(axis=1) | (times[:count] != self._times[:count])
        if differs.any():
            at = int(differs.argmax())
            self._refuse(f"they first differ at its bar {at + 1:,}, of {self._show(times[at])}")
        if count < len(times):
            self._refuse(f"it holds {len(times):,} bars and the data only {count:,}")

    def _refuse(self, difference: str) -> NoReturn:
        raise JournalError(
            f"{self._journal.path} records other bars than those of "
            f"{listed(self._market.names, 3)}: {difference}. Use the same file and reading "
            f"options, {ANOTHER_JOURNAL}"
        )

    def _show(self, stamp: int) -> str:
        return show_time(stamp_of(int(stamp), self._zone))
