"""Finding the header among title rows, and where the data begin."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ou_exits.errors import DataError
from ou_exits.marketdata.limits import MAX_TITLE_LINES
from ou_exits.marketdata.parsing.columns.numerals import decimal_marks, tidy
from ou_exits.marketdata.parsing.columns.vocabulary import NUMBER_ROLES, Label, classify
from ou_exits.marketdata.parsing.dates.text import match_date, time_of_day

TextRow = Sequence[str]
_CELLS_EXAMINED = 40
_ROWS_EXAMINED = 20
_DATE_AS_NUMBER = re.compile(r"(-?\d{5,19}|(18|19|20)\d\d|0)([.,]\d+)?|\d[.,]\d+[eE]\+?[01]?\d")


@dataclass(frozen=True)
class Heading:
    """The columns' labels (none if there is no header), the first data row and the usual width."""

    labels: tuple[Label, ...]
    first_row: int
    width: int


def is_written_date(cell: str) -> bool:
    """Whether a cell is a date that cannot be taken for a number."""
    return not tidy(cell).isdigit() and match_date(cell) is not None


def _ends(row: TextRow) -> TextRow:
    return row if len(row) <= _CELLS_EXAMINED else [*row[: _CELLS_EXAMINED - 1], row[-1]]


def is_dated(row: TextRow, written: bool) -> bool:
    """Whether a row has a date: a written one, or else one that may be a number."""
    if written:
        return any(map(is_written_date, _ends(row)))
    cells = _ends(row)
    has_number = any(_DATE_AS_NUMBER.fullmatch(tidy(cell)) for cell in cells)
    return has_number and not any(classify(cell).role == "time" for cell in cells[:1])


def is_data(row: TextRow, written: bool) -> bool:
    """Whether a row has a date and a number."""
    if not is_dated(row, written):
        return False
    numbers = (cell for cell in row if decimal_marks(cell))
    return all(next(numbers, None) is not None for _ in range(1 if written else 2))


def has_written_dates(rows: Sequence[TextRow]) -> bool:
    """Whether the data rows among these write their dates out."""
    written = sum(is_data(row, True) for row in rows)
    return written > 0 and 2 * written >= sum(is_data(row, False) for row in rows)


def find_heading(rows: Sequence[TextRow], written: bool) -> Heading | None:
    """The heading of a table that starts with these rows, or None if they hold no data."""
    data: list[int] = []
    for number, row in enumerate(rows):
        if is_data(row, written):
            data.append(number)
        if len(data) == _ROWS_EXAMINED:
            break
    if not data:
        return None
    width = Counter(len(rows[number]) for number in reversed(data)).most_common(1)[0][0]
    numeric = sorted(
        {at for number in data[-3:] for at, cell in enumerate(rows[number]) if decimal_marks(cell)}
    )
    header = _header_row(rows, data, numeric, written)
    after = 0 if header is None else header + 1
    first = next(n for n in range(after, len(rows)) if _starts_data(rows[n], numeric, written))
    if header is None:
        return Heading((), first, width)
    others = [rows[n] for n in sorted(range(first), key=lambda n: abs(n - header))[1:6]]
    labels = _labels(rows[header], others, rows[data[-1]])
    if stacked := [row for row in others if len(row) == len(labels)]:
        labels = tuple(
            replace(label, aliases=tuple(map(tidy, cells)))
            for label, *cells in zip(labels, *stacked, strict=True)
        )
    return Heading(labels, first, width)


def too_many_titles(source: str) -> DataError:
    """The error for prices that start too far down."""
    return DataError(
        f"{source} has more than the limit of {MAX_TITLE_LINES:,} title rows above its prices. "
        "Delete them."
    )


def _starts_data(row: TextRow, numeric: list[int], written: bool) -> bool:
    """A row of prices counts even if its date is broken, so that the fault gets reported."""
    if is_dated(row, written) and (is_data(row, written) or is_dated(row[:1], written)):
        return True
    return _holds_prices(row, numeric) and classify(row[0]).role != "symbol"


