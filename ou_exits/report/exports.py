"""Writing a report to a file, but never over the prices that it was made from."""

from collections.abc import Callable

from ou_exits._io.files import PathLike, check_output, write_atomically
from ou_exits.errors import DataError, OUExitsError
from ou_exits.marketdata.options import ReadOptions
from ou_exits.marketdata.parsing.sources import open_tables

_OWN_MARKS = (b"entry_time", b"<!doctype html>")  # how an earlier export starts
_HEAD = 32  # bytes


def export(path: PathLike | None, make: Callable[[], str]) -> str | None:
    """Write what `make` returns, checking the path first. With no path, return the text."""
    if path is None:
        return make()
    _check_export(path)
    write_atomically(path, make())
    return None


def _check_export(path: PathLike) -> None:
    """Refuse to replace a table of dated rows, unless it is an earlier export.

    Bars often arrive as a DataFrame or a feed, so a run cannot know its input files by name.
    """
    target = check_output(path)
    if not target.is_file():
        return
    try:
        with target.open("rb") as file:
            head = file.read(_HEAD)
        if any(mark in head for mark in _OWN_MARKS):
            return
        open_tables(target, ReadOptions())
    except (OSError, DataError):
        return
    raise OUExitsError(
        f"{target} looks like a price file, and an input is never overwritten. "
        "Choose another name, or remove the file first."
    )
