"""Whether 1,234 is a thousand or about one."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ou_exits.marketdata.notes import DataNote
from ou_exits.marketdata.parsing.columns.numerals import decimal_marks, tidy
from ou_exits.marketdata.parsing.columns.vocabulary import Label
from ou_exits.marketdata.parsing.table import Cells, Table

OPTION = "--decimal . or --decimal , (decimal=)"


def evident_mark(cells: list[str], separator: str, labels: Sequence[Label]) -> str | None:
    """The mark, if a sample of a text file's cells leaves no doubt."""
    votes, doubtful = _vote(cells)
    marks = [mark for mark, count in votes.items() if count]
    if marks:
        return marks[0] if len(marks) == 1 else None
    if not doubtful or separator == ";" or _may_group(cells, doubtful, labels):
        return None
    return "."  # with no sign of a decimal comma, 112.345 is what it seems


def settle(
    table: Table, prices: Sequence[int], times: Sequence[int]
) -> tuple[str | None, list[DataNote]]:
    """The mark that the prices show, or else the other columns. None if no price has one."""
    texts = [text for at in prices for text in _texts(table.columns[at])]
    votes, doubtful = _vote(texts)
    if not any(votes.values()):
        others = [cells for at, cells in enumerate(table.columns) if at not in (*prices, *times)]
        votes, _ = _vote(text for cells in others for text in _texts(cells)[:2000])
        votes = {} if all(votes.values()) else votes
    if any(votes.values()):
        return max(votes, key=votes.__getitem__), []
    if not doubtful:
        return None, []
    if _may_group(texts, doubtful, table.labels):
        holds_it = np.any([pd.Index(table.columns[at]).isin(doubtful[:1]) for at in prices], axis=0)
        raise table.fault(
            int(holds_it.argmax()),
            f"the mark in {doubtful[0]!r} could be for decimals or for thousands, and no other "
            f"number settles it. Name the decimal mark: {OPTION}.",
        )
    text = f"the point in {doubtful[0]} was read as a decimal mark. {OPTION} overrides that."
    return ".", [table.note("assumed", 1, text)]


def of_volume(cells: Cells) -> str:
    """Where nothing settles the mark, prices have none, and 1.234 shares are a whole number."""
    doubtful = _vote(_texts(cells))[1]
    return "," if doubtful and "." in doubtful[0] and doubtful[0][-1].isdigit() else "."


def _vote(cells: Iterable[str]) -> tuple[dict[str, int], list[str]]:
    """How many cells can be read with only one decimal mark, and those that two marks would fit."""
    votes, doubtful = {".": 0, ",": 0}, []
    for cell in cells:
        if "." in cell or "," in cell or not cell.isascii():
            marks = decimal_marks(cell)
            if marks in votes:
                votes[marks] += 1
            elif marks and re.search(r"\d[.,]\d", tidy(cell)):
                doubtful.append(cell)
    return votes, doubtful


def _may_group(cells: list[str], doubtful: list[str], labels: Sequence[Label]) -> bool:
    """Whether a comma, the header's language, or 1.012 beside 987 hints at marks for thousands."""
    if any("," in cell for cell in doubtful) or any(label.decimal_comma for label in labels):
        return True
    return any(re.fullmatch(r"1\.\d{3}", tidy(cell)) for cell in doubtful) and any(
        re.fullmatch(r"[5-9]\d\d", tidy(cell)) for cell in cells
    )


def _texts(cells: Cells) -> list[str]:
    if cells.dtype.kind != "O":
        return []
    return [str(cell) for cell in pd.unique(cells) if isinstance(cell, str | int)]
