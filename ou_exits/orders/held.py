"""A file of the positions that an account really holds."""

import math
from pathlib import Path

import numpy as np

from ou_exits._io.files import PathLike
from ou_exits.errors import DataError
from ou_exits.marketdata.parsing.columns.numerals import decimal_marks, parse_numbers
from ou_exits.marketdata.parsing.columns.vocabulary import fold, is_summary
from ou_exits.marketdata.parsing.files.lists import read_list

NAMES = ("instrument", "symbol", "ticker", "financialinstrument", "contract", "name")
_SIZES = ("position", "quantity", "qty", "shares", "contracts", "units", "size", "held", "pos")
_SIDES = ("side", "longshort", "direction")
_SIGNS = {"long": 1, "buy": 1, "l": 1, "short": -1, "sell": -1, "s": -1}
_FORM = "Write the heading instrument,quantity and then lines such as EWA,300 or EWC,-200."


def read_held(path: PathLike, decimal: str | None = None) -> dict[str, float]:
    """Signed quantities by name. Lines of one instrument add up, and a heading alone is flat."""
    source, (rows, separator) = Path(path).name, read_list(path)
    if not rows:
        raise DataError(f"{source} is empty. {_FORM} The heading alone means no positions.")
    start, columns = _heading(rows, source)
    width = len(rows[start]) if start else 2
    lines = {line: row for line, row in rows.items() if line > start and not _is_total(row)}
    cells = {
        line: ["" if at is None or at >= len(row) else row[at] for at in columns]
        for line, row in lines.items()
    }
    marks = {decimal_marks(size) for _, size, _ in cells.values()} & {".", ","}
    mark = decimal or (marks.pop() if len(marks) == 1 else None)
    held: dict[str, float] = {}
    for line, (name, size, side) in cells.items():
        try:
            if any(lines[line][width:]) or not name:
                raise ValueError(f"{separator.join(lines[line])[:60]!r} does not fit the heading.")
            held[name] = held.get(name, 0.0) + _signed(_number(size, mark, separator), side)
        except ValueError as error:
            raise DataError(f"{source}, line {line}: {error} {_FORM}") from None
    return held


def _heading(rows: dict[int, list[str]], source: str) -> tuple[int, list[int | None]]:
    """Its line, or 0 without one, and the columns of the name, the quantity and any side."""
    for line, row in rows.items():
        words = [fold(cell.partition("(")[0]) for cell in row]
        columns = [
            next((words.index(word) for word in known if word in words), None)
            for known in (NAMES, _SIZES, _SIDES)
        ]
        if None not in columns[:2]:
            return line, columns
    first = next(iter(rows.values()))
    if len(first) < 2 or not decimal_marks(first[1]):
        raise DataError(f"{source} has no columns of instruments and quantities. {_FORM}")
    return 0, [0, 1, None]


def _is_total(row: list[str]) -> bool:
    """SUM, MAX and MIN are tickers too, so words in capitals count only if they are long."""
    return is_summary(row[0]) and not (row[0].isupper() and len(row[0]) < 5)


def _number(text: str, mark: str | None, separator: str) -> float:
    point, comma = (parse_numbers(np.array([text], object), each)[0][0] for each in ".,")
    if mark is None and separator not in (",", "") and abs(point - comma) > 0.0:
        raise ValueError(f"the mark in {text!r} may be for thousands or not: pass --decimal.")
    if not math.isfinite(value := comma if mark == "," else point):
        raise ValueError(f"{text!r} is not a quantity.")
    return float(value)


def _signed(size: float, side: str) -> float:
    if not side or not size:
        return size
    if (sign := _SIGNS.get(fold(side))) is None or sign > 0 > size:
        raise ValueError(f"the side {side!r} does not go with {size:g}: it is long or short.")
    return sign * abs(size)
