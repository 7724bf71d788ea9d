"""How a text file is laid out: its separator, heading and number marks."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass

from ou_exits.errors import DataError
from ou_exits.marketdata import limits
from ou_exits.marketdata.parsing.columns.decimal_mark import evident_mark
from ou_exits.marketdata.parsing.columns.vocabulary import Label
from ou_exits.marketdata.parsing.files import heading
from ou_exits.marketdata.parsing.table import NoBarsError

SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_LINES_SAMPLED = 60
_CELLS_SAMPLED = 1000
_PACKED_BYTES = 2**22  # from here dates are kept as PackedText
_BULK_BYTES = 2**24  # from here pandas, not the stricter and slower numerals, drops thousands marks


@dataclass(frozen=True)
class Layout:
    """What is needed to parse any run of a file's data lines."""

    separator: str
    labels: tuple[Label, ...]  # one for each field that a row may fill
    has_header: bool
    title_lines: int  # all that stands above the data
    width: int  # fields in a usual row
    text_columns: frozenset[int]  # would be harmed by being parsed as numbers
    decimal: str | None
    thousands: str | None
    packed: tuple[tuple[int, int], ...] = ()  # columns of dates that seldom repeat, and their bytes


def split(lines: Iterable[str], separator: str) -> list[list[str]]:
    """The fields of each line."""
    if separator == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    return [_fields(line, separator) for line in lines]


def _fields(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _sample_lines(content: bytes, start: int, count: int) -> list[str]:
    """The first lines from `start`, and others evenly spread."""
    stream, lines = io.BytesIO(content), {}
    step = max((len(content) - start) // count, 1)
    stream.seek(start)
    for number in range(count + 10):
        if number >= 10:
            stream.seek(start + (number - 10) * step)
            stream.readline()
        position = stream.tell()
        lines[position] = stream.readline().decode().rstrip("\r\n")
    return [line for line in lines.values() if line.strip()]


def skip_lines(content: bytes, count: int) -> int:
    """The offset after so many lines."""
    stream = io.BytesIO(content)
    return sum(len(stream.readline()) for _ in range(count))


def unwrap(content: bytes) -> bytes:
    """Undo the quoting of whole lines that a spreadsheet adds to a file it did not split."""
    lines = _sample_lines(content, 0, 5) if b'"' in content[:4096] else []
    if not lines or not all(re.fullmatch(r'"([^"]|"")*[,;]([^"]|"")*";*', x) for x in lines[-3:]):
        return content
    return re.sub(rb'(?m)^"(.*)";*\r?$', lambda line: line[1].replace(b'""', b'"'), content)


def detect_layout(content: bytes, source: str, decimal: str | None) -> Layout:
    """The layout of UTF-8 text. The separator is the one that yields dates and numbers."""
    separator, written = _separator(_sample_lines(content, 0, 15))
    found = None
    for count in (40, limits.MAX_TITLE_LINES + 40):
        lines = content[: skip_lines(content, count)].decode().split("\n")
        rows = split((line.rstrip("\r") for line in lines), separator)
        found = heading.find_heading(rows, written)
        if found and (found.first_row < count / 2 or len(lines) <= count):
            break
    if found is None:
        raise NoBarsError(_why_no_bars(content, source))
    if found.first_row > limits.MAX_TITLE_LINES + bool(found.labels):
        raise heading.too_many_titles(source)
    if max(found.width, len(found.labels), len(rows[found.first_row])) > limits.MAX_COLUMNS:
        raise DataError(
            f"{source}, line {found.first_row + 1}: more than the limit of {limits.MAX_COLUMNS:,} "
            "columns. Split the file by instrument."
        )
    start = skip_lines(content, found.first_row)
    count = max(3, min(_LINES_SAMPLED, _CELLS_SAMPLED // found.width))
    sampled = split(_sample_lines(content, start, count), separator)
    sampled = [row for row in sampled if heading.is_dated(row, written)]
    labels = found.labels or tuple(Label(str(at + 1)) for at in range(found.width))
    if separator != ",":  # with commas, a field too many is a sign of unquoted 1,234.5
        labels += tuple(Label("") for _ in range(len(labels), found.width))
    text_columns = frozenset(
        at for row in sampled[:12] for at, cell in enumerate(row) if _must_stay_text(cell)
    )
    cells = [cell for row in sampled for at, cell in enumerate(row) if at not in text_columns]
    decimal = decimal or evident_mark(cells, separator, labels)
    thousands = {".": ",", ",": ".", None: None}[decimal]
    if len(content) < _BULK_BYTES or not any(thousands and thousands in cell for cell in cells):
        thousands = None
    return Layout(
        separator,
        labels,
        bool(found.labels),
        found.first_row,
        found.width,
        text_columns,
        decimal,
        thousands,
        _packed_columns(sampled, text_columns) if len(content) >= _PACKED_BYTES else (),
    )


def _packed_columns(rows: list[list[str]], among: Iterable[int]) -> tuple[tuple[int, int], ...]:
    columns = {at: [row[at] for row in rows if at < len(row)] for at in among}
    return tuple(
        (at, max(lengths) + (1 if len(lengths) == 1 else 6))
        for at, cells in columns.items()
        if len(set(cells[:3])) > 1 and all(map(heading.is_written_date, cells[:3]))
        for lengths in [{len(cell.encode()) for cell in cells}]
    )


def _separator(lines: list[str]) -> tuple[str, bool]:
    best = (-1, ",", True)
    for separator in _SEPARATORS:
        rows = split([line for line in lines if separator in line], separator)
        written = heading.has_written_dates(rows)
        score = sum(heading.is_data(row, written) for row in rows)
        if score > max(best[0], 0):
            best = (score, separator, written)
    return best[1], best[2]


def _must_stay_text(cell: str) -> bool:
    return bool(re.fullmatch(r"0\d{1,8}", cell)) or heading.is_written_date(cell)


def _why_no_bars(content: bytes, source: str) -> str:
    start = content[:4096].decode(errors="ignore")
    lines = [(at, line[:80]) for at, line in enumerate(start.splitlines(), 1) if line.strip()]
    if not lines:
        return f"{source} is empty. Download it again."
    shown = " and ".join(f"line {at} is {line!r}" for at, line in lines[:2])
    for kind, pattern in (("JSON", r"[{\[]"), ("a web page", r"(?i)<(!|html|table|\?xml)")):
        if re.match(pattern, start.lstrip()):
            return f"{source} is {kind}, not a table: {shown}. Download the prices as CSV."
    if content.count(b"\n") > limits.MAX_TITLE_LINES:
        shown += f", and the limit of {limits.MAX_TITLE_LINES:,} title rows ended the search"
    return (
        f"{source} has no row with a date and a price: {shown}. Give a file with a date column "
        "and a price column, such as 2024-01-31,101.5."
    )
