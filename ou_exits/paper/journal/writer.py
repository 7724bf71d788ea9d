"""Writing a run to its journal, a transaction for each bar, and reading it back."""

import json
import sqlite3
import struct
import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ou_exits._io.files import PathLike, check_output, expanded
from ou_exits.marketdata.cleaning import FIELDS
from ou_exits.paper.bars import LATE, LIVE, Bar
from ou_exits.paper.journal import database
from ou_exits.paper.journal.database import JournalError, damaged, explained
from ou_exits.paper.journal.header import Header

_PRICES = (*FIELDS, *(f"{name}_b" for name in FIELDS))
# What each table's seal covers: numbers, then one text.
_SEALED = {
    "bars": "bar, time, {prices}, equity, arrival",
    "fills": "bar, order_id, leg, size, price, costs, ''",
    "trades": "json",
    "window_steps": "slot, level, change, level_b, change_b, weight, ''",
}
_CHECKED_ON_RESUMING = 10_000  # the latest rows of each; a report checks them all


class Decision(NamedTuple):
    """What the strategy made of a bar. `decision` is an action, or what blocked an entry."""

    theta: float
    half_life: float
    pvalue: float
    decision: str


@dataclass
class Entry:
    """All that one bar adds. Rows are in the order of their table's columns."""

    number: int
    bar: Bar
    equity: float
    decision: Decision
    orders: list[tuple[int, int, str, float, float | None]] = field(default_factory=list)
    ended: list[tuple[str, int]] = field(default_factory=list)  # status and order
    fills: list[tuple[int, int, float, float, float]] = field(default_factory=list)
    trades: list[dict[str, Any]] = field(default_factory=list)
    step: Sequence[float] | None = None  # the calibrator's slot, then its numbers


def _seal(numbers: Sequence[float], text: str = "") -> int:
    # Adding 0.0 drops the sign of a zero, as SQLite does.
    packed = struct.pack(f"<{len(numbers)}d", *[number + 0.0 for number in numbers])
    return zlib.crc32(text.encode(), zlib.crc32(packed))


