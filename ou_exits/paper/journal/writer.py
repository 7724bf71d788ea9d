"""Writing a run to its journal: each transaction adds bars and the whole state after them."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ou_exits.paper.bars import LATE, LIVE
from ou_exits.paper.journal import database
from ou_exits.paper.journal.checkpoint import Arrays, Pages
from ou_exits.paper.journal.database import explained
from ou_exits.paper.journal.header import Header
from ou_exits.paper.journal.reader import Reader
from ou_exits.paper.journal.schema import PRICE_COLUMNS, Entry, seal, split_prices


class Journal(Reader):
    """An open journal. `opening.for_writing` and `opening.for_reading` give one."""

    def __init__(self, path: Path, connection: sqlite3.Connection | None) -> None:
        super().__init__(path, connection)
        self._synchronous, self._pages = "", Pages()

    def close(self) -> None:
        """What is not committed is given up."""
        if self.connection:
            self.connection.close()

    def begin(self, flush: bool) -> sqlite3.Connection:
        """Any commit survives the process. One begun with `flush` survives a power cut too."""
        if self.connection is None:
            self.connection = database.create(self.path)
        elif not self.connection.in_transaction:  # a migration waits for the first write
            if (wanted := "FULL" if flush else "NORMAL") != self._synchronous:
                self.connection.execute(f"PRAGMA synchronous = {wanted}")
                self._synchronous = wanted
            self.connection.execute("BEGIN IMMEDIATE")
        return self.connection

    @contextmanager
    def _transaction(self, flush: bool) -> Iterator[sqlite3.Connection]:
        with explained(self.path), self.begin(flush) as db:
            yield db

    def write_header(self, header: Header) -> None:
        """Begin the journal, or bring its header up to date."""
        if header != self.header:
            with self._transaction(flush=True):
                self.put_document("header", header.to_dict())
            self.header = header

    def replace_header(self, header: Header, documents: dict[str, Any], arrays: Arrays) -> None:
        """Write a header together with the state that it needs."""
        with self._transaction(flush=True):
            self.put_state(documents | {"header": header.to_dict()}, arrays)
        self.header = header

    def record(self, entries: Sequence[Entry], documents: dict[str, Any], arrays: Arrays) -> None:
        """Add bars and the state after them: all of it or nothing."""
        flush = any(
            each.bar.arrival == LIVE or (each.bar.arrival == LATE and each.fills)
            for each in entries
        )
        with self._transaction(flush) as db:
            for entry in entries:
                _insert(db, entry)
            self.put_state(documents, arrays)

    def count_warning(self, kind: str, message: str) -> None:
        """Keep how often each kind of warning came, and the latest one."""
        with self._transaction(flush=False) as db:
            db.execute(
                "INSERT INTO warnings VALUES (?,1,?) ON CONFLICT (kind) "
                "DO UPDATE SET count = count + 1, latest = excluded.latest",
                (kind, message),
            )

    def put_document(self, name: str, content: Any) -> None:
        """Within a transaction, write a JSON document."""
        assert self.connection
        text = json.dumps(content, separators=(",", ":"))
        self.connection.execute(
            "INSERT INTO documents VALUES (?,?,?) ON CONFLICT (name) "
            "DO UPDATE SET json = excluded.json, seal = excluded.seal",
            (name, text, seal((), text)),
        )

    def put_state(self, documents: dict[str, Any], arrays: Arrays) -> None:
        """Within a transaction, write documents and the checkpoint."""
        assert self.connection
        layout, pages = self._pages.changes(arrays)
        if layout:
            self.put_document("layout", layout)
            self.connection.execute("DELETE FROM checkpoint WHERE page >= ?", (len(self._pages),))
        self.connection.executemany(
            "INSERT INTO checkpoint VALUES (?,?,?) ON CONFLICT (page) "
            "DO UPDATE SET data = excluded.data, seal = excluded.seal",
            [(number, page, seal((number,), "", page)) for number, page in pages.items()],
        )
        for name, content in documents.items():
            self.put_document(name, content)


def insert_trade(db: sqlite3.Connection, trade: dict[str, Any]) -> None:
    """Add a closed trade."""
    text = json.dumps(trade, separators=(",", ":"))
    db.execute("INSERT INTO trades VALUES (NULL,?,?)", (text, seal((), text)))


def _insert(db: sqlite3.Connection, entry: Entry) -> None:
    number, bar = entry.number, entry.bar
    prices, packed = split_prices(bar.prices)
    sealed = seal((number, bar.time, *prices, entry.equity), bar.arrival, packed)
    unused = [None] * (len(PRICE_COLUMNS) - len(prices))
    outcome = entry.equity, bar.arrival, sealed, *entry.decision
    row = number, bar.time, *prices, *unused, *outcome, packed
    db.execute(f"INSERT INTO bars VALUES ({','.join('?' * len(row))})", row)
    for order, *terms in entry.orders:
        db.execute("INSERT INTO orders VALUES (?,?,?,?,?,?,'open',NULL)", (order, number, *terms))
    for status, order in entry.ended:
        db.execute("UPDATE orders SET status=?, ended_bar=? WHERE id=?", (status, number, order))
    for fill in entry.fills:
        numbers, note = (number, *fill[:-1]), fill[-1]
        db.execute(
            "INSERT INTO fills VALUES (NULL,?,?,?,?,?,?,?,?)", (*numbers, seal(numbers, note), note)
        )
    for trade in entry.trades:
        insert_trade(db, trade)
