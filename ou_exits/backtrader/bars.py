"""From a strategy's feeds to the book's bars: each once, on the turn that completes it."""

import math
import warnings
from array import array
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ou_exits.backtrader.feed import BarFeed, frame_of, zone_of
from ou_exits.backtrader.internals import loaded
from ou_exits.backtrader.times import all_to_seconds, to_numbers, to_seconds
from ou_exits.book.desk import Desk
from ou_exits.book.state import Chunk
from ou_exits.book.tape import FIELDS
from ou_exits.errors import DataError, OUExitsWarning
from ou_exits.estimators.calibrator import check_logarithms
from ou_exits.marketdata import Market
from ou_exits.marketdata.spacing import TIME_UNIT
from ou_exits.settings import Settings
from ou_exits.trading.config import DAY

_LINES = FIELDS[:-1]  # the last is the quote ratio, which is no line
_OPEN, _HIGH, _LOW, _CLOSE = range(4)


class _Ratios:
    """The quoted price over the feed's, where its bars were adjusted."""

    def __init__(self, feed: Any) -> None:
        frame = frame_of(feed)
        self.known = frame is not None and "quote_ratio" in frame
        if frame is not None and self.known:
            self._stamps, self._ratios = to_numbers(frame.index), frame["quote_ratio"].to_numpy()

    def at(self, stamps: Any) -> Any:
        if not self.known:
            return math.nan
        return self._ratios[np.maximum(self._stamps.searchsorted(stamps, "right") - 1, 0)]


def _market(
    feeds: Sequence[Any], names: Sequence[str], times: np.ndarray, legs: Sequence[np.ndarray]
) -> Market:
    """Each of `legs` is by field and bar."""
    index = pd.DatetimeIndex(np.rint(times * 1000.0).astype("datetime64[ms]")).as_unit(TIME_UNIT)
    index = index.rename("date")
    if zone := zone_of(feeds[0]):
        index = index.tz_localize("UTC").tz_convert(zone)
    frames = []
    for feed, leg in zip(feeds, legs, strict=True):
        leg[_HIGH] = np.fmax(np.fmax(leg[_OPEN], leg[_CLOSE]), leg[_HIGH])
        leg[_LOW] = np.fmin(np.fmin(leg[_OPEN], leg[_CLOSE]), leg[_LOW])
        fields = _LINES if np.isnan(leg[-1]).all() else FIELDS
        frames.append(pd.DataFrame(leg[: len(fields)].T, index, fields, copy=False))
        frames[-1].attrs = getattr(frame_of(feed), "attrs", {})
    notes = (note for feed in feeds if isinstance(feed, BarFeed) for note in feed.market.notes)
    return Market(tuple(frames), tuple(names), tuple(notes))


def _needed(settings: Settings) -> list[int]:
    """The fields that a bar must have."""
    return [_OPEN, _HIGH, _LOW, _CLOSE] if settings.monitor == "intrabar" else [_OPEN, _CLOSE]


class PreloadedBars:
    """Observes many bars at a time, which is much faster. No belief depends on a later bar."""

    def __init__(self, feeds: Sequence[Any], desk: Desk, market: Market, due: np.ndarray) -> None:
        self._lines, self._market = [feed.lines.datetime for feed in feeds], market
        self._due = array("d", np.append(due, math.inf).tobytes())  # the feeds' lengths, summed
        self._chunks: Iterator[Chunk] | None = desk.chunks(market, lambda done, total: None)
        self._done = self._start = self._end = 0

    @classmethod
    def of(
        cls, feeds: Sequence[Any], names: Sequence[str], desk: Desk, together: bool
    ) -> "PreloadedBars | None":
        """None if the bars have a fault, or need matching one by one."""
        stamps = [loaded(feed, "datetime") for feed in feeds]
        own_times = [all_to_seconds(each) for each in stamps]
        turns = all_to_seconds(np.unique(np.concatenate(stamps)))
        times = np.unique(turns)
        if (np.diff(turns) < 0).any() or not all((np.diff(own) > 0).all() for own in own_times):
            return None
        if together and any(len(own) != len(times) for own in own_times):
            return None
        settings, legs, due = desk.book.settings, [], np.zeros(len(times))
        for feed, stamp, own in zip(feeds, stamps, own_times, strict=True):
            rows, leg = times.searchsorted(own), np.full((len(FIELDS), len(times)), math.nan)
            leg[:-1, rows] = [loaded(feed, line) for line in _LINES]
            leg[-1, rows] = _Ratios(feed).at(stamp)
            prices = leg[_needed(settings)][:, rows]
            if not np.isfinite(prices).all() or (settings.log_prices and (prices <= 0.0).any()):
                return None
            legs.append(leg)
            due[rows] += 1
        return cls(feeds, desk, _market(feeds, names, times, legs), due.cumsum())

    def next(self) -> tuple[Chunk, int] | None:
        """The bar that this turn completes, as a chunk and its place there."""
        shown = 0
        for line in self._lines:
            shown += line.lencount
        if shown < self._due[self._done]:
            return None
        if self._done == self._end:
            assert self._chunks
            self._chunk = next(self._chunks)
            self._start, self._end = self._end, self._end + len(self._chunk.bars)
        self._done += 1
        return self._chunk, self._done - 1 - self._start

    def keep_history(self) -> None:
        """It has all of it already."""

    def finish(self) -> Market:
        """The bars that were given."""
        self._chunks, whole = None, self._market  # a generator cannot be pickled
        return Market(tuple(leg[: self._done] for leg in whole.legs), whole.names, whole.notes)


