"""Asking one source for bars: when, what to do if it fails, and which of its bars are new."""

import math
import time
from collections import deque
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ou_exits.errors import DataError
from ou_exits.marketdata.checks import widen_ranges
from ou_exits.marketdata.notes import counted, data_notes, show_time
from ou_exits.marketdata.options import ReadOptions
from ou_exits.marketdata.periods import Resampler
from ou_exits.marketdata.reading import read_instruments
from ou_exits.paper.bars import CLOSE, columns_of, stamp_of, zone_name
from ou_exits.paper.journal.database import JournalError
from ou_exits.paper.journal.header import ANOTHER_JOURNAL
from ou_exits.paper.sources.base import LONGEST_RETRY_AFTER, Outage, Source, warn_of
from ou_exits.paper.sources.basis import OVERLAP, ROUNDING, Basis
from ou_exits.paper.stopping import Stopper

LONGEST_BACK_OFF = 60.0  # seconds
MOST_HISTORY = 20_000  # bars of warm-up, where a source offers more than was asked
_REMEMBERED = 1000  # bars, to tell a repeat from a change
_STALE_BARS, _STALE_SECONDS = 3, 10.0
_YEAR = 366 * 86_400e6  # in microseconds
_RESOLUTION = 1000  # microseconds between stamps that the book can tell apart


class Row(NamedTuple):
    """One instrument's bar, on the journal's basis."""

    time: int
    prices: np.ndarray
    missed: bool = False  # it came while the run or the source was down


def back_off(interval: float, failures: int, retry_after: float = 0.0) -> float:
    """Seconds to wait after so many failures in a row."""
    doubled = min(interval * 2.0 ** min(failures, 30), LONGEST_BACK_OFF)
    return max(doubled, min(retry_after, LONGEST_RETRY_AFTER))


