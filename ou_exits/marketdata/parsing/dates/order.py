"""Whether 01/02/2024 is in January or February."""

import datetime as dt
import re
from collections.abc import Iterable

import numpy as np

from ou_exits.marketdata.notes import DataNote
from ou_exits.marketdata.parsing.dates.text import calendar_day, match_date, needs_order
from ou_exits.marketdata.parsing.table import Table, sample

_WORDS = {"DMY": "day first", "MDY": "month first", "YMD": "year first"}
_OPTIONS = "--dayfirst or --monthfirst (dayfirst=True or False)"
_SHORT_DATE = re.compile(r"\D*(\d\d?\D+\d\d?\D+\d{2,4}|\d{6,8})(?!\d)")
_LEADING_CLOCK = re.compile(r"^\W*\d\d?:[\d:.]+")

Readings = dict[str, list[dt.datetime]]


def settle_order(
    table: Table, cells: np.ndarray, dayfirst: bool | None
) -> tuple[str | None, list[DataNote]]:
    """ "DMY", "MDY" or "YMD", or None if no date needs it; with a note if it is an inference."""
    if dayfirst is not None:
        return ("DMY" if dayfirst else "MDY"), []
    matches = _open_dates(sample(cells))
    readings = _best_readings(matches)
    if len(readings) != 1 and len(cells) > 200 and (matches or _has_other_shapes(cells)):
        matches = _open_dates(cells)
        readings = _best_readings(matches)
    if not matches:
        return None, []
    if len(readings) == 1:
        return next(iter(readings)), []
    example = matches[0].string
    order, reason = _infer(readings, example)
    if order is None:
        row = next(row for row, cell in enumerate(cells) if example in str(cell))
        raise table.fault(
            row,
            f"{example!r} could have the day or the month first, and no other date settles it. "
            f"Pass {_OPTIONS}.",
        )
    text = (
        f"dates such as {example} were read {_WORDS[order]}, {reason}. {_OPTIONS} overrides that."
    )
    return order, [table.note("assumed", 1, text)]


def _has_other_shapes(cells: np.ndarray) -> bool:
    return len(cells) < 20_000 and len({len(str(cell)) for cell in cells}) > 1


def _open_dates(cells: np.ndarray) -> list[re.Match[str]]:
    """The distinct dates, without their times, whose shape leaves the order open."""
    texts: Iterable[str] = map(str, cells)
    if any(_LEADING_CLOCK.match(str(cell)) for cell in cells[:3]):
        texts = (_LEADING_CLOCK.sub("", text) for text in texts)
    starts = dict.fromkeys(text[:24].partition(":")[0] for text in texts)
    days = dict.fromkeys(found[1] for start in starts if (found := _SHORT_DATE.match(start)))
    return [match for day in days if (match := match_date(day)) and needs_order(match)]


def _best_readings(matches: list[re.Match[str]]) -> Readings:
    """The orders under which most of the dates exist. The rest fail later, by their line."""
    readings = {
        order: [day for match in matches if (day := calendar_day(match, order))] for order in _WORDS
    }
    most = max(map(len, readings.values()))
    best = {order: days for order, days in readings.items() if len(days) == most}
    if not most:
        return {"DMY": []} if matches else {}
    if "YMD" in best and len(best) > 1 and most > 2:  # the wrong order steps a year at a time
        steps = {
            order: np.median(np.diff(np.sort(_ordinals(days)))) for order, days in best.items()
        }
        if steps["YMD"] > 10 * min(steps.values()):
            del best["YMD"]
        elif all(step > 10 * steps["YMD"] for order, step in steps.items() if order != "YMD"):
            return {"YMD": best["YMD"]}
    return best


def _ordinals(days: list[dt.datetime]) -> np.ndarray:
    return np.array([day.toordinal() for day in days])


def _infer(readings: Readings, example: str) -> tuple[str | None, str]:
    if example.isdigit() and "YMD" in readings:
        return "YMD", "as dates without marks usually are"
    year_last = {order: days for order, days in readings.items() if order != "YMD"}
    if len(year_last) == 1:
        return next(iter(year_last)), "with the year last"
    if "." in example:
        return "DMY", "as dates with points usually are"
    for order, days in year_last.items():
        steps = np.diff(np.sort(_ordinals(days)))
        if len(days) > 12 and steps.min() >= 28 and steps.max() <= 92:
            return order, "which makes them a regular series of months"
    return None, ""
