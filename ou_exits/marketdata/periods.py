"""Cutting bars to a period and merging them into longer bars."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ou_exits.errors import DataError, SettingsError
from ou_exits.marketdata.limits import MAX_RESAMPLED_BARS
from ou_exits.marketdata.notes import DataNote, Provenance, show_time
from ou_exits.marketdata.options import Moment
from ou_exits.marketdata.spacing import DAY, WEEK, bar_size, show_size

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


@dataclass
class Resampler:
    """Merges the bars of one instrument after another, cutting the days of all in one zone."""

    rule: str | None
    zone: dt.tzinfo | None = None

    def __call__(self, bars: pd.DataFrame) -> pd.DataFrame:
        if self.rule is None:
            return bars
        record = Provenance.of(bars)
        if bars.index.tz is not None and bar_size(bars.index) < DAY:
            self.zone = self.zone or bars.index.tz
            bars = bars.tz_convert(self.zone)
        merged, astride = _resample(bars, self.rule, record.name)
        if len(merged) < len(bars):
            message = f"{record.name}: {len(bars):,} bars were merged into "
            message += f"{len(merged):,} of {self.rule}."
            if astride:
                message += f" {astride:,} that reach into the next period were left out."
            note = DataNote("resampled", len(bars), message)
            record = replace(record, notes=(*record.notes, note))
        return record.attach(merged)


def _resample(bars: pd.DataFrame, rule: str, name: str) -> tuple[pd.DataFrame, int]:
    """Longer bars, and how many bars fitted into none. A period without bars gives no bar."""
    offset, index = _offset(rule), bars.index
    reference = pd.Timestamp("2001-01-01") + offset
    length, size = (reference + offset) - reference, bar_size(index)
    if length < 0.85 * size:
        raise DataError(
            f"{name} has {show_size(size)} bars, which cannot be split into {rule}. "
            "Give --resample (resample=) a longer bar."
        )
    if (index[-1] - index[0]) / length > MAX_RESAMPLED_BARS:
        raise DataError(
            f"{name} spans more than the limit of {MAX_RESAMPLED_BARS:,} bars of {rule}. "
            "Give --resample (resample=) a longer bar, or use --start and --end."
        )
    origin = index[0].normalize()
    if length < DAY and _is_regular(index, size):  # hours that start at :30 go on doing so
        origin += pd.Series((index[:1000] - origin) % size).mode()[0]
        if length == size and (index[1:] - index[:-1]).min() >= size:
            return bars, 0
    whole = within_periods(bars, offset, origin)
    if whole.empty:
        raise DataError(
            f"{name} has {show_size(size)} bars, of which none fits into a period of {rule}. "
            "Give --resample (resample=) a multiple of their size."
        )
    return merge_bars(whole, offset, origin), len(bars) - len(whole)


def _is_regular(index: pd.DatetimeIndex, size: pd.Timedelta) -> bool:
    """Whether the stamps are those of bars, not of single trades."""
    head = index[:1000]
    return size > pd.Timedelta(0) and ((head[1:] - head[:-1]) == size).mean() >= 1 / 3


def within_periods(
    bars: pd.DataFrame, rule: pd.DateOffset | str, origin: object = "start_day"
) -> pd.DataFrame:
    """Without the bars that lie astride two periods, whose close would be known too early."""
    index, size = bars.index, bar_size(bars.index)
    if size == WEEK and not isinstance(to_offset(rule), pd.offsets.Week | pd.offsets.Day):
        first = index - pd.to_timedelta(index.day_of_week, "D")
        last = first + pd.to_timedelta(np.where(index.day_of_week == 6, 11, 4), "D")  # either week
    elif size < DAY and _is_regular(index, size):
        first, last = index, index + (size - pd.Timedelta(1, "us"))
    else:
        return bars
    moments = first.append(last)
    order = moments.argsort(kind="stable")
    counts = pd.Series(0, moments[order]).resample(rule, origin=_origin(rule, origin)).size()
    period = np.empty(len(moments), dtype=np.int64)
    period[order] = np.repeat(np.arange(len(counts)), counts)
    return bars[period[: len(index)] == period[len(index) :]]


def merge_bars(
    bars: pd.DataFrame, rule: pd.DateOffset | str, origin: object = "start_day"
) -> pd.DataFrame:
    """One bar for each period of `rule` that holds any, stamped as pandas stamps it."""
    return _merged(bars, lambda each: each.resample(rule, origin=_origin(rule, origin)))


def merge_into(bars: pd.DataFrame, starts: pd.DatetimeIndex, size: pd.Timedelta) -> pd.DataFrame:
    """One bar for each period of `size` from one of `starts` that holds any whole bar."""
    own = bar_size(bars.index)
    ends = bars.index + (own if _is_regular(bars.index, own) else pd.Timedelta(0))
    period = starts[(starts.searchsorted(bars.index, side="right") - 1).clip(0)]
    inside = (bars.index >= period) & (ends <= period + size)
    return _merged(bars[inside], lambda each: each.groupby(period[inside]))


def _origin(rule: pd.DateOffset | str, origin: object) -> object:
    """Only periods of hours and less can start at any moment."""
    return origin if isinstance(to_offset(rule), pd.offsets.Tick) else "start_day"


def _merged(bars: pd.DataFrame, grouped: Callable[[pd.DataFrame], Any]) -> pd.DataFrame:
    marked = bars.assign(unknown=bars["volume"].isna())
    how = {name: each for name, each in _MERGE.items() if name in marked}
    merged = grouped(marked).agg(how).dropna(subset="close")
    unknown = (merged.pop("unknown") > 0) & (merged["volume"] == 0)
    merged = merged.assign(volume=merged["volume"].mask(unknown))
    merged.attrs = bars.attrs
    return merged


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
