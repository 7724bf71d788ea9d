"""Opening an SQLite file in the same way on every system."""

import sqlite3
from pathlib import Path, PurePath
from urllib.parse import quote


def address(path: PurePath) -> str:
    """The URI of an absolute path. SQLite takes no host name, so a share's stays in the path."""
    text = path.as_posix()
    return f"file://{quote(text if text.startswith('/') else f'/{text}', errors='surrogateescape')}"


def open_database(path: Path, query: str = "mode=rwc", timeout: float = 5.0) -> sqlite3.Connection:
    """A connection with explicit transactions. `query` holds SQLite's URI parameters."""
    connection = sqlite3.connect(
        f"{address(path.resolve())}?{query}", timeout, uri=True, isolation_level=None
    )
    connection.execute("PRAGMA fullfsync = ON")  # on macOS, fsync stops at the drive's cache
    return connection
