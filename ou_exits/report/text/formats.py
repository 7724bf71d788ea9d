"""Figures as text: strict JSON, CSV that is safe in a spreadsheet, and plain tables."""

import dataclasses
import json
import math
import unicodedata
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from ou_exits.marketdata.notes import show_time

MISSING = "-"
_FORMULA_STARTS = ("=", "+", "-", "@")
_CONTROLS = ("Cc", "Cs", "Zl", "Zp")
_DIRECTION_MARKS = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON.

    NaN, infinities and missing times become None, times ISO 8601 text, and a DataFrame a list of
    its rows, without the index.
    """
    if value is None or value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.datetime64):
        return plain(pd.Timestamp(value))
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, str | int):
        return value
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, pd.DataFrame):
        names = [str(name) for name in value.columns]
        columns = [plain(column.tolist()) for _, column in value.items()]
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    return [plain(item) for item in value]


def json_text(value: Any) -> str:
    """`value` as strict JSON, in ASCII."""
    return json.dumps(plain(value), indent=2, allow_nan=False)


def csv_text(frame: pd.DataFrame, index: bool = False) -> str:
    """The frame as CSV. Text that a spreadsheet would run as a formula gets a leading quote."""
    safe = frame.reset_index() if index else frame.copy(deep=False)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_inert))
    header = [_inert(str(name)) for name in safe.columns]
    return safe.to_csv(index=False, header=header, lineterminator="\n")


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    return "'" * cell.lstrip().startswith(_FORMULA_STARTS) + printable(cell)


def printable(text: str) -> str:
    """Text from a user's file, with whatever could steer a terminal spelt out as an escape."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if _steers(c) else c for c in text)


def _steers(character: str) -> bool:
    return (
        unicodedata.category(character) in _CONTROLS
        or unicodedata.bidirectional(character) in _DIRECTION_MARKS
    )


def number(value: float | None, spec: str = ",.2f") -> str:
    """`format(value, spec)`, with a dash for a missing figure and no minus sign on zero."""
    if value is None or not math.isfinite(value):
        return MISSING
    text = format(value, spec)
    return text if text.strip("+-0.,%") else format(0, spec.replace("+", ""))


def time_text(stamp: str) -> str:
    """A time from the JSON form, as short as it can be."""
    return show_time(pd.Timestamp(stamp))


def text_table(rows: Sequence[Sequence[str]], header: Sequence[str] = (), left: int = 1) -> str:
    """Aligned columns: the first `left` to the left, and the rest to the right."""
    lines = [[printable(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if position < left else cell.rjust(width)
            for position, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def chance(probability: float) -> str:
    """A probability that never rounds to a certainty."""
    text = f"{probability:.0%}"
    return {"0%": "under 1%", "100%": "over 99%"}.get(text, text)
