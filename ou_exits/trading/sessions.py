"""Trading hours. The end of a session is told by the clock, never by the bar after it."""

import math
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Annotated
from zoneinfo import ZoneInfo

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Struct
from ou_exits.settings import Settings
from ou_exits.trading.config import DAY, Config
from ou_exits.trading.records import SESSION, UNLIMITED, Bar

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_REMEMBERED = 3  # sessions, so that one early close or lost bar changes nothing


class Calendar(Struct):
    """What past bars say of a session's shape. `*_left` are seconds from a bar to its end."""

    last_time: float
    step: float  # the bar size: the shortest time between two bars, or 0 before there is one
    seen: int
    day: int
    bars_today: int
    latest_left: float
    previous_left: float
    sessions: int
    second_last_left: Annotated[np.ndarray, "f8", _REMEMBERED]


def session_zone(settings: Settings, data_zone: tzinfo | None) -> tzinfo | None:
    """The zone whose clock the session follows; None where the stamps are read as they stand."""
    if not settings.session:
        return None
    return ZoneInfo(settings.session_zone) if settings.session_zone else data_zone


def utc_offset(zone: tzinfo, time: float) -> float:
    """Seconds by which the zone's clock is ahead of UTC at `time`."""
    offset = (_EPOCH + timedelta(seconds=time)).astimezone(zone).utcoffset()
    return offset.total_seconds() if offset else 0.0


@kernel
def session_day(config: Config, clock: float) -> int:
    """The number of the last session to start by this time on its wall clock."""
    return math.floor((clock - config.session_start) / DAY)


@kernel
def mark_session(config: Config, calendar: Calendar, bar: Bar) -> None:
    """Fill in the bar's session fields."""
    bar.inside, bar.day, bar.bars_left = 1, 0, UNLIMITED
    bar.barred = bar.must_exit = bar.last = 0
    if config.session_length == 0.0:
        calendar.last_time = bar.time
        return
    bar.day = session_day(config, bar.clock)
    left = config.session_start + bar.day * DAY + config.session_length - bar.clock
    bar.inside = int(left > 0.0)
    _learn(calendar, bar, left)
    if not config.flat_by_close:
        return
    # An order fills on the next bar, and the last fill must be on the session's last bar.
    bar.bars_left = math.ceil(left / calendar.step - 1e-6) - 2 if calendar.step else 0
    if calendar.sessions >= _REMEMBERED:  # bars of unequal length, or that stop before the end
        second_last = calendar.second_last_left[0]
        for k in range(1, _REMEMBERED):
            second_last = min(second_last, calendar.second_last_left[k])
        bar.bars_left = min(bar.bars_left, math.ceil((left - second_last) / calendar.step - 1e-6))
    if bar.bars_left <= 0:
        bar.barred, bar.must_exit = 1, SESSION
    if bar.bars_left < 0:
        bar.last = SESSION


@kernel
def _learn(calendar: Calendar, bar: Bar, left: float) -> None:
    if bar.day != calendar.day:
        if calendar.bars_today >= 2:
            calendar.second_last_left[calendar.sessions % _REMEMBERED] = calendar.previous_left
            calendar.sessions += 1
        calendar.day, calendar.bars_today = bar.day, 0
    gap = bar.time - calendar.last_time
    after_first = calendar.bars_today == 1  # a session's first bar is often a short one
    if calendar.seen and not after_first and (calendar.step == 0.0 or gap < calendar.step):
        calendar.step = gap
    calendar.last_time, calendar.seen = bar.time, 1
    if bar.inside:
        calendar.bars_today += 1
        calendar.previous_left, calendar.latest_left = calendar.latest_left, left
