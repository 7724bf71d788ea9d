"""Dates and times of day written as text."""

import datetime as dt
import re
from functools import cache, lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ou_exits.marketdata.parsing.columns.numerals import tidy
from ou_exits.marketdata.parsing.dates.months import month_number

NO_TIME = np.iinfo(np.int64).min  # NaT
SECOND = 10**9
FIRST_YEAR, LAST_YEAR = 1678, 2261  # of nanosecond timestamps
CENTURY_PIVOT = 50  # "49" is 2049 and "50" is 1950

_NAME = r"[^\W\d_年月日년월일]{3,12}"
_BETWEEN = r"(?:st|nd|rd|th)?[-/.,\s年月년월]+(?:de )?"
_WEEKDAY = r"[^\W\d_]{2,10}\.?,? +"
_CLOCK = (
    r"(?P<half>[上下]午|午[前後]|오[전후])? ?(?P<H>\d\d?)(?:(?P<mark>[:.h-]?)(?P<M>\d\d)"
    r"(?:(?P=mark)(?P<S>\d\d)(?:[.,: ]?(?P<f>\d{1,9}))?)?)?(?:[ -]?(?P<p>[AaPp]\.? ?[Mm]\.?))?"
)
_ZONE = r"(?: ?(?P<z>(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|[A-Z]{1,5}|\w+/[\w/]+)(?: [A-Z]{3,5})?)?"
_REMARK = r"(?: \(.*\)|\[.*\])?"
_TAIL = rf"(?:[日일.]| г\.)?(?: ?\(\w+\))?(?:(?:T|[\s,;_:-]+){_CLOCK}{_ZONE})?Z?{_REMARK}"
_DATE = rf"(?P<a>\d{{4}}|\d\d?|{_NAME}){_BETWEEN}(?P<b>\d\d?|{_NAME}){_BETWEEN}(?P<c>\d{{4}}|\d\d?)"
_PATTERNS = (
    rf"(?=\d\d?:\d\d){_CLOCK},? {_DATE}",
    rf"(?:{_WEEKDAY})?(?P<a>{_NAME}) +(?P<b>\d\d?) (?=\d\d?:){_CLOCK}{_ZONE} (?P<c>\d{{4}})",
    rf"{_DATE}{_TAIL}",
    rf"{_WEEKDAY}{_DATE}{_TAIL}",
    rf"(?P<a>(?:18|19|20|21)\d\d)(?P<b>0\d|1[012])(?P<c>\d\d){_TAIL}",
    rf"(?P<a>\d\d)(?P<b>\d\d|{_NAME})(?P<c>(?:19|20)?\d\d){_TAIL}",
    r"(?P<a>1\d\d)/(?P<b>\d\d)/(?P<c>\d\d)",
    rf"(?P<a>\d{{4}})[-/M年 ](?P<b>\d\d?|{_NAME})月?",
    rf"(?P<b>\d\d?|{_NAME})\.?[-/ ](?P<a>\d{{4}})",
)
_NO_DATE = re.compile(r"\D*|[-+]?\d*[.,]\d+|-?\d{1,5}")
_AFTERNOON = ("p", "P", "下午", "午後", "오후")
# Abbreviations with one meaning, in hours east of Greenwich. CST and IST have several.
_HOURS_EAST = {
    "Z UTC GMT": 0,
    "BST CET": 1,
    "CEST EET": 2,
    "EEST MSK": 3,
    "HKT SGT": 8,
    "JST KST": 9,
}
_HOURS_EAST |= {"AEST": 10, "AEDT": 11, "EDT": -4, "EST": -5, "MDT": -6, "MST PDT": -7, "PST": -8}
_OFFSETS = {name: hours for names, hours in _HOURS_EAST.items() for name in names.split()}
_TAIWAN_YEAR_ZERO = 1911
_EPOCH = dt.datetime(1970, 1, 1)
_LONGEST_DATE = 80


_compiled = cache(re.compile)  # most files need few of the patterns, which are slow to compile


def match_date(cell: str) -> re.Match[str] | None:
    """The fields of a cell that has the shape of a date, whether or not that date exists."""
    text = tidy(cell)
    if len(text) > _LONGEST_DATE or _NO_DATE.fullmatch(text):
        return None
    for pattern in _PATTERNS:
        if (match := _compiled(pattern).fullmatch(text)) and all(
            field.isdigit() or month_number(field) for field in match.group("a", "b")
        ):
            return match
    return None


def needs_order(match: re.Match[str]) -> bool:
    """Whether the fields do not tell by their shape which is the day."""
    return len(match["a"]) <= 2 and match["a"].isdigit() and match["b"].isdigit()


def _field_order(match: re.Match[str], order: str) -> str:
    if needs_order(match):
        return order
    if not match["a"].isdigit():
        return "MDY"
    return "YMD" if len(match["a"]) > 2 else "DMY"


def calendar_day(match: re.Match[str], order: str) -> dt.datetime | None:
    """Midnight of the matched date, or None if there is no such day. `order` is such as "DMY"."""
    texts = match["a"], match["b"], match.groupdict().get("c", "1")
    fields = dict(zip(_field_order(match, order), texts, strict=True))
    year, month = int(fields["Y"]), fields["M"]
    if len(fields["Y"]) == 2:
        year += 2000 if year < CENTURY_PIVOT else 1900
    elif len(fields["Y"]) == 3:
        year += _TAIWAN_YEAR_ZERO
    if not FIRST_YEAR <= year <= LAST_YEAR:
        return None
    try:
        return dt.datetime(
            year, int(month) if month.isdigit() else month_number(month) or 0, int(fields["D"])
        )
    except ValueError:
        return None


