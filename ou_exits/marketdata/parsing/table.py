"""The common form of every source: labelled columns of cells not yet understood."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ou_exits.errors import DataError
from ou_exits.marketdata.notes import DataNote, Provenance
from ou_exits.marketdata.parsing.columns.vocabulary import Label

Cells: TypeAlias = np.ndarray | pd.DatetimeIndex  # numbers, objects, or stamps already parsed
BLOCK_ROWS = 2**15  # worked on at a time, where a whole column would take too much memory


class PackedText(np.ndarray):
    """A large column of UTF-8 text of fixed width, in a quarter of the memory that strings take.

    Indexing gives strings, and None for an empty cell.
    """

    def __getitem__(self, key: Any) -> Any:
        cells = np.asarray(self)[key]
        if isinstance(cells, bytes):
            return cells.decode() or None
        return np.array([cell.decode() or None for cell in cells.tolist()], dtype=object)

    def __iter__(self) -> Iterator[Any]:
        for start in range(0, len(self), BLOCK_ROWS):
            yield from self[start : start + BLOCK_ROWS]


class NoBarsError(DataError):
    """A source holds no row with both a date and a price."""


@dataclass(frozen=True)
class Table:
    """Columns of equal length, and what is needed to point a user at one of their rows."""

    source: str  # what messages call the whole
    labels: tuple[Label, ...]
    columns: tuple[Cells, ...]
    place: Callable[[int], str]  # row -> "line 12"
    provenance: Provenance
    has_header: bool = True
    decimal: str | None = None  # the mark that number columns were parsed with, if it is certain
    short_rows: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.int64))

    def fault(self, row: int, problem: str) -> DataError:
        """An error that names the file and the line."""
        return DataError(f"{self.source}, {self.place(row)}: {problem}")

    def note(self, kind: str, count: int, text: str) -> DataNote:
        """A note that names the source."""
        return DataNote(kind, int(count), f"{self.source}: {text}")


def sample(cells: np.ndarray, size: int = 200) -> np.ndarray:
    """Up to about `size` filled cells, evenly spread and in order."""
    spread = cells[:: 1 + len(cells) // size]
    spread = spread[pd.notna(spread)]
    if len(spread) < 3 and len(cells) > size:
        filled = cells[pd.notna(cells)]
        return filled[:: 1 + len(filled) // size]
    return spread
