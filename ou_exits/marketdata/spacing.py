"""How far apart bars are."""

import numpy as np
import pandas as pd

from ou_exits.errors import DataError

DAY = pd.Timedelta(days=1)
WEEK = 7 * DAY
YEAR = 365.25 * DAY
MONTH = YEAR / 12
TIME_UNIT = pd.date_range("2000", periods=1).unit  # of this pandas, so that indexes compare equal
LEAST_BARS_FOR_A_SIZE = 5
_STEPS_SAMPLED = 2000
_STEPS_IN_A_STRETCH = 20
_LONGEST_LULL = pd.Timedelta(minutes=45)  # in a market that does not close
_SATURDAY = 5


def bar_size(index: pd.DatetimeIndex) -> pd.Timedelta:
    """The length of a bar: a short step between stamps, since closures only lengthen steps.

    Days, weeks and months come out as exactly DAY, WEEK and MONTH. Zero for a single bar.
    """
    if len(index) < 2:
        return pd.Timedelta(0)
    ticks = index.asi8
    rows = np.linspace(1, len(ticks) - 1, min(len(ticks) - 1, _STEPS_SAMPLED)).astype(np.int64)
    steps = np.sort(ticks[rows] - ticks[rows - 1])
    return _rounded(pd.Timedelta(int(steps[len(steps) // 4]), unit=index.unit))


def size_change(index: pd.DatetimeIndex) -> tuple[pd.Timestamp, pd.Timedelta, pd.Timedelta] | None:
    """When bars of one size first give way to bars of another, and the two sizes."""
    ticks, length = index.asi8, _STEPS_IN_A_STRETCH
    starts = np.arange(0, len(ticks) - length, max(length, len(ticks) // _STEPS_SAMPLED))
    steps = np.diff(ticks[starts[:, None] + np.arange(length + 1)])
    shortest = steps.min(axis=1)
    regular = (steps <= 1.15 * shortest[:, None]).mean(axis=1) >= 0.7
    starts, shortest = starts[regular], shortest[regular]
    changes = np.flatnonzero(np.abs(np.diff(np.log(shortest.clip(1)))) > np.log(1.4))
    if not changes.size:
        return None
    old, new = shortest[changes[0] : changes[0] + 2]
    start, end = starts[changes[0] : changes[0] + 2]
    short = np.flatnonzero(np.diff(ticks[start : end + length + 1]) <= 1.15 * min(old, new))
    before, after = (_rounded(pd.Timedelta(int(step), unit=index.unit)) for step in (old, new))
    return index[start + (short[0] if new < old else short[-1] + 1)], before, after


def _rounded(step: pd.Timedelta) -> pd.Timedelta:
    for size in (DAY, WEEK, MONTH):
        if 0.85 * size <= step <= 1.15 * size:
            return size
    return step


def show_size(size: pd.Timedelta) -> str:
    """Such as "5-minute" or "1-day"."""
    units = {"month": MONTH, "week": WEEK, "day": DAY, "hour": DAY / 24, "minute": DAY / 1440}
    for name, unit in units.items():
        if size >= unit and not size % unit:
            return f"{size // unit}-{name}"
    return f"{size.total_seconds():g}-second"


def bars_per_year(index: pd.DatetimeIndex) -> float:
    """Bars in a calendar year at the rate of these ascending stamps, closures included.

    A span under a year is cut to whole weeks, so that it holds its fair share of weekends. Under
    a week, a market that is not seen to trade round the clock has its usual day five times a week,
    and so has one in bars under an hour that is not seen on a Saturday.
    """
    if len(index) < 2 or index[-1] <= index[0]:
        raise DataError("Bars per year need at least two ascending timestamps. Give more bars.")
    span, steps = index[-1] - index[0], len(index) - 1
    if span < WEEK and (size := bar_size(index)) <= DAY:
        days = 7 if (index.day_of_week == _SATURDAY).any() else 5
        if size == DAY or span < DAY or (index[1:] - index[:-1]).max() > max(size, _LONGEST_LULL):
            return float(index.normalize().value_counts().median() * days * (YEAR / WEEK))
        if size <= _LONGEST_LULL:
            return float(steps * (YEAR / span) * days / 7)
    elif span < YEAR and bar_size(index) <= DAY:
        span = span // WEEK * WEEK
        steps = index.searchsorted(index[0] + span)
    return float(steps * (YEAR / span))
