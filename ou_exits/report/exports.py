"""Writing a report or a table to a file, without losing what was there."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import pandas as pd

from ou_exits._io.files import PathLike, check_output, check_table_name, write_atomically
from ou_exits.errors import DataError, OUExitsError
from ou_exits.marketdata.options import ReadOptions
from ou_exits.marketdata.parsing.sources import open_tables
from ou_exits.report.text.formats import csv_text, printable

_OWN_MARKS = (
    b"entry_time",
    b"<!doctype html>",
    b"Action,Quantity,",
)  # how an earlier export starts
_HEAD = 32  # bytes
_CREATOR = "ou-exits"
_SHEET_ROWS = 2**20 - 1


def export(path: PathLike | None, make: Callable[[], str]) -> str | None:
    """Write what `make` returns, checking the path first. With no path, return the text."""
    if path is None:
        return make()
    target = check_output(path)
    _spare_prices(target)
    write_atomically(target, make())
    return None


def export_table(
    path: PathLike, table: pd.DataFrame, index: bool = False, spare_prices: bool = True
) -> None:
    """Write a table as CSV, or as a workbook if the name ends in .xlsx.

    A price file of that name is refused, or without `spare_prices` kept as a backup.
    """
    target = check_output(path)
    heading = csv_text(table.head(0), index).encode()
    if spare_prices:
        _spare_prices(target, heading)
    backup = not spare_prices and not _is_earlier_export(target, heading)
    if check_table_name(target):
        write_atomically(target, _workbook(table.reset_index() if index else table), backup)
    else:
        write_atomically(target, _packed(target, csv_text(table, index)), backup)


def export_prices(path: PathLike, text: str) -> None:
    """Write CSV text in the format that the name promises. Any other file there is backed up."""
    if check_table_name(path):
        content = _workbook(pd.read_csv(io.StringIO(text), parse_dates=[0]))
    else:
        content = _packed(path, text)
    write_atomically(path, content, backup=True)


def _packed(path: PathLike, text: str) -> bytes:
    is_packed = Path(path).suffix.lower() == ".gz"
    return gzip.compress(text.encode(), 6, mtime=0) if is_packed else text.encode()


def _spare_prices(target: Path, heading: bytes = b"") -> None:
    """Bars often arrive as a DataFrame or a feed, so a run cannot know its input files by name."""
    if target.is_file() and not _is_earlier_export(target, heading) and _holds_prices(target):
        raise OUExitsError(
            f"{target} looks like a price file, and an input is never overwritten. "
            "Choose another name, or remove the file first."
        )


def _is_earlier_export(target: Path, heading: bytes) -> bool:
    """Whether a file has our marks, or this heading."""
    if not target.is_file():
        return False
    unreadable = (OSError, EOFError, KeyError, zipfile.BadZipFile, zlib.error)
    with suppress(*unreadable), target.open("rb") as file:
        if file.peek().startswith(b"PK"):
            with zipfile.ZipFile(file) as book, book.open("docProps/core.xml") as about:
                return f">{_CREATOR}</cp:lastModifiedBy>".encode() in about.read(2**16)
        packed = file.peek().startswith(b"\x1f\x8b")
        first = (gzip.GzipFile(fileobj=file) if packed else file).readline(2**16)
        return first == heading or any(mark in first[:_HEAD] for mark in _OWN_MARKS)
    return False


def _holds_prices(target: Path) -> bool:
    try:
        return bool(open_tables(target, ReadOptions()))
    except DataError:
        return False


def _workbook(table: pd.DataFrame) -> bytes:
    """Times are local, since a workbook has no zones, and text is never a formula."""
    if len(table) > _SHEET_ROWS:
        raise OUExitsError(f"{len(table):,} rows do not fit into a sheet. Name a .csv file.")
    cells = table.copy(deep=False)
    for position, (_, column) in enumerate(table.items()):
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            cells.isetitem(position, column.dt.tz_localize(None))
        elif column.dtype.kind == "O":
            cells.isetitem(position, column.astype(object).map(_cell, na_action="ignore"))
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as writer:
        cells.to_excel(writer, index=False, header=[*map(_cell, cells)], freeze_panes=(1, 0))
        writer.book.properties.lastModifiedBy = _CREATOR
        for column in writer.book.active.columns:
            writer.book.active.column_dimensions[column[0].column_letter].width = 19
            for cell in column:
                if cell.data_type == "f":
                    cell.data_type = "s"
    return content.getvalue()


def _cell(value: object) -> object:
    return value if isinstance(value, int | float) else printable(str(value))
