"""Which columns hold the time."""

import numpy as np
import pandas as pd

from ou_exits.errors import DataError
from ou_exits.marketdata.parsing.dates.timestamps import (
    as_numbers,
    clock_style,
    date_style,
    has_time_of_day,
)
from ou_exits.marketdata.parsing.table import Cells, Table, sample

_PARTS = ("year", "month", "day", "hour", "minute")


def dated_columns(table: Table) -> list[int]:
    """Every column of dates, best first: named before unnamed, written before numbers."""
    ranked = []
    for at, (label, cells) in enumerate(zip(table.labels, table.columns, strict=True)):
        named = label.role == "time"
        if not named and isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu":
            continue
        style = date_style(cells)
        if style == "text" or (named and style):
            unnamed = label.role not in ("time", "day") and (at > 0 or label.role is not None)
            ranked.append((unnamed and label.text != "", label.rank * named, style != "text", at))
    return [at for *_, at in sorted(ranked)]


def choose_time(table: Table, dated: list[int]) -> tuple[int, ...]:
    """A date column, a date and a time column, or year, month, day and so on."""
    if not dated:
        roles = {label.role: at for at, label in enumerate(table.labels)}
        if all(part in roles for part in _PARTS[:3]):
            return tuple(roles[part] for part in _PARTS if part in roles)
        dated = [_unnamed_numbers(table)]
    date = dated[0]
    if (clock := _clock_column(table, date, dated)) is not None:
        return date, clock
    if (
        len(dated) > 1
        and _repeats(table.columns[date])
        and not has_time_of_day(table.columns[date])
    ):
        finer = (at for at in dated[1:] if _is_finer(table, at, date))
        return (next(finer, date),)
    return (date,)


def _unnamed_numbers(table: Table) -> int:
    for at, (label, cells) in enumerate(zip(table.labels[:3], table.columns, strict=False)):
        if label.role in (None, "year", "month", "day") and len(table.columns) > 1:
            style = date_style(cells)
            if style and (label.role or style != "year") and _is_ordered(cells, style):
                return at
    names = ", ".join(label.text for label in table.labels[:12] if label.text)
    raise DataError(
        f"{table.source} has no dates (columns: {names or 'none'}). Add a date column or give it a "
        "DatetimeIndex, such as pd.bdate_range('2020-01-01', periods=len(prices))."
    )


def _is_ordered(cells: np.ndarray, style: str) -> bool:
    numbers = as_numbers(sample(cells))
    if numbers is None or style.startswith("day") or style == "short":
        return numbers is not None
    steps = np.diff(numbers.astype(float))
    return max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.8 * len(steps)


def _clock_column(table: Table, date: int, dated: list[int]) -> int | None:
    for at, (label, cells) in enumerate(zip(table.labels, table.columns, strict=True)):
        named = label.role in ("time", "hour") and label.rank < 2
        beside = abs(at - date) == 1 and label.role is None
        if at == date or not (named or beside) or not (style := clock_style(cells)):
            continue
        if at in dated and date_style(cells) not in ("short", "serial", "year", "epoch"):
            continue
        needed = at > date and not table.has_header and _repeats(table.columns[date])
        if (named or style == "text" or needed) and not has_time_of_day(table.columns[date]):
            return at
    return None


def _repeats(cells: Cells) -> bool:
    return 4 * len(pd.unique(cells[:200])) <= 3 * len(cells[:200])


def _is_finer(table: Table, at: int, date: int) -> bool:
    """Whether a column tells the rows of one date apart, and is not a bare time of day."""
    cells, dates = table.columns[at][:200], table.columns[date][:200]
    bare = str(cells[0]).startswith(("1899-12-3", "1900-01-01"))
    return (
        table.labels[at].role == "time"
        and not bare
        and len(pd.unique(cells)) > len(pd.unique(dates))
    )