class Journal:
    """An open journal. `header` is None until `write_header` has begun a new one."""

    def __init__(self, path: Path, connection: sqlite3.Connection | None) -> None:
        self.path, self._connection = path, connection
        self._synchronous = ""
        self.header: Header | None = None

    @classmethod
    @contextmanager
    def for_writing(cls, path: PathLike) -> Iterator["Journal"]:
        """The journal to resume or begin, locked against other writers."""
        target = check_output(path)
        with ExitStack() as stack:
            stack.callback(database.lock(target).release)
            journal = cls(target, database.connect(target))
            stack.callback(journal._close)
            if journal._connection:
                journal._read_header()
                for table in _SEALED:
                    list(journal._latest(table, _CHECKED_ON_RESUMING))
                with explained(target):
                    database.let_readers_in(journal._connection)
            yield journal

    @classmethod
    @contextmanager
    def for_reading(cls, path: PathLike) -> Iterator["Journal"]:
        """The journal as of one moment, whether or not a run is writing to it."""
        target = expanded(path)
        journal = cls(target, database.connect(target))
        if journal._connection is None:
            raise JournalError(
                f"There is no journal at {target}. Name the file given to --journal."
            )
        try:
            with explained(target):
                journal._connection.executescript("PRAGMA query_only = ON; BEGIN")
            journal._read_header()
            yield journal
        finally:
            journal._close()

    def _close(self) -> None:
        if self._connection:
            self._connection.close()

    @contextmanager
    def _transaction(self, flush: bool) -> Iterator[sqlite3.Connection]:
        """Any commit survives the process. One with `flush` survives a power cut too."""
        with explained(self.path):
            if self._connection is None:
                self._connection = database.create(self.path)
            else:
                if (wanted := "FULL" if flush else "NORMAL") != self._synchronous:
                    self._connection.execute(f"PRAGMA synchronous = {wanted}")
                    self._synchronous = wanted
                self._connection.execute("BEGIN IMMEDIATE")
            with self._connection:
                yield self._connection

    def write_header(self, header: Header) -> None:
        """Begin the journal, or bring its header up to date."""
        if header != self.header:
            with self._transaction(flush=True) as db:
                _write_document(db, "header", header.to_dict())
            self.header = header

    def record(self, entry: Entry, state: dict[str, Any]) -> None:
        """Add a bar and the state after it: all of it or nothing."""
        number, bar = entry.number, entry.bar
        seal = _seal((number, bar.time, *bar.prices, entry.equity), bar.arrival)
        prices = (*bar.prices, *[None] * (len(_PRICES) - len(bar.prices)))
        row = (number, bar.time, *prices, entry.equity, bar.arrival, seal, *entry.decision)
        flush = bar.arrival == LIVE or (bar.arrival == LATE and bool(entry.fills))
        with self._transaction(flush) as db:
            db.execute(f"INSERT INTO bars VALUES ({','.join('?' * len(row))})", row)
            for order, *terms in entry.orders:
                db.execute(
                    "INSERT INTO orders VALUES (?,?,?,?,?,?,'open',NULL)", (order, number, *terms)
                )
            for status, order in entry.ended:
                db.execute(
                    "UPDATE orders SET status=?, ended_bar=? WHERE id=?", (status, number, order)
                )
            for fill in entry.fills:
                db.execute(
                    "INSERT INTO fills VALUES (NULL,?,?,?,?,?,?,?)",
                    (number, *fill, _seal((number, *fill))),
                )
            for text in map(json.dumps, entry.trades):
                db.execute("INSERT INTO trades VALUES (NULL,?,?)", (text, _seal((), text)))
            if entry.step:
                db.execute(
                    "REPLACE INTO window_steps VALUES (?,?,?,?,?,?,?)",
                    (*entry.step, _seal(entry.step)),
                )
            _write_document(db, "state", state)

    def count_warning(self, kind: str, message: str) -> None:
        """Keep how often each kind of warning came, and the latest one."""
        with self._transaction(flush=False) as db:
            db.execute(
                "INSERT INTO warnings VALUES (?,1,?) ON CONFLICT (kind) "
                "DO UPDATE SET count = count + 1, latest = excluded.latest",
                (kind, message),
            )

    def _rows(self, query: str, *values: Any) -> Iterator[Any]:
        if self._connection:
            with explained(self.path):
                cursor = self._connection.execute(query, values)
                while rows := cursor.fetchmany(1024):
                    yield from rows

    def _sealed(self, what: str, query: str, *values: Any) -> Iterator[Any]:
        """The rows of a query for numbers, a text and their seal, each checked against it."""
        for *numbers, text, seal in self._rows(query, *values):
            try:
                intact = _seal(numbers, text) == seal
            except (TypeError, AttributeError):
                intact = False
            if not intact:
                raise damaged(self.path, f"a checksum fails in its {what}")
            yield numbers, text

    def _latest(self, table: str, count: int = sys.maxsize) -> Iterator[Any]:
        """Up to `count` of a table's last rows, oldest first, as `_sealed` gives them."""
        assert self.header
        prices = ", ".join(_PRICES[: len(FIELDS) * len(self.header.names)])
        query = (
            f"SELECT {_SEALED[table].format(prices=prices)}, seal FROM {table} "
            f"WHERE rowid > (SELECT max(rowid) FROM {table}) - ? ORDER BY rowid"
        )
        return self._sealed(table, query, count)

    def _document(self, name: str) -> dict[str, Any] | None:
        rows = list(self._sealed(name, "SELECT json, seal FROM documents WHERE name = ?", name))
        return json.loads(rows[0][1]) if rows else None

    def _read_header(self) -> None:
        if (stored := self._document("header")) is None:
            raise damaged(self.path, "its header is missing")
        self.header = Header.from_dict(stored, self.path)

    def state(self) -> dict[str, Any] | None:
        """The state after the last bar; None before the first."""
        state = self._document("state")
        if (state["trader"]["bar"] if state else 0) != self.bar_count():
            raise damaged(self.path, "its state is not that of its last bar")
        return state

    def bar_count(self) -> int:
        """How many bars are recorded."""
        return sum(
            last + 1 for (last,) in self._rows("SELECT bar FROM bars ORDER BY 1 DESC LIMIT 1")
        )

    def latest_bars(self, count: int) -> list[Bar]:
        """Up to `count` of the last bars, oldest first."""
        rows = self._latest("bars", count) if self.header else ()
        return [Bar(time, prices, arrival) for (_, time, *prices, _), arrival in rows]

    def all_bars(self) -> np.ndarray:
        """Records of every bar's time, prices, equity and arrival."""
        assert self.header
        width = len(FIELDS) * len(self.header.names)
        kinds = [("time", "i8"), ("prices", "f8", (width,)), ("equity", "f8"), ("arrival", "U8")]
        rows = ((row[1], row[2:-1], row[-1], arrival) for row, arrival in self._latest("bars"))
        bars = np.fromiter(rows, np.dtype(kinds))
        if len(bars) != self.bar_count():
            raise damaged(self.path, "bars are missing")
        return bars

    def last_decision(self) -> Decision:
        """The decision on the last bar."""
        query = f"SELECT {', '.join(Decision._fields)} FROM bars ORDER BY bar DESC LIMIT 1"
        (row,) = self._rows(query)
        return Decision._make(np.nan if value is None else value for value in row)

    def window_steps(self) -> list[list[float]]:
        """The calibrator's steps by slot."""
        return [numbers[1:] for numbers, _ in self._latest("window_steps")]

    def trades(self) -> list[dict[str, Any]]:
        """The closed trades in order."""
        return [json.loads(text) for _, text in self._latest("trades")]

    def fill_bars(self) -> list[int]:
        """The bar of each fill."""
        return [numbers[0] for numbers, _ in self._latest("fills")]

    def warnings(self) -> list[tuple[str, int, str]]:
        """Each kind of warning, its count, and the latest message."""
        return list(self._rows("SELECT kind, count, latest FROM warnings ORDER BY kind"))


def _write_document(db: sqlite3.Connection, name: str, content: dict[str, Any]) -> None:
    text = json.dumps(content, separators=(",", ":"))
    db.execute(
        "INSERT INTO documents VALUES (?,?,?) ON CONFLICT (name) "
        "DO UPDATE SET json = excluded.json, seal = excluded.seal",
        (name, text, _seal((), text)),
    )
