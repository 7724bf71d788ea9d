"""How far apart bars are."""

import numpy as np
import pandas as pd

from ou_exits.errors import DataError

DAY = pd.Timedelta(days=1)
WEEK = 7 * DAY
YEAR = 365.25 * DAY
MONTH = YEAR / 12
LEAST_BARS_FOR_A_SIZE = 5
_STEPS_SAMPLED = 2000


def bar_size(index: pd.DatetimeIndex) -> pd.Timedelta:
    """The length of a bar: a short step between stamps, since closures only lengthen steps.

    Days, weeks and months come out as exactly DAY, WEEK and MONTH. Zero for a single bar.
    """
    if len(index) < 2:
        return pd.Timedelta(0)
    ticks = index.asi8
    rows = np.linspace(1, len(ticks) - 1, min(len(ticks) - 1, _STEPS_SAMPLED)).astype(np.int64)
    steps = np.sort(ticks[rows] - ticks[rows - 1])
    step = pd.Timedelta(int(steps[len(steps) // 4]), unit=index.unit)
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

    A span under a year is cut to whole weeks, so that it holds its fair share of weekends.
    """
    if len(index) < 2 or index[-1] <= index[0]:
        raise DataError("Bars per year need at least two ascending timestamps. Give more bars.")
    span, steps = index[-1] - index[0], len(index) - 1
    if WEEK <= span < YEAR and bar_size(index) <= DAY:
        span = span // WEEK * WEEK
        steps = index.searchsorted(index[0] + span)
    return float(steps * (YEAR / span))
