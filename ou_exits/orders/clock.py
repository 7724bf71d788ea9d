"""When the next bars are due, going by the past weeks' hours. Holidays are not known."""

import numpy as np
import pandas as pd

from ou_exits.marketdata.spacing import DAY, MONTH, WEEK, YEAR, bar_size

_WEEKS = 5
_FURTHEST = 50 * YEAR


class Clock:
    """Repeats the times of the week at which most recent weeks had a bar."""

    def __init__(self, index: pd.DatetimeIndex) -> None:
        self.last, self.size = index[-1], bar_size(index)
        self._start = self.last.tz_localize(None)
        self._period, self._slots = self.size, pd.TimedeltaIndex([self.size])
        weeks = min((self.last - index[0]) // WEEK, _WEEKS)
        if weeks and self.size <= DAY:
            recent = index[index.searchsorted(self.last - weeks * WEEK, "right") :]
            into_week = WEEK - (self._start - recent.tz_localize(None)) % WEEK
            counts = into_week.value_counts()
            if 2 * (usual := counts[2 * counts >= weeks]).sum() > len(recent):
                self._period, self._slots = WEEK, usual.index.sort_values()

    def after(self, bars: int) -> pd.Timestamp | None:
        """The stamp of the bar that many after the last. None if it cannot be told."""
        periods, slot = divmod(bars - 1, len(self._slots))
        if not self.size or periods > _FURTHEST / self._period:
            return None
        if self.size == MONTH:
            return self.last + pd.DateOffset(months=bars)
        stamp = self._start + periods * self._period + self._slots[slot]
        return stamp.tz_localize(self.last.tz, ambiguous=True, nonexistent="shift_forward")

    def now(self) -> pd.Timestamp:
        """Stamps without a zone are taken as local time."""
        return pd.Timestamp.now(self.last.tz)

    def missing(self, now: pd.Timestamp) -> int:
        """How many bars after the last should have closed by `now`."""
        if not self.size:
            return 0
        periods, rest = divmod(now.tz_localize(None) - self.size - self._start, self._period)
        return max(int(periods * len(self._slots) + np.sum(self._slots <= rest)), 0)