class Poller:
    """Fills `fresh` with a source's new bars, oldest first."""

    def __init__(
        self, source: Source, recorded: Sequence[Row], basis: Basis, zone: str | None, history: int
    ) -> None:
        self.source, self.basis, self.zone = source, basis, zone
        self.fresh: deque[Row] = deque()
        self.answered, self._given_up, self.failures = False, False, 0
        self.due = self._heard = self._barred_until = time.monotonic()
        self.latest = recorded[-1].time if recorded else None
        self._history, self._stale = history, False
        self._closes = {row.time: float(row.prices[CLOSE]) for row in recorded}
        self._given: dict[int, float] = {}  # the same bars' closes, as the source last gave them

    def poll(self, stopper: Stopper) -> None:
        """Ask the source, if it is time to."""
        source = self.source
        if time.monotonic() < self.due:
            return
        since = self.latest
        if self._closes and (source._rereads or not self.answered):
            since = self._recent()[0] - 1  # a microsecond early, to get that bar as well
        try:
            with stopper.interruptible():
                after = None if since is None else stamp_of(since, self.zone)
                given = source.fetch(after, self._history)
        except (Outage, OSError) as error:
            self.failures += 1
            asked = getattr(error, "retry_after", 0.0)
            wait = back_off(source.interval, self.failures, asked)
            self._barred_until = time.monotonic() + (wait if asked else 0.0)
            source.warn(f"{str(error).rstrip('.')}. Trying again in {wait:g} s.", "outage")
        else:
            if (bars := self._read(given)) is not None:
                self._take(*bars)
            self.answered, self.failures = True, 0
            wait = math.inf if source.finished else source.interval
        self.due = time.monotonic() + wait
        self._check_stale()

    def hurry(self) -> None:
        """Ask at the next chance, unless the source has named a time to wait."""
        if not self.finished:
            self.due = min(self.due, self._barred_until)

    def give_up(self) -> None:
        """Ask no more."""
        self.answered = self._given_up = True
        self.due = math.inf

    @property
    def finished(self) -> bool:
        """Whether no more bars will come."""
        return self._given_up or (self.answered and self.source.finished)

    def _read(self, given: object) -> tuple[list[int], np.ndarray] | None:
        if given is not None and not isinstance(given, pd.DataFrame | pd.Series):
            raise DataError(
                f"{type(self.source).__name__}.fetch returned a {type(given).__name__}. Return a "
                "DataFrame or Series of bars, or None."
            )
        if given is None or given.dropna(how="all").empty:
            return None
        (own,) = read_instruments(given, [], ReadOptions(), Resampler(None))
        bars, widened = widen_ranges(own, "new bars")
        for note in (*data_notes(bars), *widened):
            warn_of(self.source, note)
        zone = zone_name(bars.index.tz)
        if self.latest is None:
            self.zone, bars = zone, bars.tail(max(self._history, MOST_HISTORY))
        elif (zone is None) != (self.zone is None):
            raise DataError(
                f"{self.source.name}: the time zone was {self.zone or 'not given'} and is now "
                f"{zone or 'not given'}. Keep to one, with --tz (tz=) for a file."
            )
        times, prices = columns_of([bars])
        return times.tolist(), prices[:, 0]

    def _take(self, times: list[int], given: np.ndarray) -> None:
        if self._closes and not self.answered:
            self._check_gap(times[0])
        oldest, ignored = next(iter(self._closes), -math.inf), []
        before = {stamp: self._given.get(stamp) for stamp in times}
        adjusted = self._rebase(times, given[:, CLOSE].tolist())
        missed = not self.answered or self.failures > 0
        converted = self.basis.convert(given)
        for stamp, close, prices in zip(times, given[:, CLOSE].tolist(), converted, strict=True):
            if stamp < oldest or self._mistyped(stamp):
                continue
            if self.latest is None or stamp >= self.latest + _RESOLUTION:
                self.fresh.append(Row(stamp, prices, missed))
                self.latest, self._heard, self._stale = stamp, time.monotonic(), False
            elif not (adjusted or close == before[stamp] or self._is_repeat(stamp, prices[CLOSE])):
                ignored.append(stamp)
            self._closes.setdefault(stamp, float(prices[CLOSE]))
            self._given[stamp] = close
        for stamp in list(islice(self._closes, max(len(self._closes) - _REMEMBERED, 0))):
            del self._closes[stamp]
            self._given.pop(stamp, None)
        if ignored:
            self.source.warn(
                f"ignored {counted(len(ignored), 'bar')} that changed or came out of order, first "
                f"that of {self._show(ignored[0])}. Recorded bars are never rewritten.",
                "ignored_bars",
            )

    def _is_repeat(self, stamp: int, close: float) -> bool:
        known = self._closes.get(stamp)
        return not self.answered if known is None else math.isclose(known, close, rel_tol=ROUNDING)

    def _rebase(self, times: list[int], closes: list[float]) -> bool:
        """Hold the bars that are given again against those known. True if they were adjusted.

        A rewritten history may come in pieces, as when a file is read during its download.
        """
        pairs = zip(times, closes, strict=True)
        if not (repeats := {stamp: close for stamp, close in pairs if stamp in self._closes}):
            return False
        self._given |= repeats
        again = sorted(self._given)[-OVERLAP:]
        known, given = (np.array([each[n] for n in again]) for each in (self._closes, self._given))
        basis = self.basis.refitted(known, given)
        if basis is None and not self.answered:
            raise JournalError(
                f"{self.source.name} now gives other prices for all of the last {len(again)} "
                f"recorded bars. Use the same data and reading options, {ANOTHER_JOURNAL}"
            )
        if basis is None or basis == self.basis:
            return False
        self.source.warn(basis.change_from(self.basis), "readjusted")
        self.basis = basis
        return True

    def _mistyped(self, stamp: int) -> bool:
        """A bar far in the future would put every later one out of order, for good."""
        if self.latest is None or stamp < max(self.latest, time.time() * 1e6) + _YEAR:
            return False
        self.source.warn(
            f"ignored the bar of {self._show(stamp)}: it is over a year ahead of both the clock "
            "and the bar before it.",
            "ignored_bars",
        )
        return True

    def _check_gap(self, first: int) -> None:
        if first - (last := max(self._closes)) > 1.5 * self.bar_length * 1e6:
            self.source.warn(
                f"the journal ends at {self._show(last)} and the source now starts at "
                f"{self._show(first)}. Any bars between cannot be caught up.",
                "lost_bars",
            )

    def _recent(self) -> list[int]:
        return sorted(islice(reversed(self._closes), OVERLAP))

    @property
    def bar_length(self) -> float:
        """In seconds: the shortest of the latest steps, or 0 before there is one."""
        return min((b - a for a, b in pairwise(self._recent())), default=0) / 1e6

    def _check_stale(self) -> None:
        limit = self.source.stale_after or max(_STALE_BARS * self.bar_length, _STALE_SECONDS)
        if not (self._stale or self.finished) and time.monotonic() - self._heard > limit:
            self._stale = True
            last = "" if self.latest is None else f" The last is of {self._show(self.latest)}."
            message = f"the feed is stale, with no new bar for {limit:g} s.{last}"
            self.source.warn(message, "stale_feed")

    def _show(self, stamp: int) -> str:
        return show_time(stamp_of(stamp, self.zone))