class StreamedBars:
    """Reads each bar from the feeds as it comes.

    With `together`, it gives only the bars that all feeds have, until a leg that is held has ended.
    """

    def __init__(
        self, feeds: Sequence[Any], names: Sequence[str], desk: Desk, together: bool
    ) -> None:
        self._feeds, self._names, self._desk, self._together = feeds, names, desk, together
        self._lines = [feed.lines.datetime for feed in feeds]
        self._fields = [[getattr(feed.lines, line) for line in _LINES] for feed in feeds]
        self._ratios = [_Ratios(feed) for feed in feeds]
        self._needed = _needed(desk.book.settings)
        self._lengths = [0] * len(feeds)
        self._stamps, self._shown = [-math.inf] * len(feeds), [-math.inf] * len(feeds)
        self._given = self._time = self._time_before = -math.inf
        self._days_missed = [0] * len(feeds)
        self._times, self._prices = np.zeros(1), np.zeros((len(feeds), len(FIELDS), 1))
        self._history: array[float] | None = None

    def next(self) -> tuple[Chunk, int] | None:
        """The bar that this turn completes, as a chunk and its place there."""
        if not self._read():
            return None
        if self._history is not None:
            self._history.append(self._given)
            self._history.frombytes(self._prices.tobytes())
        self._times[0] = self._given
        (chunk,) = self._desk.observe(self._times, self._prices)
        return chunk, 0

    def _read(self) -> bool:
        """Take what the feeds show. Return whether that completes a bar."""
        for n, line in enumerate(self._lines):
            if line.lencount != self._lengths[n]:
                self._lengths[n] = line.lencount
                self._note_stamp(n, line[0])
        time = max(self._shown)
        if time <= self._given:
            return False
        missing = [n for n, shown in enumerate(self._shown) if shown != time]
        if time > self._time:
            if time // DAY != self._time // DAY:
                for n in missing:
                    self._days_missed[n] += 1
            self._time_before, self._time = self._time, time
        if missing and not (self._has_ended(missing) if self._together else self._absent(missing)):
            return False
        self._given = time
        self._prices[:, :, 0] = [self._row(n) for n in range(len(self._feeds))]
        return True

    def keep_history(self) -> None:
        """Remember the bars, for `finish`."""
        self._history = array("d")

    def finish(self) -> Market:
        """The bars that were given."""
        if self._time > self._given and self._desk.book.account["engaged"]:
            first = min(range(len(self._feeds)), key=self._shown.__getitem__)
            warnings.warn(
                f"{self._names[first]} ends before the other feeds, with a position open. The "
                "report ends on the last bar that they share. Cut the feeds to one end.",
                OUExitsWarning,
                stacklevel=2,
            )
        history = np.array(self._history or ()).reshape(-1, 1 + self._prices.size)
        legs = history[:, 1:].T.reshape(len(self._feeds), len(FIELDS), -1)
        self._history = None
        return _market(self._feeds, self._names, history[:, 0], list(legs))

    def _note_stamp(self, n: int, stamp: float) -> None:
        if stamp > self._stamps[n]:
            self._stamps[n], self._shown[n], self._days_missed[n] = stamp, to_seconds(stamp), 0
            return
        self._shown[n] = -math.inf
        if math.isnan(stamp):  # `oldsync` pads a feed that has ended
            return
        feed = self._feeds[n]
        problem = f"The bar of {feed.datetime.datetime()} is not later than the one before it."
        if not feed.islive():
            raise DataError(
                f"{problem} Sort the rows oldest first and drop repeats (BarFeed does both), and "
                "give a CSV feed of intraday bars its timeframe."
            )
        warnings.warn(f"{problem} It is ignored.", OUExitsWarning, stacklevel=2)

    def _has_ended(self, missing: list[int]) -> bool:
        """Whether a leg has missed `max_absent` days, which the book is then told."""
        book, listings = self._desk.book, self._desk.observer.tape.listings
        ended = [n for n in missing if self._days_missed[n] >= book.settings.max_absent]
        if not (ended and book.account["engaged"]):
            return False
        listings["absent"][ended] = book.settings.max_absent
        return True

    def _absent(self, missing: list[int]) -> bool:
        """Whether none of these feeds will still deliver this bar. A live one is awaited once."""
        for n in missing:
            if math.isfinite(coming := self._feeds[n].advance_peek()):
                if to_seconds(coming) == self._time:
                    return False
            elif self._feeds[n].islive() and self._shown[n] >= self._time_before:
                return False
        return True

    def _row(self, n: int) -> list[float]:
        if self._shown[n] != self._given:
            return [math.nan] * len(FIELDS)
        row = [line[0] for line in self._fields[n]]
        prices = [row[field] for field in self._needed]
        if not math.isfinite(sum(prices)):
            raise DataError(
                f"The bar of {self._feeds[n].datetime.datetime()} lacks a price, so an order could "
                "fill at NaN. Load the bars with BarFeed, which takes gaps and close-only series."
            )
        if self._desk.book.settings.log_prices:
            check_logarithms(min(prices))
        return [*row, self._ratios[n].at(self._stamps[n])]
