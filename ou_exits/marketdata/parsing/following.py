"""Parsing the lines that another program adds to a price file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from ou_exits.errors import SettingsError
from ou_exits.marketdata.cleaning import FIELDS
from ou_exits.marketdata.notes import Provenance
from ou_exits.marketdata.options import ReadOptions
from ou_exits.marketdata.parsing.extraction import Extractor
from ou_exits.marketdata.parsing.files import delimited, layout, unpacking
from ou_exits.marketdata.parsing.files.decoding import detect_encoding, to_utf8
from ou_exits.marketdata.parsing.table import NoBarsError
from ou_exits.marketdata.reading import choose

_MOST_LINES_WITHOUT_A_BAR = 50


class LineParser:
    """Learns a text file's layout once, then turns any further bytes of it into bars.

        parser = LineParser.detect(path.read_bytes(), name=path.name)  # None: no bar yet
        offset = 0
        while True:
            with path.open("rb") as file:
                file.seek(offset)
                bars, used = parser.parse(file.read())
            offset += used

    Feed it the file in order, from the first byte or from any line's start. A half-written last
    line is not used until its line end arrives. The title and header are skipped whenever the
    bytes start with them, so after truncation or rotation go on from offset 0; detect again if the
    layout may have changed. Each call's bars are sorted and free of repeats, with the columns of
    `read_bars`; dropping those seen in earlier calls is the caller's job.
    """

    def __init__(
        self, head: bytes, name: str = "prices", symbols: Sequence[str] = (), **options: Any
    ) -> None:
        """`head` is the file so far, or enough of its start to settle the day and decimal marks.

        The options are those of `read_bars`, other than start, end and resample. With `symbols`,
        `parse` gives the bars of all of those, one after another, with a column `symbol`.
        """
        self._options = ReadOptions.named(**options)
        if any(options.get(name) is not None for name in ("start", "end", "resample")):
            raise SettingsError(
                "A growing file is read line by line, so --start, --end and --resample do not "
                "apply. Leave them out."
            )
        self._source = name
        self._encoding, _ = detect_encoding(head, name, self._options.encoding)
        content = self._text(head[: self._complete(head)])
        self._layout = layout.detect_layout(content, name, self._options.decimal)
        self._title = content[: layout.skip_lines(content, self._layout.title_lines)]
        self._provenance = Provenance(unpacking.stem(name))
        self._line = 1
        body = delimited.Body(
            content[len(self._title) :], self._layout, name, self._layout.title_lines + 1
        )
        self._extractor = Extractor(body.to_table(self._provenance), self._options)
        entries = self._extractor.entries
        first = next(iter(entries)) if symbols else choose(entries, self._options.symbol, name)
        self._entry = entries[first]
        self.long = self._entry.symbol_column is not None
        if self.long:  # a symbol's first line may be yet to come
            entries = {symbol: replace(self._entry, name=symbol) for symbol in symbols}
        self._entries = {symbol: entries[symbol] for symbol in symbols if symbol in entries}
        self._no_bars = (
            self._of_symbols() if symbols else self._extractor.bars(self._entry)[list(FIELDS)]
        )[:0].copy()
        self._no_bars.attrs = {}

    @classmethod
    def detect(cls, head: bytes, name: str = "prices", **options: Any) -> "LineParser | None":
        """A parser, or None while the file is too young to hold a complete bar."""
        try:
            return cls(head, name, **options)
        except NoBarsError:
            if head.count(b"\n") > _MOST_LINES_WITHOUT_A_BAR:
                raise
            return None

    def parse(self, data: bytes, first_line: int | None = None) -> tuple[pd.DataFrame, int]:
        """The bars in the complete lines of `data`, and how many bytes those lines take.

        An unreadable line raises a DataError and uses nothing. Its line number counts on from the
        last call, unless `first_line` says at which line `data` starts.
        """
        used = self._complete(data)
        content = self._text(data[:used])
        line = self._line if first_line is None else first_line
        if self._title and content.startswith(self._title):
            content, line = content[len(self._title) :], self._layout.title_lines + 1
        bars = self._bars(content, line) if content.strip() else self._no_bars.copy()
        self._line = line + content.count(b"\n")
        return bars, used

    def _bars(self, content: bytes, line: int) -> pd.DataFrame:
        body = delimited.Body(content, self._layout, self._source, line)
        self._extractor.turn_to(body.to_table(self._provenance))
        try:
            bars = self._of_symbols() if self._entries else self._extractor.bars(self._entry).copy()
        except NoBarsError:
            return self._no_bars.copy()
        zone = self._no_bars.index.tz
        if (zone is None) != (bars.index.tz is None):
            raise self._extractor.table.fault(
                0, "only some of the file's stamps have a time zone. Give all an offset, or none."
            )
        return bars if zone is None else bars.tz_convert(zone)

    def _of_symbols(self) -> pd.DataFrame:
        found = []
        for symbol, entry in self._entries.items():
            with suppress(NoBarsError):
                found.append(self._extractor.bars(entry).assign(symbol=symbol))
        if not found:
            raise NoBarsError(f"{self._source} has no bar of {', '.join(self._entries)}.")
        return pd.concat(found)

    def _complete(self, data: bytes) -> int:
        """The length of the whole lines in `data`."""
        unpacking.check_line_length(data, self._source)
        line_end = "\n".encode(self._encoding.removesuffix("-sig"))
        at = data.rfind(line_end)
        while at > 0 and at % len(line_end):  # inside a two-byte character
            at = data.rfind(line_end, 0, at + len(line_end) - 1)
        return at + len(line_end) if at >= 0 else 0

    def _text(self, data: bytes) -> bytes:
        strict = self._options.encoding is not None
        return to_utf8(data, self._encoding, self._source, strict).replace(b"\r\n", b"\n")
