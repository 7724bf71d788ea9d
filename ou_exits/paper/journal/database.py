"""The journal's SQLite file: its tables, its version, its lock, and what can go wrong with it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from ou_exits._io.sqlite import open_database
from ou_exits.errors import OUExitsError

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"OUEX")
_SMALLEST_DATABASE = 512  # bytes; SQLite would take a one-byte file for an empty database

# A `seal` is a checksum of its row, since SQLite does not notice a changed number.
_TABLES = """
CREATE TABLE documents (name TEXT PRIMARY KEY, json TEXT NOT NULL, seal INTEGER NOT NULL);
CREATE TABLE bars (
    bar INTEGER PRIMARY KEY, time INTEGER NOT NULL,
    open REAL, high REAL, low REAL, close REAL, volume REAL,
    open_b REAL, high_b REAL, low_b REAL, close_b REAL, volume_b REAL,
    equity REAL NOT NULL, arrival TEXT NOT NULL, seal INTEGER NOT NULL,
    theta REAL, half_life REAL, pvalue REAL, decision TEXT NOT NULL);
CREATE TABLE orders (
    id INTEGER PRIMARY KEY, bar INTEGER NOT NULL, leg INTEGER NOT NULL, kind TEXT NOT NULL,
    size REAL NOT NULL, price REAL, status TEXT NOT NULL DEFAULT 'open', ended_bar INTEGER);
CREATE TABLE fills (
    id INTEGER PRIMARY KEY, bar INTEGER NOT NULL, order_id INTEGER NOT NULL, leg INTEGER NOT NULL,
    size REAL NOT NULL, price REAL NOT NULL, costs REAL NOT NULL, seal INTEGER NOT NULL);
CREATE TABLE trades (id INTEGER PRIMARY KEY, json TEXT NOT NULL, seal INTEGER NOT NULL);
CREATE TABLE window_steps (
    slot INTEGER PRIMARY KEY, level REAL, change REAL, level_b REAL, change_b REAL, weight REAL,
    seal INTEGER NOT NULL);
CREATE TABLE warnings (kind TEXT PRIMARY KEY, count INTEGER NOT NULL, latest TEXT NOT NULL)
"""
_GUARDS = [
    f"CREATE TRIGGER keep_{table}_{change} BEFORE {change} ON {table} "
    f"BEGIN SELECT RAISE(ABORT, 'recorded {table} are never rewritten'); END"
    for table in ("bars", "fills", "trades")
    for change in ("update", "delete")
]


class JournalError(OUExitsError):
    """A journal cannot be opened, resumed or written. What it holds is unchanged."""


def damaged(path: Path, sign: object) -> JournalError:
    """The refusal of a file that cannot be trusted."""
    return JournalError(
        f"{path} is damaged or is not a journal ({sign}). It is left as it is. Restore a copy, "
        "or name a new journal with --journal."
    )


def _in_use(path: Path) -> JournalError:
    return JournalError(
        f"{path} is in use by another process. Stop that one or name another journal with "
        f"--journal. To look at it meanwhile: ou-exits paper status {path}"
    )


def _unwritable(path: Path, cause: object) -> JournalError:
    return JournalError(
        f"Cannot write {path} ({cause}): the disk may be full or read-only. Every bar recorded so "
        "far is safe. Free some space or allow writing, then run the same command to carry on."
    )


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into ones that say what to do."""
    try:
        yield
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
        if name.startswith(("BUSY", "LOCKED", "CONSTRAINT_PRIMARYKEY")):
            raise _in_use(path) from error
        if name.startswith(("FULL", "IOERR", "READONLY", "CANTOPEN", "PERM")):
            raise _unwritable(path, error) from error
        raise damaged(path, error) from error
    except UnicodeDecodeError as error:  # SQLite quotes the damaged text in its message
        raise damaged(path, "unreadable text") from error


def lock(path: Path) -> BaseFileLock:
    """Become the only writer. The system frees the lock when the process ends, however it ends."""
    held = FileLock(f"{path.resolve()}.lock", blocking=False)
    try:
        held.acquire()
    except Timeout:
        raise _in_use(path) from None
    except OSError as error:
        raise _unwritable(path, error.strerror) from error
    return held


def connect(path: Path) -> sqlite3.Connection | None:
    """Open and check a journal. None if there is no file, or nothing was ever committed to it."""
    if not path.exists():
        return None
    if not path.is_file() or 0 < path.stat().st_size < _SMALLEST_DATABASE:
        raise damaged(path, "file is not a database")
    real = path.resolve()
    # Where SQLite cannot make its side files, no writer is at work either.
    frozen = not os.access(real.parent, os.W_OK) and not Path(f"{real}-wal").exists()
    with explained(path):
        connection = open_database(real, "immutable=1" if frozen else "mode=rw")
        usable = False
        try:
            usable = _check(connection, path)
        finally:
            if not usable:
                connection.close()
    return connection if usable else None


def _check(connection: sqlite3.Connection, path: Path) -> bool:
    application, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not (application or tables):
        return False
    if application != _APPLICATION_ID:
        raise damaged(path, "it is another program's database")
    if version > FORMAT_VERSION:
        raise JournalError(
            f"{path} has journal format {version}, which is newer than this release's "
            f"{FORMAT_VERSION}. Upgrade ou-exits to open it."
        )
    (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise damaged(path, verdict.splitlines()[-1])
    return True


def let_readers_in(connection: sqlite3.Connection) -> None:
    """In WAL mode no reader holds up the run. A copy made by VACUUM INTO has lost that mode."""
    connection.execute("PRAGMA journal_mode = WAL")


def create(path: Path) -> sqlite3.Connection:
    """A new journal, inside the open transaction that makes its tables."""
    connection = open_database(path)
    try:
        let_readers_in(connection)
        connection.execute("BEGIN IMMEDIATE")
        connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        for statement in (*_TABLES.split(";"), *_GUARDS):
            connection.execute(statement)
    except sqlite3.Error:
        connection.close()
        raise
    return connection
