"""Getting a file's bytes, out of an archive if need be, within the limits."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import Path
from typing import IO

from ou_exits.errors import DataError, suggest
from ou_exits.marketdata import limits

_CHUNK = 2**24
_PACKERS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGED = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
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
    except _DAMAGED as error:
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
    with path.open("rb") as stream:
        return _read_limited(stream, str(path))


def _unpacked(content: bytes, source: str) -> dict[str, bytes]:
    for magic, opener in _PACKERS.items():
        if content.startswith(magic):
            with opener(io.BytesIO(content)) as stream:  # type: ignore[operator]
                if opener is gzip.open:
                    _check_declared_size(content, source)
                content = _read_limited(stream, source)
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return {"": content}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), source)
        if "xl/workbook.xml" in archive.namelist():
            return {"": content}
        return {
            name: _read_limited(archive.open(name), source) for name in _tables(archive, source)
        }


def _check_declared_size(content: bytes, source: str) -> None:
    """A whole gzip file ends with its unpacked size, at most 1,032 times its packed size."""
    declared = int.from_bytes(content[-4:], "little")
    if declared <= 1032 * len(content):
        check_size(declared, f"{source}, if it is whole,")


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


def _read_limited(stream: IO[bytes], source: str) -> bytes:
    whole, lines, is_text = io.BytesIO(), 0, None
    while chunk := stream.read(_CHUNK):
        is_text = not chunk.startswith(_BINARY_TABLES) if is_text is None else is_text
        if is_text:
            check_line_length(chunk, source, lines)
            lines += chunk.count(b"\n")
        whole.write(chunk)
        check_size(whole.tell(), source)
    return whole.getvalue()
