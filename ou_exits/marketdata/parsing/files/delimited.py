"""Parsing the lines of a text file with pandas, once its layout is known."""

import csv
import io
import re
import warnings
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from ou_exits.errors import DataError
from ou_exits.marketdata.notes import DataNote, Provenance, counted
from ou_exits.marketdata.parsing.columns import numerals
from ou_exits.marketdata.parsing.files import heading
from ou_exits.marketdata.parsing.files.blocks import gather
from ou_exits.marketdata.parsing.files.layout import (
    SPACES,
    Layout,
    detect_layout,
    skip_lines,
    split,
    unwrap,
)
from ou_exits.marketdata.parsing.files.unpacking import check_lines
from ou_exits.marketdata.parsing.table import PackedText, Table

_MOST_FOOTER_LINES = 50
_MOST_EMPTY_CELLS = 20_000_000
_CELLS_IN_A_BLOCK = 2**18
_NO_MARK = "\x01"  # as pandas' decimal mark, it leaves all but whole numbers as text


@dataclass
class Body:
    """A run of data lines, the first of which is line `first_line` of the file."""

    content: bytes
    layout: Layout
    source: str
    first_line: int

    def to_table(self, provenance: Provenance) -> Table:
        """Columns of numbers where pandas could parse them, and of text elsewhere."""
        layout, named = self.layout, len(self.layout.labels)
        columns = self._columns()
        for cells in columns[named:]:
            for row in np.flatnonzero(pd.notna(cells)).tolist():
                if str(cells[row]).strip():
                    raise self._too_wide(self._line(row))
        notes = provenance.notes
        if swallowed := self._swallowed_lines(len(columns[0])):
            text = f"{counted(swallowed, 'line')} inside quoted text did not count as rows."
            notes += (DataNote("dropped", swallowed, f"{self.source}: {text}"),)
        short_rows = self._short_rows(columns)
        if b'"' not in self.content:  # rows are lines then, and the text can go
            self.content = b""
        return Table(
            self.source,
            layout.labels,
            tuple(columns[:named]),
            lambda row: f"line {self._line(row)}",
            Provenance(provenance.name, notes),
            layout.has_header,
            layout.decimal,
            short_rows,
        )

    def _columns(self) -> list[np.ndarray]:
        columns = self._parse({at: f"S{width}" for at, width in self.layout.packed})
        for at, width in self.layout.packed:
            cells = np.ascontiguousarray(columns[at], f"S{width}")
            if cells.view(np.uint8)[width - 1 :: width].any():  # a longer cell was cut short
                del cells, columns
                return self._parse({})
            columns[at] = cells.view(PackedText)
        return columns

    def _check_size(self, lines: int, fields: int) -> None:
        """Every line takes a cell for each column, however short it is."""
        check_lines(lines, self.source)
        if lines * fields > _MOST_EMPTY_CELLS + 2 * len(self.content):
            raise DataError(
                f"{self.source} has {lines:,} lines, most of them empty or far short of its "
                f"{fields - 1:,} columns. Delete those."
            )

    def _parse(self, packed: dict[int, str]) -> list[np.ndarray]:
        layout = self.layout
        first = split([self.content[: skip_lines(self.content, 1)].decode()], layout.separator)[0]
        fields = range(max(len(layout.labels), layout.width, len(first)) + 1)
        self._check_size(lines := self.content.count(b"\n") + 1, len(fields))
        long_digits = re.search(rb"\d{12}", self.content[:4096]) and not _parses_floats_exactly()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                blocks = pd.read_csv(
                    io.BytesIO(self.content),
                    sep=r"\s+" if layout.separator == SPACES else layout.separator,
                    header=None,
                    names=fields,
                    index_col=False,
                    dtype=dict.fromkeys(layout.text_columns, object) | packed,
                    decimal=layout.decimal or _NO_MARK,
                    thousands=layout.thousands,
                    keep_default_na=False,
                    na_values=self._missing_marks(fields),
                    skipinitialspace=True,
                    skip_blank_lines=False,
                    chunksize=max(_CELLS_IN_A_BLOCK // len(fields), 1024),
                    **({"float_precision": "round_trip"} if long_digits else {}),
                )
                return gather(blocks, lines)
        except pd.errors.ParserError as error:
            raise self._explain(str(error)) from None

    def _missing_marks(self, fields: range) -> dict[int, list[str]]:
        symbols = {at for at, label in enumerate(self.layout.labels) if label.role == "symbol"}
        return {at: [""] if at in symbols else list(numerals.MISSING) for at in fields}

    def _explain(self, complaint: str) -> DataError:
        if wide := re.search(r"fields in line (\d+)", complaint):
            return self._too_wide(self.first_line + int(wide[1]) - 1)
        if unclosed := re.search(r"inside string starting at row (\d+)", complaint):
            line = self.first_line + int(unclosed[1])
            return DataError(f"{self.source}, line {line}: a quote is never closed. Mend the line.")
        return DataError(f"{self.source} cannot be split into fields: {complaint} Mend the file.")

    def _too_wide(self, line: int) -> DataError:
        return DataError(
            f"{self.source}, line {line}: more fields than the {len(self.layout.labels)} columns. "
            "If a number holds the separator, as in 1,234.5, put it in quotes; else mend the line."
        )

    def _swallowed_lines(self, rows: int) -> int:
        if b'"' not in self.content:
            return 0
        return max(self.content.count(b"\n") + (not self.content.endswith(b"\n")) - rows, 0)

    def _short_rows(self, columns: list[np.ndarray]) -> np.ndarray:
        """Rows with fewer fields than usual, in which the columns may have slipped."""
        width = min(self.layout.width, len(self.layout.labels))
        suspects = np.flatnonzero(pd.isna(columns[width - 1]))
        suspects = suspects[pd.notna(columns[0][suspects])]
        if not suspects.size:
            return suspects
        separators = self.content.count(self.layout.separator.encode())
        if b'"' not in self.content and separators == len(columns[0]) * (self.layout.width - 1):
            return suspects[:0]
        widths = self._records[1]
        return (
            suspects[widths[suspects] < width] if len(widths) == len(columns[0]) else suspects[:0]
        )

    def _line(self, row: int) -> int:
        if b'"' in self.content and row < len(self._records[0]):
            return int(self._records[0][row])
        return self.first_line + int(row)

    @cached_property
    def _records(self) -> np.ndarray:
        """The first line and the number of fields of each row."""
        stream = io.TextIOWrapper(io.BytesIO(self.content), encoding="utf-8", newline="\n")
        reader = csv.reader(stream, delimiter=self.layout.separator, skipinitialspace=True)
        try:
            ends = np.fromiter(((reader.line_num, len(row)) for row in reader), dtype=(int, 2))
        except csv.Error:
            return np.empty((2, 0), dtype=int)
        return np.stack([self.first_line + np.append(0, ends[:-1, 0]), ends[:, 1]])


@cache
def _parses_floats_exactly() -> bool:
    """The default parser of older pandas loses the last digits of long numbers."""
    numbers = ["0.00002853123456789012", "109.81999969482422", "0.30000000000000004"]
    parsed = pd.read_csv(io.StringIO("\n".join(numbers)), header=None)[0]
    return parsed.tolist() == [float(number) for number in numbers]


def find_body(
    content: bytes, source: str, decimal: str | None
) -> tuple[Body, tuple[DataNote, ...]]:
    """The lines of UTF-8 text between its title and its footer, and a note on the footer."""
    content = unwrap(content)
    layout = detect_layout(content, source, decimal)
    start = skip_lines(content, layout.title_lines)
    end, notes = _end_of_data(content, start, layout, source)
    return Body(content[start:end], layout, source, layout.title_lines + 1), notes


def _end_of_data(
    content: bytes, start: int, layout: Layout, source: str
) -> tuple[int, tuple[DataNote, ...]]:
    """Where a footer, or a last line that was cut short, begins."""
    end, dropped = len(content), []
    for _ in range(_MOST_FOOTER_LINES):
        begin = content.rfind(b"\n", start, end - 1) + 1
        if begin <= start:
            break
        line = content[begin:end].decode()
        row = split([line.rstrip("\r\n")], layout.separator)[0]
        is_row = (
            heading.is_dated(row[:1], True)
            or heading.is_data(row, True)
            or heading.is_data(row, False)
        )
        if len(row) >= layout.width:
            is_row = is_row or any(map(numerals.decimal_marks, row))
        cut_short = not line.endswith("\n") and (len(row) < layout.width or line.count('"') % 2)
        if is_row and not cut_short:
            break
        end = begin
        if re.search(r"\w", line):
            dropped.append(line.strip())
    if not dropped:
        return end, ()
    message = (
        f"{source}: skipped {counted(len(dropped), 'line')} at the end, a footer or a row cut "
        f"short: {dropped[-1][:60]!r}."
    )
    return end, (DataNote("dropped", len(dropped), message),)
