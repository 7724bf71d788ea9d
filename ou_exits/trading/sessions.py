"""Trading hours. The end of a session is told by the clock, never by the bar after it."""

import math
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Record, layout
from ou_exits.settings import Settings
from ou_exits.trading.config import DAY
from ou_exits.trading.records import SESSION, UNLIMITED

# `step` is the bar size: the shortest time between two bars so far, or 0 before there is one.
CALENDAR = layout("last_time step", "seen last_session")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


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
def mark_session(config: Record, calendar: Record, bar: Record) -> tuple[bool, bool]:
    """Fill in the bar's session fields. Return whether it is in a session, and the first of one."""
    bar.session, bar.bars_left = 0, UNLIMITED
    if config.session_length == 0.0:
        return True, False
    gap = bar.time - calendar.last_time
    if calendar.seen and (calendar.step == 0.0 or gap < calendar.step):
        calendar.step = gap
    calendar.last_time, calendar.seen = bar.time, 1

    day = math.floor((bar.clock - config.session_start) / DAY)
    remaining = config.session_start + day * DAY + config.session_length - bar.clock
    inside = remaining > 0.0
    if config.flat_by_close:
        # An order fills on the next bar, and the last fill must be on the session's last bar.
        bar.session = day
        bar.bars_left = math.ceil(remaining / calendar.step - 1e-6) - 2 if calendar.step else 0
        if bar.bars_left <= 0:
            bar.barred, bar.must_exit = 1, bar.must_exit or SESSION
    first = day != calendar.last_session
    if inside:
        calendar.last_session = day
    return inside, first
