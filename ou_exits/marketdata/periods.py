"""Cutting bars to a period and merging them into longer bars."""

import datetime as dt
import re

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ou_exits.errors import DataError, SettingsError
from ou_exits.marketdata.limits import MAX_RESAMPLED_BARS
from ou_exits.marketdata.notes import show_time
from ou_exits.marketdata.options import Moment
from ou_exits.marketdata.spacing import bar_size, show_size

_MERGE = {"open": "first", "high": "max", "low": "min", "close": "last", "volume": "sum"}
_MERGE |= {"quote_ratio": "last", "unknown": "sum"}
_SPELLINGS = {
    "s": "s sec second seconds",
    "min": "m t min mins minute minutes",
    "h": "h hr hour hours hourly",
    "D": "d day days daily",
    "W": "w wk week weeks weekly",
    "ME": "M mo month months monthly",
    "QE": "q quarter quarterly",
    "YE": "y year yearly",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def between(
    bars: pd.DataFrame, start: Moment | None, end: Moment | None, name: str
) -> pd.DataFrame:
    """The bars from `start` to `end`, both included. An end of "2020-06" takes in all of June."""
    index = bars.index
    first = 0 if start is None else _position(index, start, "start")
    last = len(index) if end is None else _position(index, end, "end")
    if first >= last:
        raise DataError(
            f"{name} has no bars from {start or 'its start'} to {end or 'its end'}: it runs from "
            f"{show_time(index[0])} to {show_time(index[-1])}. Change --start or --end "
            "(start=, end=)."
        )
    return bars.iloc[first:last]


def _position(index: pd.DatetimeIndex, moment: Moment, option: str) -> int:
    stamp = _bound(moment, option)
    if index.tz is None:
        stamp = stamp.tz_localize(None)
    elif stamp.tz is None:
        stamp = stamp.tz_localize(index.tz, ambiguous=True, nonexistent="shift_forward")
    side = "left" if option == "start" else "right"
    return int(index.searchsorted(stamp.as_unit(index.unit), side=side))


def _bound(moment: Moment, option: str) -> pd.Timestamp:
    text = str(moment).strip()
    try:
        if isinstance(moment, dt.datetime | np.datetime64) or re.match(r"\d{4}.*:", text):
            return pd.Timestamp(moment)
        if re.match(r"\d{4}", text):  # year first: 01/02/2020 could be either of two days
            period = pd.Period(text)
            return period.start_time if option == "start" else period.end_time
    except (ValueError, OverflowError):
        pass
    raise SettingsError(
        f"Cannot read --{option} ({option}=) {moment!r}. Write 2020-03-31 or 2020-03-31 14:30."
    )


def resample(bars: pd.DataFrame, rule: str, name: str) -> pd.DataFrame:
    """Merge bars into longer ones. A period without bars gives no bar."""
    offset = _offset(rule)
    reference = pd.Timestamp("2001-01-01") + offset
    length, size = (reference + offset) - reference, bar_size(bars.index)
    if length < 0.85 * size:
        raise DataError(
            f"{name} has {show_size(size)} bars, which cannot be split into {rule}. "
            "Give --resample (resample=) a longer bar."
        )
    if (bars.index[-1] - bars.index[0]) / length > MAX_RESAMPLED_BARS:
        raise DataError(
            f"{name} spans more than the limit of {MAX_RESAMPLED_BARS:,} bars of {rule}. "
            "Give --resample (resample=) a longer bar, or use --start and --end."
        )
    return merge_bars(bars, offset)


def merge_bars(
    bars: pd.DataFrame, rule: pd.DateOffset | pd.Timedelta | str, origin: object = "start_day"
) -> pd.DataFrame:
    """One bar for each period of `rule` that holds any, stamped as pandas stamps it."""
    bars = bars.assign(unknown=bars["volume"].isna())
    how = {name: each for name, each in _MERGE.items() if name in bars}
    merged = bars.resample(rule, origin=origin).agg(how).dropna(subset="close")
    unknown = (merged.pop("unknown") > 0) & (merged["volume"] == 0)
    return merged.assign(volume=merged["volume"].mask(unknown))


def _offset(rule: str) -> pd.DateOffset:
    spelt = rule
    if isinstance(rule, str) and (match := re.fullmatch(r"\s*(\d*)[ -]?([A-Za-z]+)\s*", rule)):
        count, unit = match.groups()
        spelt = count + _UNITS.get(unit, _UNITS.get(unit.lower(), unit))
    try:
        offset = to_offset(spelt)
        if offset.n > 0 and pd.Timestamp("2001-01-01") + 2 * offset < pd.Timestamp.max:
            return offset
    except (ValueError, TypeError, OverflowError):
        pass
    raise SettingsError(
        f"Cannot read --resample (resample=) {rule!r}. Use a size such as 5min, 1h, 1d, 1w, 1mo."
    )
