"""Collecting a range of candles, whatever an exchange makes of `since` and `limit`.

Some serve the first candles after `since`; some only a window, which may be shorter than was asked
or lie at the far end of it; some only their latest candles; some refuse an old start. So no answer
proves that a candle does not exist: every hole is asked for again, in pages short enough for
any of them. Times are in milliseconds, and a candle's is its start.
"""

import math
from collections.abc import Callable

from ou_exits.paper.sources.venue import Refusal

USUAL_PAGE = 100
_FRUITLESS_SWEEPS = 2  # of the holes, before they are believed
_DOUBTED_REFUSALS = 3  # in a row, where the exchange gives no cause that ccxt knows

Candles = dict[int, list[float]]


class Pager:
    """`read(since, limit)` is one request. `candles` outlasts an outage, so paging carries on."""

    def __init__(self, length: int, page: int) -> None:
        self._length, self._page = length, page
        self._short = min(USUAL_PAGE, page)
        self._refusals = 0
        self.candles: Candles = {}

    def collect(
        self, read: Callable[[int, int], Candles], after: int, newest: int, overdue: int
    ) -> Candles:
        """All candles from just past `after` to `newest`. Those past `overdue` may yet come."""
        self._read = read
        self._sweep(after, newest, self._page)
        fruitless = 0
        while fruitless < _FRUITLESS_SWEEPS:
            held = len(self.candles)
            self._sweep(after, max([overdue, *self.candles]), self._short)
            fruitless += len(self.candles) == held
        candles, self.candles = self.candles, {}
        return {start: candles[start] for start in sorted(candles) if start > after}

    def _sweep(self, cursor: int, end: int, limit: int) -> None:
        """Ask from the candle before each hole, since some exchanges leave out the first."""
        while (cursor := self._next_hole(cursor)) + self._length <= end:
            try:
                reached = self._ask(cursor, limit)
            except Refusal as refusal:
                self._refusals += 1
                if not refusal.certain and self._refusals <= _DOUBTED_REFUSALS:
                    raise
                cursor = self._earliest_served(cursor, end)
                reached = cursor + self._length if cursor + self._length in self.candles else 0
            self._refusals = 0
            cursor = reached if reached > cursor else cursor + max(limit - 2, 1) * self._length

    def _next_hole(self, cursor: int) -> int:
        for start in sorted(self.candles):
            if start - cursor > self._length:
                break
            cursor = max(cursor, start)
        return cursor

    def _ask(self, since: int, limit: int) -> int:
        """Keep a page, and return the time of its last candle."""
        page = self._read(since, limit)
        self.candles = page | self.candles
        return max(page, default=0)

    def _earliest_served(self, refused: int, end: int) -> int:
        """By bisection. If even the latest start is refused, the cause is not its age."""
        low, high = 0, math.ceil((end - refused) / self._length) - 1
        self._ask(refused + high * self._length, self._short)
        while high - low > 1:
            middle = (low + high) // 2
            try:
                self._ask(refused + middle * self._length, self._short)
                high = middle
            except Refusal:
                low = middle
        return refused + high * self._length
