"""The new bytes of a file that may grow, be rewritten or be rotated."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ou_exits.marketdata.parsing.files import unpacking

_BOOKMARK = 256  # bytes before the reading position, which tell a grown file from a rewritten one


class Tail:
    """It never holds the file open, since on Windows its writer could then not rename it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._identity: os.stat_result | None = None
        self.rewind()

    def rewind(self) -> None:
        """Start again from the top."""
        self.offset, self._bookmark, self._unused = 0, b"", b""

    def news(self) -> Iterator[bytes]:
        """The bytes from `offset` on, if they changed: of a renamed file, then of its successor."""
        try:
            named = self._path.stat()
        except FileNotFoundError:
            if self._identity is None:
                raise
            named = None  # between the two steps of a rotation
        if self._identity and not (named and os.path.samestat(named, self._identity)):
            if renamed := self._find(self._identity):
                yield from self._read(renamed)
            if not (named and named.st_size):
                return
            self.rewind()
        self._identity = named
        yield from self._read(self._path)

    def advance(self, used: int) -> None:
        """Pass over the first `used` bytes of what `news` last gave."""
        passed, self._unused = self._unused[max(used - _BOOKMARK, 0) : used], self._unused[used:]
        self.offset, self._bookmark = self.offset + used, (self._bookmark + passed)[-_BOOKMARK:]

    def _find(self, identity: os.stat_result) -> Path | None:
        for path in self._path.parent.iterdir():
            with suppress(OSError):
                if os.path.samestat(path.stat(), identity):
                    return path
        return None

    def _read(self, path: Path) -> Iterator[bytes]:
        with path.open("rb", buffering=0) as file:
            unpacking.check_size(os.fstat(file.fileno()).st_size - self.offset, str(path))
            file.seek(self.offset - len(self._bookmark))
            data = file.read()
        if not data.startswith(self._bookmark):
            self.rewind()
            yield from self._read(path)
        elif (data := data[len(self._bookmark) :]) != self._unused:
            self._unused = data
            yield data
