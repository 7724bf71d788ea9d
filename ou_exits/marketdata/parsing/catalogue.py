"""The instruments of a table, whether it is single, wide or long."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ou_exits.errors import DataError
from ou_exits.marketdata.notes import DataNote
from ou_exits.marketdata.options import ReadOptions
from ou_exits.marketdata.parsing.columns.bar_shape import Roles
from ou_exits.marketdata.parsing.columns.numerals import decimal_marks, tidy
from ou_exits.marketdata.parsing.columns.prices import PRICE_OPTION, PriceColumns, find_instruments
from ou_exits.marketdata.parsing.columns.times import choose_time, dated_columns
from ou_exits.marketdata.parsing.columns.vocabulary import fold
from ou_exits.marketdata.parsing.contracts import contract_columns, contract_names, is_chain
from ou_exits.marketdata.parsing.dates.timestamps import as_numbers
from ou_exits.marketdata.parsing.table import Cells, NoBarsError, Table

_GROUPED_MONTH = re.compile(r"(19|20)\d[.,]\d(0\d|1[0-2])")  # 202403, from a spreadsheet
Stamps = Callable[[tuple[int, ...]], pd.DatetimeIndex]


@dataclass(frozen=True)
class Location:
    """Where in a table one instrument is."""

    name: str
    time: tuple[int, ...]
    roles: Roles
    symbol_column: int | None = None  # the instrument's rows are those with its name there
    notes: tuple[DataNote, ...] = ()
    contracts: tuple[tuple[int, int], ...] = ()  # columns of contract and price; first, the held

    def group_rows(self, table: Table) -> dict[str, np.ndarray]:
        """The rows of each symbol."""
        assert self.symbol_column is not None
        codes, names = _symbols(table.columns[self.symbol_column])
        groups = pd.Series(codes).groupby(codes).indices
        return {names[code]: rows for code, rows in groups.items() if code >= 0}


def catalogue(table: Table, options: ReadOptions, stamps: Stamps) -> dict[str, Location]:
    """Every instrument, by name."""
    if not table.columns or not len(table.columns[0]):
        raise NoBarsError(f"{table.source} has no rows. Check the data.")
    dated = dated_columns(table)
    time = choose_time(table, dated)
    contracts = {at: price for at, price in contract_columns(table).items() if at not in time}
    symbol_column = _symbol_column(table, {*time, *dated, *contracts}, stamps(time))
    if symbol_column is None and contracts:
        symbol_column = _contract_as_symbol(table, {*time, *dated}, stamps(time), options.symbol)
    contracts = {at: x for at, x in contracts.items() if at != symbol_column}
    contracts = {at: x for at, x in contracts.items() if not _has_fractions(table.columns[at])}
    taken = {at for at in (*time, *dated, *contracts, symbol_column) if at is not None}
    if symbol_column is not None:
        options = replace(options, symbol=None)  # it names rows, then, and no column
    instruments = find_instruments(table, taken, options, _runs_backwards(stamps(time)))
    notes = _inference_notes(table, instruments[0])
    quoted = _held_first(contracts, instruments[0].roles["close"])
    names = [] if symbol_column is None else _symbol_names(table, symbol_column, stamps(time))
    if len(names) > 1:
        if len(instruments) > 1:
            shown = ", ".join(each.name for each in instruments[:20])
            raise DataError(
                f"Cannot tell which column of {table.source} is the price: none is named as a "
                f"close. Choose from {shown} with {PRICE_OPTION}."
            )
        return {
            name: Location(name, time, instruments[0].roles, symbol_column, notes, quoted)
            for name in names
        }
    if len(instruments) == 1:
        name = names[0] if names else instruments[0].name or table.provenance.name
        column = symbol_column if names else None
        return {name: Location(name, time, instruments[0].roles, column, notes, quoted)}
    told = next(filter(None, (_inference_notes(table, each) for each in instruments)), ())
    return {
        each.name: Location(
            each.name, _own_time(each, instruments, dated) or time, each.roles, notes=told
        )
        for each in instruments
    }


def _contract_as_symbol(
    table: Table, taken: set[int], stamps: pd.DatetimeIndex, symbol: str | None
) -> int | None:
    """Contracts are instruments of their own if they trade side by side, or one is asked for."""
    if (column := _symbol_column(table, taken, stamps)) is None:
        return None
    names = contract_names(table.columns[column])
    asked_for = symbol is not None and fold(str(symbol)) in map(fold, pd.unique(names))
    return column if asked_for or not is_chain(names, stamps) else None


def _held_first(contracts: dict[int, int | None], close: int) -> tuple[tuple[int, int], ...]:
    pairs = [(at, close if price is None else price) for at, price in contracts.items()]
    held = [pair for pair in pairs if pair[1] == close][:1]
    return (*held, *(pair for pair in pairs if pair[1] != close)) if held else ()


def _runs_backwards(stamps: pd.DatetimeIndex) -> bool:
    return bool(np.sign(np.diff(stamps[:2000].dropna().asi8)).sum() < 0)


def _inference_notes(table: Table, instrument: PriceColumns) -> tuple[DataNote, ...]:
    notes: tuple[DataNote, ...] = ()
    if instrument.volumes:
        shown = " or ".join(repr(table.labels[at].text) for at in instrument.volumes[:5])
        text = (
            f"no volume was read, so every bar counts as traded. If it is {shown}, name it volume."
        )
        notes = (table.note("assumed", 1, text),)
    if not instrument.inferred:
        return notes
    columns = sorted((instrument.roles[role], role) for role in instrument.inferred)
    shown = ", ".join(f"column {table.labels[at].text!r} the {role}" for at, role in columns)
    text = f"no known name says which column is which, so by their values: {shown}."
    return (table.note("assumed", 1, text), *notes)


def _own_time(
    instrument: PriceColumns, instruments: list[PriceColumns], dated: list[int]
) -> tuple[int, ...]:
    """Tables pasted side by side each have their dates, to the left of their prices."""
    closes = [each.roles["close"] for each in instruments]
    if not any(min(closes) < at < max(closes) for at in dated):
        return ()
    before = [at for at in dated if at < instrument.roles["close"]]
    if min(dated) > min(closes):  # the dates follow the prices
        return (min(at for at in dated if at > instrument.roles["close"] or at == max(dated)),)
    return (max(before),)


def _symbols(cells: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A code for each row, -1 if it has no symbol, and the name of each code."""
    codes, distinct = pd.factorize(cells)
    texts = [tidy(f"{cell:.0f}" if isinstance(cell, float) else str(cell)) for cell in distinct]
    merged, names = pd.factorize(np.array([*(text or None for text in texts), None], dtype=object))
    return merged[codes], list(names)