def time_of_day(cell: str) -> int | None:
    """Nanoseconds after midnight of a cell such as "9:30", "093000" or "4 PM"."""
    match = _compiled(_CLOCK).fullmatch(tidy(cell))
    return _since_midnight(match.groupdict()) if match else None


def is_zoned_time(cell: str) -> bool:
    """Whether a cell is a time of day with a zone, such as "09:30:00-05:00"."""
    match = _compiled(_CLOCK + _ZONE).fullmatch(tidy(cell))
    return bool(match and match["z"] and ":" in cell[:3])


def _since_midnight(fields: dict[str, str | None]) -> int | None:
    hour, minute, second = (int(fields.get(key) or 0) for key in "HMS")
    if half := fields.get("p") or fields.get("half"):
        if hour > 12 and not half.startswith(_AFTERNOON):
            return None
        hour = hour % 12 + 12 * half.startswith(_AFTERNOON)
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second > 59 or seconds > 86400:
        return None
    return seconds * SECOND + int((fields.get("f") or "").ljust(9, "0"))


@lru_cache(maxsize=256)
def _zone(text: str | None) -> dt.tzinfo | None:
    """None for no zone, and for a name that could mean several."""
    if text is None:
        return None
    if text in _OFFSETS:
        return dt.timezone(dt.timedelta(hours=_OFFSETS[text]))
    try:
        if offset := re.search(r"([+-])(\d\d?):?(\d\d)?$", text):
            length = dt.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return dt.timezone(-length if offset[1] == "-" else length)
        return (
            ZoneInfo("America/New_York" if text == "ET" else text)
            if "/" in text or text == "ET"
            else None
        )
    except (KeyError, ValueError, OSError):
        return None


def read_date(cell: str, order: str) -> tuple[int, int | None]:
    """Nanoseconds since 1970 (in UTC if the cell has a zone) and its UTC offset in seconds."""
    match = match_date(cell)
    day = calendar_day(match, order) if match else None
    clock = _since_midnight(match.groupdict()) if match else None
    if match is None or day is None or clock is None:
        return NO_TIME, None
    wall = (day - _EPOCH).days * 86400 * SECOND + clock
    zone = _zone(match.groupdict().get("z"))
    offset = zone.utcoffset(day + dt.timedelta(seconds=clock // SECOND)) if zone else None
    if offset is None:
        return wall, None
    return wall - int(offset.total_seconds()) * SECOND, int(offset.total_seconds())


def read_dates(cells: np.ndarray, order: str) -> tuple[np.ndarray, np.ndarray]:
    """`read_date` of each cell, as nanoseconds and a mask of the cells that have a zone.

    pandas reads the cells that are written like the middle one; the rest are read one by one.
    """
    times, zoned = _read_alike(cells, order)
    rest = np.flatnonzero(times == NO_TIME)
    codes, distinct = pd.factorize(cells[rest])
    read = [*(read_date(str(cell), order) for cell in distinct), (NO_TIME, None)]
    times[rest] = np.array([time for time, _ in read])[codes]
    zoned[rest] = np.array([offset is not None for _, offset in read])[codes]
    return times, zoned


def _read_alike(cells: np.ndarray, order: str) -> tuple[np.ndarray, np.ndarray]:
    times, zoned = np.full(len(cells), NO_TIME), np.zeros(len(cells), dtype=bool)
    example = next((cell for cell in cells[len(cells) // 2 :] if isinstance(cell, str)), "")
    directives = _directives(example, order)
    if directives is None:
        return times, zoned
    try:
        stamps = pd.to_datetime(cells, format=directives, errors="coerce", utc=True, cache=False)
    except (ValueError, TypeError):
        return times, zoned
    last_year = 1999 + CENTURY_PIVOT if "%y" in directives else LAST_YEAR
    sound = (stamps >= f"{FIRST_YEAR}-01-01") & (stamps <= f"{last_year}-12-31")
    sound &= ~pd.Index(cells, dtype=object).isin(["now", "today"])  # which pandas would read
    if re.search("%[YymdHM]%[YymdMS]", directives):  # unmarked fields shift if a zero is left out
        sound &= np.array([isinstance(cell, str) and len(cell) == len(example) for cell in cells])
    times[sound] = stamps.asi8[sound] * pd.Timedelta(1, unit=stamps.unit).value
    expected, offset = read_date(example, order)
    if expected not in times[len(cells) // 2 :][:1000]:
        times[:] = NO_TIME
    zoned[:] = offset is not None
    return times, zoned


def _directives(example: str, order: str) -> str | None:
    """The strptime format of a cell, if it has one."""
    match = match_date(example)
    if match is None or match.string not in example or "%" in example:
        return None
    fields = match.groupdict()
    if fields.get("half"):
        return None
    codes = {"H": "%I" if fields.get("p") else "%H", "M": "%M", "S": "%S", "f": "%f", "p": "%p"}
    if re.fullmatch(r"[+-]\d\d:?\d\d", fields.get("z") or ""):
        codes["z"] = "%z"
    elif fields.get("z") and not isinstance(_zone(fields["z"]), dt.timezone | None):
        return None
    for group, part in zip("abc", _field_order(match, order), strict=True):
        text = fields.get(group) or ""
        year = "%Y" if len(text) == 4 else "%y"
        month = "%m" if text.isdigit() else "%b" if len(text) == 3 else "%B"
        codes[group] = {"Y": year, "M": month, "D": "%d"}[part]
    directives = match.string
    for group in sorted(
        (name for name in codes if fields.get(name)), key=match.start, reverse=True
    ):
        directives = (
            directives[: match.start(group)] + codes[group] + directives[match.end(group) :]
        )
    return example.replace(match.string, directives)
