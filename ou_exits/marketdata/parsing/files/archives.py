"""Unpacking gzip, bzip2, xz and zip in bounded memory. No size that a file declares is trusted."""

import bz2
import copy
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO

CHUNK = 2**22
_LZMA_MEMORY = 2**28  # xz -9 needs a quarter of this
Chunks = Callable[[], Iterator[bytes]]  # each call starts again


def packed_chunks(content: bytes) -> Chunks | None:
    """What a gzip, bzip2 or xz file holds, or None for any other content."""
    if content.startswith(b"\x1f\x8b"):
        return lambda: read_chunks(gzip.open(io.BytesIO(content)))  # type: ignore[arg-type]
    if content.startswith(b"BZh"):
        return partial(_bzip2_chunks, content)
    return partial(_lzma_chunks, content) if content.startswith(b"\xfd7zXZ") else None


def member_chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """A file of a zip archive. For bzip2 and LZMA, zipfile would unpack any amount at once."""
    if member.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        stored = copy.copy(member)
        stored.compress_type, stored.file_size = zipfile.ZIP_STORED, member.compress_size
        del stored.CRC
        raw, size = archive.read(stored), 0
        if member.compress_type == zipfile.ZIP_BZIP2:
            chunks = _bzip2_chunks(raw)
        else:  # zip's header gives way to that of an .lzma file
            length = b"\xff" * 8 if member.flag_bits & 2 else member.file_size.to_bytes(8, "little")
            chunks = _lzma_chunks(raw[4:9] + length + raw[9:])
        for chunk in chunks:
            if (size := size + len(chunk)) > member.file_size:
                raise zipfile.BadZipFile(f"{member.filename} is larger than the archive says")
    return read_chunks(archive.open(member))


def read_chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """A stream to its end, which closes it."""
    with stream:
        yield from iter(partial(stream.read, CHUNK), b"")


def _bzip2_chunks(content: bytes) -> Iterator[bytes]:
    return read_chunks(bz2.open(io.BytesIO(content)))


def _lzma_chunks(content: bytes) -> Iterator[bytes]:
    """As `lzma.open` would read them, which lets a file ask for a dictionary of any size."""
    stream, data = io.BytesIO(content), content[:1]
    stream.seek(1)
    while data:
        unpacker = lzma.LZMADecompressor(memlimit=_LZMA_MEMORY)
        while not unpacker.eof:
            if unpacker.needs_input and not (data := data or stream.read(2**16)):
                raise EOFError("it ends too early")
            yield unpacker.decompress(data, CHUNK)
            data = b""
        data = (unpacker.unused_data + stream.read(8)).lstrip(b"\0")
        data = data if data[:1] == b"\xfd" else b""  # another stream, or padding
