"""Getting a file's bytes, out of an archive if need be, within the limits."""

import io
import lzma
import zipfile
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from ou_exits.errors import DataError, suggest
from ou_exits.marketdata import limits
from ou_exits.marketdata.parsing.files import archives

_MOST_LAYERS = 3
_KEPT_UNMEASURED = 2**26  # bytes; more is unpacked once for its size alone
_DAMAGED = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_DAMAGED_ZIP = (ValueError, OverflowError)
_BINARY_TABLES = (b"PK", b"PAR1", b"\xd0\xcf")
TABLE_SUFFIXES = (".csv", ".tsv", ".parquet", ".pq", ".xlsx", ".xlsm")
PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
TEXT_SUFFIXES = (".txt", ".dat", ".prn", ".asc")


def unpack(path: Path) -> dict[str, bytes]:
    """The content of a file, by the name "", or of each table in a zip archive, by its name."""
    try:
        if path.is_dir():
            raise DataError(f"{path} is a folder. Name a price file in it.")
        check_size(path.stat().st_size, str(path))
        content = path.read_bytes() if path.is_file() else _read_device(path)
    except FileNotFoundError:
        raise DataError(f"{path} does not exist. {_nearest(path)}") from None
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    try:
        return _unpacked(content, str(path))
    except DataError:
        raise
    except (*_DAMAGED, *_DAMAGED_ZIP) as error:
        raise DataError(
            f"Cannot unpack {path}: {error}. Download it again, or unpack it yourself."
        ) from error


def stem(name: str) -> str:
    """A file's name without folder or known extensions: "BRK.B.csv.gz" gives "BRK.B"."""
    path = Path(name)
    while path.suffix.lower() in (*TABLE_SUFFIXES, *PACKED_SUFFIXES, *TEXT_SUFFIXES):
        path = path.with_suffix("")
    return path.name


def check_size(size: int, source: str) -> None:
    """Refuse more bytes than the limit."""
    if size > limits.MAX_FILE_BYTES:
        raise DataError(
            f"{source} is larger than the limit of {limits.MAX_FILE_BYTES / 2**30:g} GiB, packed "
            "or unpacked. Split it by instrument or by period."
        )


def check_lines(lines: int, source: str) -> None:
    """Refuse more lines than the limit."""
    if lines > limits.MAX_LINES:
        raise DataError(
            f"{source} has more than the limit of {limits.MAX_LINES:,} lines. Split it by "
            "instrument or by period."
        )


def check_line_length(content: bytes, source: str, lines_before: int = 0) -> None:
    """Refuse a line longer than the limit, looking at only a few bytes of each megabyte."""
    start = 0
    while (end := start + limits.MAX_LINE_BYTES + 1) <= len(content):
        last = content.rfind(b"\n", start, end)
        last = last if last >= 0 else content.rfind(b"\r", start, end)
        if last < 0:
            line = lines_before + content.count(b"\n", 0, start) + 1
            raise DataError(
                f"{source}, line {line}: longer than the limit of "
                f"{limits.MAX_LINE_BYTES / 2**20:g} MiB. Give a file with one row of prices a line."
            )
        start = last + 1


def _nearest(path: Path) -> str:
    try:
        hint = suggest(path.name, (each.name for each in path.parent.iterdir()))
    except OSError:
        hint = ""
    return hint if hint.startswith("Did") else "Check the path."


def _read_device(path: Path) -> bytes:
    return _joined(_limited(archives.read_chunks(path.open("rb")), str(path)))


def _unpacked(content: bytes, source: str) -> dict[str, bytes]:
    for _ in range(_MOST_LAYERS):
        if chunks := archives.packed_chunks(content):
            content = _read_limited(chunks, source)
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return {"": content}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {member.filename: member for member in archive.infolist()}
        check_size(sum(member.file_size for member in archive.infolist()), source)
        if "xl/workbook.xml" in members:
            _check_workbook(archive, source)
            return {"": content}
        return {
            name: _read_limited(partial(archives.member_chunks, archive, members[name]), source)
            for name in _tables(archive, source)
        }


def _check_workbook(archive: zipfile.ZipFile, source: str) -> None:
    if sum(member.file_size for member in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
        raise DataError(
            f"{source} is larger unpacked than the limit of {limits.MAX_WORKBOOK_BYTES / 2**20:g} "
            "MiB for a workbook. Save the prices as CSV."
        )
    for member in archive.infolist():
        deque(archives.member_chunks(archive, member), maxlen=0)  # raises if its size is untrue


def _tables(archive: zipfile.ZipFile, source: str) -> list[str]:
    names = [
        member.filename
        for member in archive.infolist()
        if not member.is_dir() and not Path(member.filename).name.startswith(".")
    ]
    for suffixes in (TABLE_SUFFIXES, TEXT_SUFFIXES, ("",)):
        if tables := [name for name in names if name.lower().endswith(suffixes)]:
            return tables
    raise DataError(f"{source} is an empty archive. Download it again.")


def _read_limited(chunks: archives.Chunks, source: str) -> bytes:
    """All of it, but only once it is known to be within the limits."""
    kept, size = io.BytesIO(), 0
    for chunk in _limited(chunks(), source):
        if (size := size + len(chunk)) <= _KEPT_UNMEASURED:
            kept.write(chunk)
    if size <= _KEPT_UNMEASURED:
        return kept.getvalue()
    kept.close()
    return _joined(chunks())


def _limited(chunks: Iterable[bytes], source: str) -> Iterator[bytes]:
    size, lines, is_text = 0, 0, None
    for chunk in filter(None, chunks):
        is_text = not chunk.startswith(_BINARY_TABLES) if is_text is None else is_text
        if is_text:
            check_line_length(chunk, source, lines)
            check_lines(lines := lines + chunk.count(b"\n"), source)
        check_size(size := size + len(chunk), source)
        yield chunk


def _joined(chunks: Iterable[bytes]) -> bytes:
    whole = io.BytesIO()  # unlike `join`, it never holds the content twice
    whole.writelines(chunks)
    return whole.getvalue()
