"""Opening a journal of any format as one of the present format.

A migration takes a journal from one format to the next. All of them run inside the transaction of
the run's first write, so a run that is refused or killed before then leaves the old format whole.

Any change to a stored record needs one: `Journal.checkpoint` reads the old arrays by their own
layout, and `put_state` writes the new. That of format 1 builds today's arrays, so a later one adds
only what is missing.
"""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from ou_exits._io.files import PathLike, check_output, expanded
from ou_exits.paper.journal import database, format_1
from ou_exits.paper.journal.database import JournalError, explained, strictly
from ou_exits.paper.journal.header import Header
from ou_exits.paper.journal.schema import FORMAT_VERSION, SEALED
from ou_exits.paper.journal.writer import Journal

_MIGRATIONS: dict[int, Callable[[Journal], None]] = {1: format_1.migrate}  # by the format before
_CHECKED_ON_RESUMING = 10_000  # the latest rows of each table; a report checks them all


@contextmanager
def for_writing(path: PathLike) -> Iterator[Journal]:
    """The journal to resume or begin, locked against other writers."""
    target = check_output(path)
    with ExitStack() as stack:
        stack.callback(database.lock(target).release)
        journal = stack.enter_context(closing(Journal(target, database.connect(target))))
        if journal.connection:
            with explained(target):
                database.let_readers_in(journal.connection)
            _bring_up_to_date(journal)
            for table in SEALED:
                for _ in journal.latest(table, _CHECKED_ON_RESUMING):
                    pass
        yield journal


@contextmanager
def for_reading(path: PathLike) -> Iterator[Journal]:
    """The journal as of one moment, whether or not a run is writing to it. It is not changed."""
    target = expanded(path)
    with closing(Journal(target, database.connect(target))) as journal:
        if journal.connection is None:
            raise JournalError(
                f"There is no journal at {target}. Name the file given to --journal."
            )
        with explained(target):
            journal.connection.executescript("PRAGMA query_only = ON; BEGIN")
            if _version(journal) < FORMAT_VERSION:
                with closing(journal.connection) as old:
                    journal.connection = sqlite3.connect(":memory:", isolation_level=None)
                    old.backup(journal.connection)
        _bring_up_to_date(journal)
        yield journal


def stored_header(path: PathLike) -> Header | None:
    """A journal's header, if it has begun."""
    target = expanded(path)
    with closing(Journal(target, database.connect(target))) as journal:
        if journal.connection and _version(journal) > 1:  # the first format had no portfolios
            journal.read_header()
        return journal.header


def _version(journal: Journal) -> int:
    ((version,),) = journal.rows("PRAGMA user_version")
    return version


def _bring_up_to_date(journal: Journal) -> None:
    with explained(journal.path), strictly(journal.path):
        for version in range(_version(journal), FORMAT_VERSION):
            journal.begin(flush=True).execute(f"PRAGMA user_version = {version + 1}")
            _MIGRATIONS[version](journal)
    journal.read_header()