def _symbol_names(table: Table, column: int, stamps: pd.DatetimeIndex) -> list[str]:
    codes, names = _symbols(table.columns[column])
    return [names[code] for code in pd.unique(codes[stamps.notna()]) if code >= 0]


def _symbol_column(table: Table, taken: set[int], stamps: pd.DatetimeIndex) -> int | None:
    """The column so named, or else a column of text that tells rows with one stamp apart."""
    free = [at for at in range(len(table.columns)) if at not in taken]
    named = [
        at for at in free if table.labels[at].role == "symbol" and not _holds_prices(table, at)
    ]
    named.sort(key=lambda at: table.labels[at].rank)
    texts = [
        at
        for at in free
        if table.labels[at].role is None
        and table.columns[at].dtype == object
        and not _holds_prices(table, at)
    ]
    if len(named) <= 1 and not texts:
        return named[0] if named else None
    repeats = stamps.duplicated().sum()
    if 4 * repeats >= len(stamps):
        for at in (*named, *texts):
            codes, names = _symbols(table.columns[at])
            left = pd.MultiIndex.from_arrays([stamps.asi8, codes]).duplicated().sum()
            if 10 * left <= repeats and 2 * len(names) <= len(stamps):
                return at
    return named[0] if named else None


def _holds_prices(table: Table, at: int) -> bool:
    """Whether a column named Stock or Asset holds prices, not names or code numbers."""
    cells = table.columns[at][:200]
    if table.labels[at].role != "symbol":
        return any(isinstance(cell, str) and decimal_marks(cell) for cell in cells[:5])
    return _has_fractions(cells)


def _has_fractions(cells: Cells) -> bool:
    numbers = None if isinstance(cells, pd.DatetimeIndex) else as_numbers(cells[:200])
    if numbers is None or all(_GROUPED_MONTH.fullmatch(str(cell)) for cell in cells[:3]):
        return False
    return bool((numbers[np.isfinite(numbers)] % 1).any())
