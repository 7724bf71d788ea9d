"""From one or more columns to a stamp for each row."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ou_exits.marketdata.notes import DataNote
from ou_exits.marketdata.parsing.columns.numerals import is_missing, tidy
from ou_exits.marketdata.parsing.dates import numbers as date_numbers
from ou_exits.marketdata.parsing.dates import text as date_text
from ou_exits.marketdata.parsing.dates.order import settle_order
from ou_exits.marketdata.parsing.dates.text import NO_TIME, SECOND
from ou_exits.marketdata.parsing.dates.zones import zone_of_offsets
from ou_exits.marketdata.parsing.table import BLOCK_ROWS, Cells, Table, sample

_USUAL_UNIT = pd.DatetimeIndex(["2000-01-01"]).unit
_SAYS_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?![a-z]|\s*[+-])", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"-?\d+([.,]\d+)?([eE]\+?\d+)?")


def as_numbers(cells: np.ndarray) -> np.ndarray | None:
    """The column as numbers, if most of it is plain numbers."""
    if cells.dtype.kind in "fiu":
        return cells
    texts = [tidy(str(cell)) for cell in sample(cells, 30) if not is_missing(str(cell))]
    if 2 * sum(bool(_PLAIN_NUMBER.fullmatch(text)) for text in texts) <= len(texts):
        return None
    codes, distinct = pd.factorize(cells)
    plain = [tidy(str(cell)).replace(",", ".") for cell in distinct]
    numbers = pd.to_numeric(np.array(plain, dtype=object), errors="coerce")
    return (numbers if codes.min() >= 0 else np.append(numbers, np.nan))[codes]


def _finite_sample(numbers: np.ndarray) -> np.ndarray:
    some = sample(numbers).astype(float)
    return some[np.isfinite(some)]


def date_style(cells: Cells) -> str | None:
    """ "text" for a column of stamps or written dates, else its `number_style`."""
    if isinstance(cells, pd.DatetimeIndex):
        return "text"
    if (numbers := as_numbers(sample(cells))) is not None:
        return date_numbers.number_style(_finite_sample(numbers))
    texts = [str(cell) for cell in sample(cells, 20) if not is_missing(str(cell))]
    dates = sum(date_text.match_date(text) is not None for text in texts)
    return "text" if dates and 2 * dates >= len(texts) else None


def clock_style(cells: Cells) -> str | None:
    """ "text" for a column of written times of day, "number" for numbers that could be such."""
    if isinstance(cells, pd.DatetimeIndex):
        return None
    if (numbers := as_numbers(sample(cells))) is not None:
        return None if date_numbers.clock_digits(_finite_sample(numbers)) is None else "number"
    if _has_zones(cells):
        return "text"
    times = [date_text.time_of_day(_clock_text(cell)) for cell in sample(cells, 20)]
    return "text" if 2 * times.count(None) < len(times) else None


def _has_zones(clock: Cells) -> bool:
    return any(date_text.is_zoned_time(str(cell)) for cell in sample(clock, 3))


def _clock_text(cell: object) -> str:
    return str(cell).removeprefix("0 days ")


@dataclass
class StampReader:
    """Reads stamps, and keeps what it learnt of their style for later rows of the same source."""

    dayfirst: bool | None
    order: str | None = None
    notes: list[DataNote] = field(default_factory=list)
    _number_styles: dict[int, str | None] = field(default_factory=dict)
    _clock_digits: int | None = None

    def read(self, table: Table, columns: Sequence[int]) -> pd.DatetimeIndex:
        """A stamp or NaT for each row, from a date, a date and a time, or year, month, day..."""
        first = table.columns[columns[0]]
        if len(columns) > 2:
            return self._from_parts(table, columns)
        if isinstance(first, pd.DatetimeIndex) and len(columns) == 1:
            return first
        times, zone = self._times(table, *columns)
        if zone is None and any(_SAYS_UTC.search(table.labels[each].text) for each in columns):
            zone = dt.UTC
        index = pd.DatetimeIndex(times.view("datetime64[ns]"), copy=False)
        if not (times[times != NO_TIME] % 1000).any():
            index = index.as_unit(_USUAL_UNIT)
        return index if zone is None else index.tz_localize(dt.UTC).tz_convert(zone)

    def _from_parts(self, table: Table, columns: Sequence[int]) -> pd.DatetimeIndex:
        parts = {
            table.labels[each].role: pd.to_numeric(table.columns[each], errors="coerce")
            for each in columns
        }
        stamps = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts), errors="coerce"))
        return stamps.where((stamps >= pd.Timestamp.min) & (stamps <= pd.Timestamp.max))

    def _times(
        self, table: Table, date: int, clock: int | None = None
    ) -> tuple[np.ndarray, dt.tzinfo | None]:
        if clock is not None and _has_zones(table.columns[clock]):
            days, hours = (pd.Series(table.columns[at][:]).astype(str) for at in (date, clock))
            return self._written_dates(table, (days + " " + hours).to_numpy(dtype=object))
        times, zone = self._dates(table, date)
        return times if clock is None else _add(times, self._clock(table.columns[clock])), zone

    def _dates(self, table: Table, column: int) -> tuple[np.ndarray, dt.tzinfo | None]:
        cells = table.columns[column]
        if isinstance(cells, pd.DatetimeIndex):
            return cells.as_unit("ns").asi8, cells.tz
        if (numbers := as_numbers(cells)) is None:
            return self._written_dates(table, cells)
        if column not in self._number_styles:
            self._number_styles[column] = date_numbers.number_style(_finite_sample(numbers))
        style = self._number_styles[column] or ""
        if style == "epoch":
            return date_numbers.from_epochs(numbers), dt.UTC
        if style == "serial":
            return date_numbers.from_serials(numbers), None
        digits = int(style.partition("+")[2] or 0)
        days, clock = np.divmod(np.where(np.isfinite(numbers), numbers, 0), 10**digits)
        codes, distinct = pd.factorize(days)
        spelling = {"year": "{:.0f}0101", "month": "{:.0f}01", "short": "{:06.0f}"}
        texts = [spelling.get(style, "{:08.0f}").format(day) for day in distinct]
        times, _ = self._written_dates(table, np.array(texts, dtype=object)[codes])
        return (_add(times, date_numbers.from_clock(clock, digits)) if digits else times), None

    def _written_dates(
        self, table: Table, cells: np.ndarray
    ) -> tuple[np.ndarray, dt.tzinfo | None]:
        if self.order is None:
            self.order, notes = settle_order(table, cells, self.dayfirst)
            self.notes += notes
        order = self.order or "YMD"
        if 2 * len(pd.unique(cells[:200])) < len(cells[:200]):
            codes, distinct = pd.factorize(cells[:])
            times, zoned = date_text.read_dates(np.array([*distinct, None], dtype=object), order)
            times, zoned = times[codes], zoned[codes]
        else:
            times, zoned = np.empty(len(cells), np.int64), np.empty(len(cells), bool)
            for start in range(0, len(cells), BLOCK_ROWS):
                block = slice(start, start + BLOCK_ROWS)
                times[block], zoned[block] = date_text.read_dates(cells[block], order)
        if not zoned.any():
            return times, None
        if (bare := np.flatnonzero(~zoned & (times != NO_TIME))).size:
            raise table.fault(
                bare[0],
                f"{str(cells[bare[0]])!r} has no time zone, but {str(cells[zoned.argmax()])!r} in "
                "the same column has one. Give every stamp an offset, or none.",
            )
        read = [date_text.read_date(str(cell), order) for cell in sample(cells, 300)]
        return times, zone_of_offsets({time: offset for time, offset in read if offset is not None})

    def _clock(self, cells: np.ndarray) -> np.ndarray:
        if (numbers := as_numbers(cells)) is not None:
            if self._clock_digits is None:
                self._clock_digits = date_numbers.clock_digits(
                    pd.unique(numbers[np.isfinite(numbers)])
                )
            digits = 6 if self._clock_digits is None else self._clock_digits
            return date_numbers.from_clock(numbers, digits)
        codes, distinct = pd.factorize(cells)
        times = [date_text.time_of_day(_clock_text(cell)) for cell in distinct]
        return np.array([NO_TIME if time is None else time for time in (*times, None)])[codes]


def _add(days: np.ndarray, clock: np.ndarray) -> np.ndarray:
    return np.where((days == NO_TIME) | (clock == NO_TIME), NO_TIME, days + clock)


def has_time_of_day(cells: Cells) -> bool:
    """Whether a column of dates also tells the time, so that it needs no second column."""
    if isinstance(cells, pd.DatetimeIndex):
        return not cells[:200].dropna().is_normalized
    if (numbers := as_numbers(sample(cells))) is not None:
        some = _finite_sample(numbers)
        return bool((some % 1).any() or some.max() > 1e8)
    times = [date_text.read_date(str(cell), "DMY")[0] for cell in sample(cells, 30)]
    return any(time % (86400 * SECOND) for time in times if time != NO_TIME)
