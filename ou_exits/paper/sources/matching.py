"""From each instrument's new bars to bars of all of them, stamp by stamp."""

import math
import time
from collections.abc import Sequence

import numpy as np

from ou_exits.marketdata.notes import counted, show_time
from ou_exits.paper.bars import COLUMNS, LATE, LIVE, JoinedBar, stamp_of
from ou_exits.paper.sources.polling import Poller

_DEAD_AFTER = 3  # bars that an instrument is behind, after which nobody waits for it
_WAIT_SHARE, _LEAST_WAIT, _LONGEST_WAIT = 0.25, 2.0, 600.0  # of a bar; then in seconds


def shared_bars(pollers: Sequence[Poller]) -> list[JoinedBar]:
    """For one spread: the stamps that all legs have. One that a leg has passed never matches."""
    bars: list[JoinedBar] = []
    lone: list[list[int]] = [[] for _ in pollers]
    while all(poller.fresh for poller in pollers):
        stamps = [poller.fresh[0].time for poller in pollers]
        if min(stamps) == max(stamps):
            bars.append(_take(pollers, stamps[0]))
        else:
            behind = stamps.index(min(stamps))
            lone[behind].append(pollers[behind].fresh.popleft().time)
    for poller, stamps in zip(pollers, lone, strict=True):
        _warn_of_skipped(poller, stamps, "that the other leg lacks", "unaligned")
    return bars


class RollCall:
    """For a portfolio: every stamp, once each instrument has come to it or has had its time.

    The wait is `patience` seconds. While most instruments are still to come, as when a download
    has only begun, it is a whole bar. Nobody waits for one that has fallen silent.
    """

    def __init__(self, pollers: Sequence[Poller], past: list[int], patience: float | None) -> None:
        self._pollers, self._patience = pollers, patience
        self._past = past[-_DEAD_AFTER:]  # the latest stamps given out
        self._first_seen: dict[int, float] = {}
        self.due = math.inf

    def bars(self, asked_at: float) -> list[JoinedBar]:
        """Those that are ready, after a round of polls that began at `asked_at`."""
        self._drop_overtaken()
        pollers, now = self._pollers, time.monotonic()
        stamps = sorted({row.time for poller in pollers for row in poller.fresh})
        if stamps and stamps[-1] not in self._first_seen:
            for poller in pollers:
                if _reached(poller) < stamps[-1] and self._is_awaited(poller):
                    poller.hurry()
        self._first_seen = {stamp: self._first_seen.get(stamp, now) for stamp in stamps}
        bars, self.due = [], math.inf
        for stamp in stamps:
            if asked_at < (deadline := self._deadline(stamp)):
                self.due = deadline
                break
            bars.append(_take(pollers, stamp))
            self._past = [*self._past, stamp][-_DEAD_AFTER:]
        return bars

    def _is_awaited(self, poller: Poller) -> bool:
        silent = len(self._past) == _DEAD_AFTER and _reached(poller) < self._past[0]
        return not (silent or poller.finished)

    def _deadline(self, stamp: int) -> float:
        there = [poller for poller in self._pollers if _reached(poller) >= stamp]
        awaited = sum(_reached(each) < stamp and self._is_awaited(each) for each in self._pollers)
        if not awaited:
            return -math.inf
        length = there[0].bar_length
        wait = self._patience
        if wait is None:
            wait = min(max(_WAIT_SHARE * length, _LEAST_WAIT), _LONGEST_WAIT)
        return self._first_seen[stamp] + (max(wait, length) if awaited > len(there) else wait)

    def _drop_overtaken(self) -> None:
        for poller in self._pollers if self._past else ():
            stamps = []
            while poller.fresh and poller.fresh[0].time <= self._past[-1]:
                stamps.append(poller.fresh.popleft().time)
            _warn_of_skipped(poller, stamps, "that came after the others had gone on", "overtaken")


def _reached(poller: Poller) -> float:
    return -math.inf if poller.latest is None else poller.latest


def _take(pollers: Sequence[Poller], stamp: int) -> JoinedBar:
    """The bar is late if half of those who have it were missed: in a pair, either leg."""
    prices, missed = np.full((len(pollers), len(COLUMNS)), np.nan), []
    for at, poller in enumerate(pollers):
        if poller.fresh and poller.fresh[0].time == stamp:
            row = poller.fresh.popleft()
            prices[at] = row.prices
            missed.append(row.missed)
    return JoinedBar(stamp, prices, LATE if 2 * sum(missed) >= len(missed) else LIVE)


def _warn_of_skipped(poller: Poller, stamps: list[int], why: str, kind: str) -> None:
    if stamps:
        last = show_time(stamp_of(stamps[-1], poller.zone))
        poller.source.warn(
            f"skipped {counted(len(stamps), 'bar')} {why}, last that of {last}.", kind
        )
