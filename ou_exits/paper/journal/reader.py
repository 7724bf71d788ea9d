"""Reading a journal. Whatever resuming or a report relies on is checked against its seal."""

import json
import sqlite3
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ou_exits.paper.journal import schema
from ou_exits.paper.journal.checkpoint import unpacked
from ou_exits.paper.journal.database import damaged, explained, strictly
from ou_exits.paper.journal.header import Header
from ou_exits.paper.journal.schema import Decision

_ROWS_AT_A_TIME = 1024


class Bars(NamedTuple):
    """Recorded bars, oldest first."""

    times: np.ndarray
    prices: np.ndarray  # by bar, instrument and column
    equity: np.ndarray
    arrivals: np.ndarray


class Reader:
    """`header` is None, and so is the connection, until a new journal has begun."""

    def __init__(self, path: Path, connection: sqlite3.Connection | None) -> None:
        self.path, self.connection = path, connection
        self.header: Header | None = None

    def rows(self, query: str, *values: Any) -> Iterator[Any]:
        """The rows of a query, unchecked."""
        if self.connection:
            with explained(self.path):
                cursor = self.connection.execute(query, values)
                while rows := cursor.fetchmany(_ROWS_AT_A_TIME):
                    yield from rows

    def _sealed(self, what: str, query: str, *values: Any) -> Iterator[Any]:
        for *numbers, text, data, seal in self.rows(query, *values):
            try:
                intact = schema.seal(numbers, text, data) == seal
            except (TypeError, AttributeError):
                intact = False
            if not intact:
                raise damaged(self.path, f"a checksum fails in its {what}")
            yield numbers, text, data

    def latest(self, table: str, count: int = sys.maxsize) -> Iterator[Any]:
        """The numbers, text and bytes of up to `count` of a table's last rows, oldest first."""
        assert self.header
        used = schema.PRICE_COLUMNS[: schema.columns_for(len(self.header.names))]
        columns = schema.SEALED[table].format(prices="".join(f"{name}, " for name in used))
        query = (
            f"SELECT {columns}, seal FROM {table} "
            f"WHERE rowid > (SELECT max(rowid) FROM {table}) - ? ORDER BY rowid"
        )
        return self._sealed(table, query, count)

    def document(self, name: str) -> Any:
        """A JSON document, or None."""
        query = "SELECT json, NULL, seal FROM documents WHERE name = ?"
        with strictly(self.path):
            found = [json.loads(text) for _, text, _ in self._sealed(name, query, name)]
        return found[0] if found else None

    def read_header(self) -> None:
        """Set `header`."""
        if (stored := self.document("header")) is None:
            raise damaged(self.path, "its header is missing")
        with strictly(self.path):
            self.header = Header.from_dict(stored, self.path)

    def state(self) -> dict[str, Any] | None:
        """The counts and open orders after the last bar; None before the first."""
        state = self.document("state")
        with strictly(self.path):
            if (state["bars"] if state else 0) != self.bar_count():
                raise damaged(self.path, "its state is not that of its last bar")
        return state

    def checkpoint(self) -> dict[str, np.ndarray]:
        """The book and its estimators after the last bar."""
        data = b"".join(page for _, _, page in self.latest("checkpoint"))
        with strictly(self.path):
            return unpacked(self.document("layout"), data)

    def bar_count(self) -> int:
        """How many bars are recorded."""
        last = self.rows("SELECT bar FROM bars ORDER BY 1 DESC LIMIT 1")
        return sum(bar + 1 for (bar,) in last)

    def bars(self, count: int = sys.maxsize) -> Bars:
        """Up to `count` of the last bars."""
        assert self.header
        instruments, count = len(self.header.names), min(count, self.bar_count())
        if count > _ROWS_AT_A_TIME and [(count,)] > list(self.rows("SELECT count(*) FROM bars")):
            raise damaged(self.path, "bars are missing")
        numbers = np.empty((count, schema.columns_for(instruments) + 1))
        times, arrivals, packed = np.empty(count, np.int64), np.empty(count, "U8"), []
        for at, (row, arrivals[at], data) in enumerate(self.latest("bars", count)):
            times[at], numbers[at] = row[1], row[2:]
            packed.append(data)
        if len(packed) != count:
            raise damaged(self.path, "bars are missing")
        with strictly(self.path):
            prices = schema.joined_prices(numbers[:, :-1], packed, instruments)
        return Bars(times, prices, numbers[:, -1].copy(), arrivals)

    def last_decision(self) -> Decision:
        """The decision on the last bar."""
        query = f"SELECT {', '.join(Decision._fields)} FROM bars ORDER BY bar DESC LIMIT 1"
        ((*figures, decision),) = self.rows(query)
        numbers = [each if isinstance(each, float) else np.nan for each in figures]
        return Decision._make((*numbers, str(decision)))

    def trades(self) -> list[dict[str, Any]]:
        """The closed trades in order."""
        return [json.loads(text) for _, text, _ in self.latest("trades")]

    def warnings(self) -> list[tuple[str, int, str]]:
        """Each kind of warning, its count, and the latest message."""
        query = "SELECT kind || '', CAST(count AS INTEGER), latest || '' FROM warnings ORDER BY 1"
        return [row for row in self.rows(query) if None not in row]
