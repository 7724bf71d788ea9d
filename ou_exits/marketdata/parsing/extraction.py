"""From a table to the bars of any of its instruments."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ou_exits.marketdata import cleaning
from ou_exits.marketdata.cleaning import Rows
from ou_exits.marketdata.notes import Adjustment, DataNote, Provenance
from ou_exits.marketdata.options import ReadOptions
from ou_exits.marketdata.parsing import contracts
from ou_exits.marketdata.parsing.catalogue import Location, catalogue
from ou_exits.marketdata.parsing.columns import decimal_mark, numerals
from ou_exits.marketdata.parsing.columns.vocabulary import NUMBER_ROLES, classify, is_summary
from ou_exits.marketdata.parsing.dates.timestamps import StampReader
from ou_exits.marketdata.parsing.dates.zones import in_zone
from ou_exits.marketdata.parsing.table import NoBarsError, Table

_NANO_PRICE_COLUMNS = {"ts_event", "rtype", "publisher_id"}  # Databento counts in billionths


@dataclass
class Extractor:
    """Gives the bars of a table's instruments, parsing each column once."""

    table: Table
    options: ReadOptions

    def __post_init__(self) -> None:
        self._stamp_reader = StampReader(self.options.dayfirst)
        self._decimal = self.options.decimal or self.table.decimal
        self._notes: list[DataNote] = []
        self.turn_to(self.table)
        self.entries = catalogue(self.table, self.options, self._stamps)

    def turn_to(self, table: Table) -> None:
        """Go on with further rows of the same source, keeping all that was learnt about it."""
        self.table = table
        self._stamps_by_columns: dict[tuple[int, ...], pd.DatetimeIndex] = {}
        self._numbers_by_column: dict[int, tuple[np.ndarray, np.ndarray | None]] = {}
        self._rows_by_symbol: dict[str, np.ndarray] | None = None

    def bars(self, entry: Location) -> pd.DataFrame:
        """Clean bars with their provenance. They may share memory with the table."""
        rows = self._rows(entry)
        self._drop_unusable(rows, entry)
        if self.options.tz is not None:
            rows.stamps = in_zone(rows.stamps, self.options.tz, rows.fault)
        self._check_short_rows(rows)
        cleaning.fill_fields(rows)
        if entry.contracts and "adjusted" not in entry.roles:
            self._roll(rows, entry)
        cleaning.put_in_order(rows, keep_ticks=self.options.resample is not None)
        adjustment = self._adjust(rows, entry)
        notes = (*self.table.provenance.notes, *entry.notes, *self._stamp_reader.notes)
        record = Provenance(entry.name, (*notes, *self._notes, *rows.notes), adjustment)
        return record.attach(rows.to_frame())

    def _stamps(self, columns: tuple[int, ...]) -> pd.DatetimeIndex:
        if columns not in self._stamps_by_columns:
            self._stamps_by_columns[columns] = self._stamp_reader.read(self.table, columns)
        return self._stamps_by_columns[columns]

    def _numbers(self, entry: Location, role: str) -> tuple[np.ndarray, np.ndarray | None]:
        at = entry.roles[role]
        if at not in self._numbers_by_column:
            cells = np.asarray(self.table.columns[at])
            if cells.dtype.kind not in "fiu" and self._decimal is None:
                prices = [at for role, at in entry.roles.items() if role != "volume"]
                self._decimal, notes = decimal_mark.settle(self.table, prices, entry.time)
                self._notes += notes
            mark = self._decimal or (decimal_mark.of_volume(cells) if role == "volume" else ".")
            numbers, unreadable = numerals.parse_numbers(cells, mark, scaled=role == "volume")
            if role != "volume" and self._counts_in_billionths(cells):
                numbers = numbers / 1e9
            self._numbers_by_column[at] = numbers, unreadable
        return self._numbers_by_column[at]

    def _counts_in_billionths(self, cells: np.ndarray) -> bool:
        names = {label.text for label in self.table.labels}
        return cells.dtype.kind in "iu" and names >= _NANO_PRICE_COLUMNS

    def _rows(self, entry: Location) -> Rows:
        values = {
            role: self._numbers(entry, role)[0] for role in NUMBER_ROLES if role in entry.roles
        }
        source = self.table.source + (f" ({entry.name})" if len(self.entries) > 1 else "")
        rows = Rows(source, self._stamps(entry.time), values, self.table.place)
        if entry.symbol_column is not None:
            if self._rows_by_symbol is None:
                self._rows_by_symbol = entry.group_rows(self.table)
            rows.keep(self._rows_by_symbol.get(entry.name, np.empty(0, dtype=np.int64)))
        return rows

    def _unreadable(self, rows: Rows, entry: Location, role: str) -> np.ndarray:
        mask = self._numbers(entry, role)[1]
        if mask is None:
            return np.zeros(len(rows.stamps), dtype=bool)
        return mask if rows.origin is None else mask[rows.origin]

    def _cell(self, rows: Rows, row: int, columns: tuple[int, ...]) -> str:
        cells = (self.table.columns[at][rows.table_row(row)] for at in columns)
        return " ".join(str(cell).removesuffix(".0") for cell in cells if pd.notna(cell))

    def _drop_unusable(self, rows: Rows, entry: Location) -> None:
        """Drop and count rows that are not bars. Refuse those that are bars, but unreadable."""
        dated, priced = rows.stamps.notna(), np.isfinite(rows.values["close"])
        for role in rows.values:
            if self._numbers(entry, role)[1] is not None:
                self._check_numbers(rows, entry, role, dated if role == "close" else dated & priced)
        usable = dated & priced
        if not usable.all():
            undated = np.flatnonzero(priced & ~dated)
            for row in undated.tolist():
                self._check_date(rows, row, self._cell(rows, row, entry.time))
            worded = self._unreadable(rows, entry, "close")
            self._check_later_headers(rows, entry, np.flatnonzero(worded & ~dated))
            unpriced = ~priced & (dated | worded)
            rows.note(
                "dropped", np.flatnonzero(unpriced), "dropped {rows} without a price ({first})."
            )
            rows.note("dropped", undated, "dropped {rows} without a date ({first}).")
            rows.keep(np.flatnonzero(usable))
        if not len(rows.stamps):
            raise NoBarsError(f"{rows.source} has no row with a date and a price. Check the data.")

    def _check_numbers(self, rows: Rows, entry: Location, role: str, among: np.ndarray) -> None:
        unreadable = np.flatnonzero(self._unreadable(rows, entry, role) & among)
        if role == "volume":
            rows.note(
                "filled",
                unreadable,
                "the volume in {rows} ({first}) is no number, and counts as unknown.",
            )
        elif unreadable.size:
            at = entry.roles[role]
            cell = self._cell(rows, unreadable[0], (at,))
            hint = (
                f", or name the decimal mark: {decimal_mark.OPTION}"
                if numerals.decimal_marks(cell)
                else ""
            )
            raise rows.fault(
                unreadable[0],
                f"cannot read {cell[:40]!r} in column {self.table.labels[at].text!r} as a price. "
                f"Mend or empty the cell{hint}.",
            )

    def _check_later_headers(self, rows: Rows, entry: Location, candidates: np.ndarray) -> None:
        """Files joined end to end must have their columns in one order."""
        for row in candidates:
            if classify(self._cell(rows, row, entry.time[:1])).role != "time":
                continue
            for at in entry.roles.values():
                above, here = self.table.labels[at], classify(self._cell(rows, row, (at,)))
                if self.table.has_header and here.role != above.role:
                    raise rows.fault(
                        row,
                        f"a second header has {here.text!r} where the first has {above.text!r}. "
                        "Give each table a file of its own.",
                    )

    def _check_date(self, rows: Rows, row: int, text: str) -> None:
        if numerals.is_missing(text) or is_summary(text):
            return
        order = self._stamp_reader.order
        hint = ""
        if order in ("DMY", "MDY") and re.match(r"\d\d?\D", text):
            hint = (
                f" with the {'day' if order == 'DMY' else 'month'} first "
                "(see --dayfirst, --monthfirst, dayfirst=)"
            )
        raise rows.fault(
            row, f"cannot read {text[:40]!r} as a date{hint}. Mend or delete the line."
        )

    def _check_short_rows(self, rows: Rows) -> None:
        """A row may leave out its last fields, but if its prices make no bar, others are gone."""
        if not self.table.short_rows.size:
            return
        origin = np.arange(len(rows.stamps)) if rows.origin is None else rows.origin
        short = np.flatnonzero(np.isin(origin, self.table.short_rows))
        close = rows.values["close"][short]
        high, low = (rows.values.get(role, rows.values["close"])[short] for role in ("high", "low"))
        if (slipped := short[(close > high) | (close < low)]).size:
            raise rows.fault(
                slipped[0], "a field is missing, so the rest have slipped. Mend the line."
            )
        rows.note(
            "short_rows", short, "fields are missing in {rows} ({first}), taken to be the last."
        )

    def _roll(self, rows: Rows, entry: Location) -> None:
        among = slice(None) if rows.origin is None else rows.origin
        columns, mark = self.table.columns, self._decimal or "."
        held, *others = (
            (
                contracts.contract_names(columns[names][among]),
                numerals.parse_numbers(np.asarray(columns[prices])[among], mark, False)[0],
            )
            for names, prices in entry.contracts
        )
        contracts.roll(rows, held[0], others, self.options.adjusted)

    def _adjust(self, rows: Rows, entry: Location) -> Adjustment:
        adjusted = rows.values.get("adjusted")
        if adjusted is None or not np.isfinite(adjusted).any():
            return self.table.provenance.adjustment
        if entry.roles["adjusted"] == entry.roles["close"]:
            return "applied"
        chosen = entry.roles.get("chosen")
        if not (self.options.adjusted if chosen is None else chosen == entry.roles["adjusted"]):
            return "none" if np.array_equal(adjusted, rows.values["close"]) else "available"
        return "applied" if cleaning.adjust(rows) else "none"
