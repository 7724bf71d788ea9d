"""The journal's SQLite file: its version, its lock, and what can go wrong with it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from ou_exits._io.files import PathLike, expanded
from ou_exits._io.sqlite import open_database
from ou_exits.errors import OUExitsError
from ou_exits.paper.journal.schema import FORMAT_VERSION, GUARDS, TABLES

_APPLICATION_ID = int.from_bytes(b"OUEX")
_SMALLEST_DATABASE = 512  # bytes; SQLite would take a one-byte file for an empty database
_PROBE = 0.3  # seconds that a writer waits for the lock, which `is_running` takes for an instant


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


@contextmanager
def strictly(path: Path) -> Iterator[None]:
    """Around the reading of stored fields: one that is missing or unfit is never guessed."""
    try:
        yield
    except OUExitsError:
        raise
    except KeyError as error:
        raise damaged(path, f"it lacks {error.args[0]}") from error
    except (TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise damaged(path, f"a field is unfit: {error}") from error


def lock(path: Path) -> BaseFileLock:
    """Become the only writer. The system frees the lock when the process ends, however it ends."""
    held = FileLock(_lock_file(path), timeout=_PROBE)
    try:
        held.acquire()
    except Timeout:
        raise _in_use(path) from None
    except OSError as error:
        raise _unwritable(path, error.strerror) from error
    return held


def _lock_file(path: Path) -> Path:
    return Path(f"{path.resolve()}.lock")


def is_running(path: Path) -> bool:
    """Whether a run has the journal open for writing."""
    if not _lock_file(path).exists():
        return False
    try:
        with FileLock(_lock_file(path)).acquire(0.1 * _PROBE, poll_interval=0.01):
            return False
    except Timeout:
        return True
    except OSError:  # a read-only folder, where no run can be
        return False


def is_journal(path: PathLike) -> bool:
    """Whether a file is a paper journal, by its first bytes."""
    try:
        with expanded(path).open("rb") as file:
            head = file.read(72)
    except OSError:
        return False
    return head.startswith(b"SQLite format 3") and int.from_bytes(head[68:]) in (0, _APPLICATION_ID)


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
    if version < 1:
        raise damaged(path, f"there is no format {version}")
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
        for statement in (*TABLES, *GUARDS.values()):
            connection.execute(statement)
    except sqlite3.Error:
        connection.close()
        raise
    return connection
