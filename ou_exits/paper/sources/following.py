"""Following a CSV file that another program appends to."""

from typing import Any

import numpy as np
import pandas as pd

from ou_exits._io.files import PathLike, expanded
from ou_exits.errors import DataError
from ou_exits.marketdata import LineParser, data_notes
from ou_exits.marketdata.parsing.files import unpacking
from ou_exits.paper.sources.base import Source, warn_of
from ou_exits.paper.sources.tail import Tail

_HEAD = 1 << 18  # bytes that usually settle the layout
_SAMPLE = 1 << 12  # bytes read to learn the time at some place in a file
_BLANK = b" \t\r\n\0"


class FollowedFile(Source):
    """One instrument's bars from a growing text file.

    A line counts once its line end is written. The file may be truncated, rewritten or rotated.

    Parameters
    ----------
    path : path
        A CSV file. It must exist, and may be empty.
    interval, stale_after : float
        Seconds between looks at it, and without a bar before a warning.
    **options
        Those of `read_bars`, other than start, end and resample.

    Examples
    --------
    >>> paper_trade(FollowedFile("ticks.csv"), journal="run.db")  # doctest: +SKIP
    """

    _rereads = True

    def __init__(
        self,
        path: PathLike,
        *,
        interval: float = 0.5,
        stale_after: float | None = None,
        **options: Any,
    ) -> None:
        self._path, self._options = expanded(path), {"adjusted": True, **options}
        self.name = options.get("symbol") or unpacking.stem(self._path.name)
        self.interval, self.stale_after = interval, stale_after
        if self._path.suffix.lower() in (*unpacking.PACKED_SUFFIXES, ".parquet", ".xlsx"):
            raise DataError(
                f"{path} is not plain text, so it cannot be followed. Write a CSV file, or "
                "run with --once after each download."
            )
        self._parser: LineParser | None = None
        self._first_line = b""
        self.close()

    def fetch(self, after: pd.Timestamp | None, history: int) -> pd.DataFrame | None:
        if after is None and self._parser is None and not self._path.is_file():
            raise DataError(f"There is no file {self._path}. Create it first; it may be empty.")
        parts: list[pd.DataFrame] = []
        try:
            for data in self._tail.news():
                parts += self._read(data, after)
        except OSError:
            if not parts:  # else the end of a rotated file would be lost
                raise
        return pd.concat(parts) if parts else None

    def close(self) -> None:
        self._tail = Tail(self._path)

    def _read(self, data: bytes, after: pd.Timestamp | None) -> list[pd.DataFrame]:
        old = 0
        if from_start := self._tail.offset == 0:
            if not self._learn_layout(data):
                return []
            old = 0 if after is None else self._old_bytes(data, after)
            self._line = 1 + data.count(b"\n", 0, old)
        parts, used = self._parse(data[old:])
        self._tail.advance(old + used)
        if from_start and after is not None:
            parts = [part[~_no_later(part.index, after)] for part in parts]
        return [part for part in parts if len(part)]

    def _old_bytes(self, data: bytes, after: pd.Timestamp) -> int:
        """How much of the file's start is known to be no later than `after`, and need not be read.

        That is nothing if the top has later bars, as when the newest come first.
        """

        def is_old(start: int) -> bool:
            stamps = self._stamps(data[start : start + _SAMPLE])
            return len(stamps) > 0 and all(_no_later(stamps, after))

        assert self._parser
        by_time = not (self._parser.long and self._options.get("symbols"))
        back = _SAMPLE if by_time and is_old(0) else len(data)
        while back < len(data):
            if is_old(start := _line_end(data, len(data) - back)):
                return start
            back *= 4
        return 0

    def _learn_layout(self, data: bytes) -> bool:
        """Whether the file can be read yet. A young file keeps the layout of the one before."""
        first_line = data[: _line_end(data, 0)]
        if not first_line:
            return False
        if self._parser and (first_line == self._first_line or len(self._stamps(first_line))):
            return True
        try:
            parser = self._detect(data[:_HEAD])
        except DataError:
            if len(data) <= _HEAD:
                raise
            parser = self._detect(data)
        if parser:
            self._parser, self._first_line = parser, first_line
        return parser is not None

    def _stamps(self, lines: bytes) -> pd.DatetimeIndex:
        """The times of some lines; none if any is unreadable."""
        assert self._parser
        try:
            return self._parser.parse(lines, 1)[0].index
        except DataError:
            return pd.DatetimeIndex([])

    def _detect(self, head: bytes) -> LineParser | None:
        """From as much of the file as is sound: a bad line skipped once must not bar a restart."""
        try:
            return LineParser.detect(head, str(self._path), **self._options)
        except DataError as error:
            try:
                parser = self._detect(head[: len(head) // 2]) if head.count(b"\n") > 1 else None
            except DataError:
                parser = None
            if parser is None:
                raise error from None
            return parser

    def _parse(self, data: bytes) -> tuple[list[pd.DataFrame], int]:
        """The bars of the complete lines, and their length. Bad lines are found by halving."""
        assert self._parser
        try:
            bars, used = self._parser.parse(data, self._line)
        except DataError as error:
            if not (used := _line_end(data, 0)):
                raise
            if used < len(data):
                middle = _line_end(data, len(data) // 2)
                cut = middle if 0 < middle < len(data) else used
                (first, _), (second, rest) = self._parse(data[:cut]), self._parse(data[cut:])
                return first + second, cut + rest
            self.warn(f"skipped a line. {error}", "unreadable_lines")
            self._line += 1
            return [], used
        for note in data_notes(bars):
            warn_of(self, note)
        bars.attrs = {}
        # A title may stand at the top, and a long file has other symbols' lines.
        expected = self._line > 1 and not (
            self._options.get("symbol") or self._options.get("symbols")
        )
        if expected and bars.empty and data[:used].replace(self._first_line, b"").strip(_BLANK):
            self.warn(f"skipped line {self._line:,}, which holds no bar.", "unreadable_lines")
        self._line += data.count(b"\n", 0, used)
        return [bars], used


def _no_later(stamps: pd.DatetimeIndex, after: pd.Timestamp) -> np.ndarray:
    """Stamps that gained or lost a time zone count as later, so that the run can refuse them."""
    if (stamps.tz is None) != (after.tz is None):
        return np.zeros(len(stamps), bool)
    return stamps <= after


def _line_end(data: bytes, start: int) -> int:
    """Where the first line that ends after `start` does so, or 0."""
    end = data.find(b"\n", start) + 1
    return end + (end % 2 == 1 and data[end : end + 1] == b"\0")  # UTF-16 has a second byte
