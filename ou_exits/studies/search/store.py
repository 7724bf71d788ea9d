"""Finished trials in one SQLite file, so that an interrupted study resumes.

Format 1. `study` holds one JSON object that describes the data and the settings. `trials` holds,
for each market and setting, its period sums as little-endian doubles. The keys "volumes",
"books" and "given" may be missing, in a store whose trials have to be checked.
"""

import contextlib
import hashlib
import json
import math
import os
import sqlite3
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ou_exits._io.files import PathLike, check_output
from ou_exits._io.sqlite import open_database
from ou_exits._version import __version__
from ou_exits.errors import OUExitsError, OUExitsWarning
from ou_exits.settings import Settings

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"OUst")
_DOUBLE = np.dtype("<f8")
_COMMIT_SECONDS = 0.5  # a commit waits for the disk, so batches quicker than this share one
_START_AFRESH = "Name another store, or delete this one to start afresh."
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
    "CREATE TABLE study (release TEXT NOT NULL, description TEXT NOT NULL)",
    "CREATE TABLE trials (market INTEGER, setting INTEGER, sums BLOB NOT NULL,"
    " checksum BLOB NOT NULL, PRIMARY KEY (market, setting))",
)


class Store:
    """An open store. Opening creates it, or checks that it holds the study described."""

    def __init__(self, path: PathLike, description: dict[str, Any]) -> None:
        self.path = check_output(path)
        self._saving, self._next_commit = True, -math.inf
        self._pending: list[tuple[int, int, bytes, bytes]] = []
        self._description = json.loads(json.dumps(description))
        with self._refusing():
            self._database = open_database(self.path, timeout=30)
            try:
                self._open(self._description)
            except BaseException:
                self.close()
                raise

    def load(self, sums: np.ndarray) -> None:
        """Put every saved trial in `sums[market, setting]`. A damaged one is left to run again."""
        with self._refusing():
            for market, setting, blob, checksum in self._database.execute("SELECT * FROM trials"):
                if isinstance(blob, bytes) and checksum == _checksum(market, setting, blob):
                    sums[market, setting].flat = np.frombuffer(blob, _DOUBLE)

    def save(self, market: int, finished: dict[int, np.ndarray]) -> None:
        """Keep the sums of some settings. If that fails, the study goes on without its store."""
        if not self._saving:
            return
        for setting, sums in finished.items():
            blob = sums.astype(_DOUBLE).tobytes()
            self._pending.append((market, setting, blob, _checksum(market, setting, blob)))
        if time.monotonic() >= self._next_commit:
            self._commit()

    def adopt(self, keep_trials: bool) -> None:
        """Describe the study as this release does, with or without the trials so far."""
        with self._refusing(), self._transaction():
            described = __version__, json.dumps(self._description)
            self._database.execute("UPDATE study SET release = ?, description = ?", described)
            if not keep_trials:
                self._database.execute("DELETE FROM trials")

    def close(self) -> None:
        self._commit()
        self._database.close()

    def _commit(self) -> None:
        if not self._pending:
            return
        try:
            with self._transaction():
                self._database.executemany("REPLACE INTO trials VALUES (?, ?, ?, ?)", self._pending)
        except sqlite3.Error as error:
            self._saving = False
            _warn(f"Cannot save to {self.path}: {error}. The study goes on, but unsaved from here.")
        self._pending, self._next_commit = [], time.monotonic() + _COMMIT_SECONDS

    def _open(self, description: dict[str, Any]) -> None:
        run = self._database.execute
        run("PRAGMA synchronous = NORMAL")
        run("PRAGMA schema_version")  # a first read rolls back what a killed process left undone
        if not self.path.stat().st_size:
            with self._transaction():
                for statement in _SCHEMA:
                    run(statement)
                run("INSERT INTO study VALUES (?, ?)", (__version__, json.dumps(description)))
        if run("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise OUExitsError(f"{self.path} is not a study's store. Name another file.")
        if (version := run("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
            raise OUExitsError(
                f"{self.path} has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade ou-exits."
            )
        ((release, text),) = run("SELECT release, description FROM study").fetchall()
        if change := _change(stored := json.loads(text), description):
            raise OUExitsError(f"{self.path} holds another study: {change}. {_START_AFRESH}")
        self.release = release
        self.is_older = release != __version__ or "volumes" not in stored
        # A setting that is stated does not follow a searched preset, even at its default value.
        self.is_current = not self.is_older and stored["given"] == description["given"]

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._database:
            self._database.execute("BEGIN IMMEDIATE")
            yield

    @contextlib.contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, ValueError, KeyError) as error:
            raise OUExitsError(
                f"Cannot use {self.path} as a study's store: {error}. Name another file."
            ) from error


@contextlib.contextmanager
def open_store(
    where: PathLike | bool | None, description: dict[str, Any]
) -> Iterator[Store | None]:
    """The store at a path. True is one in the user's cache that goes once the study is done."""
    if where is None or where is False:
        store = None
    else:
        store = _cached_store(description) if where is True else Store(where, description)
    try:
        yield store
    finally:
        if store:
            store.close()
    if store and where is True:
        with contextlib.suppress(OSError):  # another run of the same study may have it open
            store.path.unlink()


def _cached_store(description: dict[str, Any]) -> Store | None:
    name = hashlib.sha256(json.dumps([__version__, description]).encode()).hexdigest()[:24]
    try:
        cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(cache, "ou-exits", "studies")
        folder.mkdir(parents=True, exist_ok=True)
        return Store(folder / f"{name}.db", description)
    except (OSError, RuntimeError, OUExitsError) as error:
        _warn(f"This study cannot resume if it is interrupted ({error}). Name a file with --store.")
        return None


def _change(stored: dict[str, Any], wanted: dict[str, Any]) -> str:
    """What differs between two descriptions; nothing if they are the same study."""
    if stored["data"] != wanted["data"]:
        return "the prices have changed"
    if stored.get("books", [None] * len(wanted["books"])) != wanted["books"]:
        return "the portfolio's spreads, terms or groups have changed"
    if stored.get("volumes", wanted["volumes"]) != wanted["volumes"]:
        return "the volumes or the quoted prices have changed"
    defaults = Settings().to_dict()  # for settings that are newer than the store
    for name, value in wanted["settings"].items():
        if (before := stored["settings"].get(name, defaults[name])) != value:
            return f"{name} was {before!r} and is now {value!r}"
    if stored["space"] != wanted["space"]:
        return "the settings to search have changed"
    return "the folds have changed" if stored["edges"] != wanted["edges"] else ""


def _checksum(market: int, setting: int, blob: bytes) -> bytes:
    return hashlib.sha256(f"{market} {setting} ".encode() + blob).digest()[:8]


def _warn(message: str) -> None:
    warnings.warn(message, OUExitsWarning, stacklevel=3)