def _holds_prices(row: TextRow, numeric: list[int]) -> bool:
    cells = [row[at] for at in numeric[:_CELLS_EXAMINED] if at < len(row)]
    numbers = [cell for cell in cells if decimal_marks(cell)]
    return 2 * len(numbers) > len(numeric[:_CELLS_EXAMINED]) and any(
        "." in cell or "," in cell for cell in numbers
    )


def _header_row(
    rows: Sequence[TextRow], data: list[int], numeric: list[int], written: bool
) -> int | None:
    def merit(number: int) -> tuple[int, int, int, int]:
        row = rows[number]
        roles = [classify(cell).role for cell in row[:_CELLS_EXAMINED]]
        priced = sum(role in NUMBER_ROLES for role in roles)
        return (
            priced if priced > 1 else 0,
            len(roles) - roles.count(None) + priced,
            len(set(row)),
            number,
        )

    def names_the_numbers(row: TextRow) -> bool:
        named = sum(at < len(row) and bool(row[at].strip()) for at in numeric)
        fills = 2 * named >= len(numeric) or sum(bool(classify(c).role) for c in _ends(row)) > 1
        return (
            fills
            and len(row) > 1
            and not is_dated(row[:1], written)
            and not _holds_prices(row, numeric)
        )

    candidates = [number for number in range(data[0]) if names_the_numbers(rows[number])]
    if not any(merit(number)[1] > 2 for number in candidates):  # a title may look like data
        later = (n for n in range(data[0], data[min(3, len(data) - 1)]) if n not in data)
        candidates += [n for n in later if merit(n)[1] > 2 and names_the_numbers(rows[n])]
    return max(candidates, key=merit, default=None)


def _labels(header: TextRow, others: Sequence[TextRow], data_row: TextRow) -> tuple[Label, ...]:
    names = [tidy(cell).lstrip("#").strip() for cell in header]
    if any(row and classify(row[0]).role == "symbol" for row in others) and _is_merged(names):
        names = _fill_right(names, len(names))
    labels = [classify(name) for name in names]
    if len(data_row) == len(names) + 1:
        dated = next((at for at, cell in enumerate(data_row) if is_written_date(cell)), None)
        named = next((at for at, label in enumerate(labels) if label.role == "time"), -1)
        if dated is not None and dated == named + 1 and data_row[-1].strip():
            return (Label(""), *labels)  # row names have no heading
        if (
            dated == named
            and ":" in data_row[named + 1]
            and time_of_day(data_row[named + 1]) is not None
        ):
            return (*labels[: named + 1], classify("time"), *labels[named + 1 :])
    priced = [at for at, label in enumerate(labels) if label.role in NUMBER_ROLES]
    priced = [at for at in priced if at >= len(data_row) or not is_written_date(data_row[at])]
    fields = [(labels[at].role, labels[at].rank, labels[at].qualifier) for at in priced]
    closes = [field for field in fields if field[0] == "close"]
    for row in others:
        tickers = _fill_right(row, len(labels))
        if not priced or not row or not tickers[priced[-1]]:
            continue
        apart = len({(tickers[at], labels[at].text) for at in priced}) == len(priced)
        announced = classify(row[0]).role == "symbol" and len(row) == len(labels)
        if apart and (announced or len(set(closes)) < len(closes)):
            return tuple(
                with_ticker(label, tickers[at]) if at in priced else label
                for at, label in enumerate(labels)
            )
    return tuple(labels)


def _is_merged(names: TextRow) -> bool:
    """Whether the names stand at even steps with blanks between, as over several tickers."""
    named = [at for at, name in enumerate(names) if name and at > 0]
    steps = {later - at for at, later in pairwise([*named, len(names)])}
    return len(named) > 1 and len(steps) == 1


def _fill_right(row: TextRow, width: int) -> list[str]:
    """A merged cell is saved in its first column only."""
    cells = [tidy(cell) for cell in (*row, *[""] * width)[:width]]
    for at in range(1, width):
        cells[at] = cells[at] or cells[at - 1]
    return cells


def with_ticker(label: Label, ticker: str) -> Label:
    """The label of a field that stands under or over a ticker."""
    text = f"{ticker} {label.text}".strip()
    if label.role == "close" and classify(ticker).role == "adjusted":
        return Label(text, "adjusted")
    return replace(label, text=text, qualifier=ticker)
