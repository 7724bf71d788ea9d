"""Asking one source for bars: when, what to do if it fails, and which of its bars are new."""

import math
import time
from collections import deque
from collections.abc import Sequence
from itertools import islice, pairwise

import pandas as pd

from ou_exits.errors import DataError
from ou_exits.marketdata import read_bars
from ou_exits.marketdata.checks import widen_ranges
from ou_exits.marketdata.notes import counted, data_notes, show_time
from ou_exits.paper.bars import columns_of, stamp_of, zone_name
from ou_exits.paper.journal.database import JournalError
from ou_exits.paper.journal.header import ANOTHER_JOURNAL
from ou_exits.paper.sources.base import LONGEST_RETRY_AFTER, Outage, Source, warn_of
from ou_exits.paper.stopping import Stopper

LONGEST_BACK_OFF = 60.0  # seconds
OVERLAP = 10  # recorded bars that a resumed source is asked for again, to show that it is the same
MOST_HISTORY = 20_000  # bars of warm-up, where a source offers more than was asked
_REMEMBERED = 1000  # bars, to tell a repeat from a change
_STALE_BARS, _STALE_SECONDS = 3, 10.0
_YEAR = 366 * 86_400e6  # in microseconds
_RESOLUTION = 1000  # microseconds between stamps that Backtrader can tell apart

Row = tuple[int, list[float]]


def back_off(interval: float, failures: int, retry_after: float = 0.0) -> float:
    """Seconds to wait after so many failures in a row."""
    doubled = min(interval * 2.0 ** min(failures, 30), LONGEST_BACK_OFF)
    return max(doubled, min(retry_after, LONGEST_RETRY_AFTER))


class Poller:
    """Fills `fresh` with a source's new bars, oldest first, each with whether it was missed."""

    def __init__(
        self, source: Source, recorded: Sequence[Row], zone: str | None, history: int
    ) -> None:
        self.source, self.zone = source, zone
        self.fresh: deque[tuple[int, list[float], bool]] = deque()
        self.answered = False
        self.due = self._heard = time.monotonic()
        self._history = history
        self._seen = dict(recorded)
        self._latest = recorded[-1][0] if recorded else None
        self._failures, self._stale = 0, False

    def poll(self, stopper: Stopper) -> None:
        """Ask the source, if it is time to."""
        source = self.source
        if time.monotonic() < self.due:
            return
        # One microsecond early, a resumed source gives the first recorded bar as well.
        since = self._latest if self.answered or not self._seen else min(self._seen) - 1
        try:
            with stopper.interruptible():
                after = None if since is None else stamp_of(since, self.zone)
                given = source.fetch(after, self._history)
        except (Outage, OSError) as error:
            self._failures += 1
            wait = back_off(source.interval, self._failures, getattr(error, "retry_after", 0.0))
            source.warn(f"{str(error).rstrip('.')}. Trying again in {wait:g} s.", "outage")
        else:
            self._take(self._rows(given), missed=not self.answered or self._failures > 0)
            self.answered, self._failures = True, 0
            wait = math.inf if source.finished else source.interval
        self.due = time.monotonic() + wait
        self._check_stale()

    def _rows(self, given: object) -> list[Row]:
        if given is not None and not isinstance(given, pd.DataFrame | pd.Series):
            raise DataError(
                f"{type(self.source).__name__}.fetch returned a {type(given).__name__}. Return a "
                "DataFrame or Series of bars, or None."
            )
        if given is None or given.dropna(how="all").empty:
            return []
        bars, widened = widen_ranges(read_bars(given), "new bars")
        for note in (*data_notes(bars), *widened):
            warn_of(self.source, note)
        zone = zone_name(bars.index.tz)
        if self._latest is None:
            self.zone, bars = zone, bars.tail(max(self._history, MOST_HISTORY))
        elif (zone is None) != (self.zone is None):
            raise DataError(
                f"{self.source.name}: the time zone was {self.zone or 'not given'} and is now "
                f"{zone or 'not given'}. Keep to one, with --tz (tz=) for a file."
            )
        times, prices = columns_of([bars])
        return list(zip(times.tolist(), prices.tolist(), strict=True))

    def _take(self, rows: list[Row], missed: bool) -> None:
        if not self.answered and self._seen:
            self._check_overlap(rows)
        oldest, ignored = next(iter(self._seen), -math.inf), []
        for stamp, prices in rows:
            if self._mistyped(stamp):
                continue
            if self._latest is None or stamp >= self._latest + _RESOLUTION:
                self.fresh.append((stamp, prices, missed))
                self._latest, self._heard, self._stale = stamp, time.monotonic(), False
            elif stamp < oldest:
                continue
            elif self._seen.get(stamp, None if self.answered else prices) != prices:
                ignored.append(stamp)
            self._seen[stamp] = prices
        for stamp in list(islice(self._seen, max(len(self._seen) - _REMEMBERED, 0))):
            del self._seen[stamp]
        if ignored:
            self.source.warn(
                f"ignored {counted(len(ignored), 'bar')} that changed or came out of order, first "
                f"that of {self._show(ignored[0])}. Recorded bars are never rewritten.",
                "ignored_bars",
            )

    def _mistyped(self, stamp: int) -> bool:
        """A bar far in the future would put every later one out of order, for good."""
        if self._latest is None or stamp < max(self._latest, time.time() * 1e6) + _YEAR:
            return False
        self.source.warn(
            f"ignored the bar of {self._show(stamp)}: it is over a year ahead of both the clock "
            "and the bar before it.",
            "ignored_bars",
        )
        return True

    def _check_overlap(self, rows: list[Row]) -> None:
        """On resuming, hold what the source gives against what was recorded."""
        agreed = [
            self._seen[stamp][:4] == prices[:4] for stamp, prices in rows if stamp in self._seen
        ]
        if len(agreed) > 1 and not any(agreed):
            raise JournalError(
                f"{self.source.name} now gives other prices for all of the last {len(agreed)} "
                f"recorded bars. Use the same data and reading options, {ANOTHER_JOURNAL}"
            )
        last = max(self._seen)
        if rows and rows[0][0] - last > 1.5 * self._bar_length() * 1e6:
            self.source.warn(
                f"the journal ends at {self._show(last)} and the source now starts at "
                f"{self._show(rows[0][0])}. Any bars between cannot be caught up.",
                "lost_bars",
            )

    def _bar_length(self) -> float:
        """In seconds: the shortest of the latest steps, or 0 before there is one."""
        latest = sorted(islice(reversed(self._seen), OVERLAP))
        return min((later - earlier for earlier, later in pairwise(latest)), default=0) / 1e6

    def _check_stale(self) -> None:
        limit = self.source.stale_after or max(_STALE_BARS * self._bar_length(), _STALE_SECONDS)
        if not (self._stale or self.source.finished) and time.monotonic() - self._heard > limit:
            self._stale = True
            last = "" if self._latest is None else f" The last is of {self._show(self._latest)}."
            message = f"the feed is stale, with no new bar for {limit:g} s.{last}"
            self.source.warn(message, "stale_feed")

    def _show(self, stamp: int) -> str:
        return show_time(stamp_of(stamp, self.zone))
