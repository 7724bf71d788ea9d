"""Reading bars from files and frames."""

import datetime as dt
import os
import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ou_exits._io.files import expanded
from ou_exits.errors import DataError, OUExitsWarning, suggest
from ou_exits.marketdata import periods
from ou_exits.marketdata.notes import DataNote, Provenance, data_notes
from ou_exits.marketdata.options import Moment, ReadOptions
from ou_exits.marketdata.parsing.catalogue import Entry
from ou_exits.marketdata.parsing.columns.vocabulary import fold
from ou_exits.marketdata.parsing.extraction import Extractor
from ou_exits.marketdata.parsing.files import unpacking
from ou_exits.marketdata.parsing.sources import Source, open_tables

Shelf = dict[str, tuple[Extractor, Entry]]  # a source's instruments by name
_SUFFIXES = (*unpacking.TABLE_SUFFIXES, *unpacking.TEXT_SUFFIXES, *unpacking.PACKED_SUFFIXES)


def read_bars(
    source: Source,
    *,
    symbol: str | None = None,
    price: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    tz: str | dt.tzinfo | None = None,
    adjusted: bool = False,
    start: Moment | None = None,
    end: Moment | None = None,
    resample: str | None = None,
) -> pd.DataFrame:
    """Bars from a price file as it was downloaded, or from a DataFrame or Series.

    Returns new float columns open, high, low, close and volume, free of NaN, on an ascending
    DatetimeIndex without repeats. With closes only, all four prices are the close and volume is
    0. What cannot be known raises a DataError that names the option to pass. What was dropped or
    assumed travels with the bars to the report; `ou_exits.marketdata.data_notes(bars)` lists it.

    symbol: the instrument, in a source that holds several.
    price: the name or number (from 1) of the column to take as the close.
    dayfirst: True if 01/02/2024 is in February, False if it is in January.
    decimal: the decimal mark, "." or ",".
    encoding: of a text file, such as "cp1251".
    tz: the zone of stamps that have none; stamps that have one are converted to it.
    adjusted: scale each bar to the source's adjusted close, if it has one.
    start, end: the first and last time to keep, such as "2020", "2020-03-31" or a datetime.
    resample: merge into longer bars, such as "5min", "1h", "1d", "1w" or "1mo".
    """
    options = ReadOptions(
        symbol, price, dayfirst, decimal, encoding, tz, adjusted, start, end, resample
    )
    return read_instruments(source, [] if symbol is None else [symbol], options)[0].copy()


def read_instruments(
    source: Source, symbols: Sequence[str], options: ReadOptions
) -> list[pd.DataFrame]:
    """The bars of each symbol, or of the only instrument. They may share the source's memory."""
    shelf = _open(source, replace(options, symbol=symbols[0]) if symbols else options)
    shown = Path(source).name if isinstance(source, str | os.PathLike) else "The data"
    names = [choose(shelf, symbol, shown) for symbol in symbols] or [choose(shelf, None, shown)]
    if len(set(names)) < len(names):
        raise DataError(f"Both legs would be {names[0]}. Give --symbol (symbols=) two names.")
    return [_bars(shelf, name, options) for name in names]


def read_universe(
    source: Source, *, failures: dict[str, str] | None = None, **options: Any
) -> dict[str, pd.DataFrame]:
    """Every instrument of a folder, archive, workbook, or wide or long file or frame, by name.

    Each file is parsed once. In a folder, a file with one instrument lends it its name. The
    options are those of `read_bars`. A file or instrument that cannot be read is left out: its
    name and the reason go into `failures` if you pass a dict, and into a warning if not.
    """
    chosen = ReadOptions.named(**options)
    failed: dict[str, str] = {}
    universe: dict[str, pd.DataFrame] = {}
    if isinstance(source, str | os.PathLike) and expanded(source).is_dir():
        for path in _price_files(expanded(source)):
            try:
                shelf = _open(path, chosen)
            except DataError as error:
                failed[path.name] = str(error)
                continue
            if len(shelf) == 1:
                shelf = dict(zip([unpacking.stem(path.name)], shelf.values(), strict=True))
            shelf = {f"{x} ({path.name})" if x in universe else x: shelf[x] for x in shelf}
            universe |= _read_all(shelf, chosen, failed)
    else:
        universe = _read_all(_open(source, chosen), chosen, failed)
    if failures is not None:
        failures.update(failed)
    if not universe:
        raise DataError(f"No instrument could be read. {next(iter(failed.values()))}")
    for name, reason in failed.items() if failures is None else ():
        warnings.warn(f"{name} was left out. {reason}", OUExitsWarning, stacklevel=2)
    if chosen.symbol is not None:
        name = choose(universe, chosen.symbol, "The source")
        return {name: universe[name]}
    return universe


def choose(names: Collection[str], symbol: str | None, source: str) -> str:
    """The name that `symbol` means, whatever its case or punctuation; without it, the only one."""
    if symbol is None:
        if len(names) == 1:
            return next(iter(names))
        shown = ", ".join(list(names)[:20]) + (", ..." if len(names) > 20 else "")
        raise DataError(
            f"{source} holds {len(names):,} series: {shown}. Name the instrument with --symbol "
            "(symbol=), or the price column with --price (price=)."
        )
    wanted = str(symbol)
    for spell in (str, str.casefold, fold, lambda name: fold(name).lstrip("0")):
        if len(found := [name for name in names if spell(name) == spell(wanted)]) == 1:
            return found[0]
    raise DataError(
        f"{source} has no instrument {wanted!r} for --symbol (symbol=). {suggest(wanted, names)}"
    )


def _price_files(folder: Path) -> list[Path]:
    paths = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in _SUFFIXES and not path.name.startswith((".", "~$"))
    ]
    if not paths:
        raise DataError(
            f"{folder} holds no price files. Expected names that end in .csv or the like."
        )
    return paths


def _open(source: Source, options: ReadOptions) -> Shelf:
    tables = open_tables(source, options)
    shelf: Shelf = {}
    for table in tables:
        extractor = Extractor(table, options)
        for name, entry in extractor.entries.items():
            if len(tables) > 1 and len(extractor.entries) == 1:
                name = table.provenance.name
            shelf[f"{name} ({table.source})" if name in shelf else name] = extractor, entry
    return shelf


def _read_all(
    shelf: Shelf, options: ReadOptions, failed: dict[str, str]
) -> dict[str, pd.DataFrame]:
    universe = {}
    for name in shelf:
        try:
            universe[name] = _bars(shelf, name, options).copy()
        except DataError as error:
            failed[name] = str(error)
    return universe


def _bars(shelf: Shelf, name: str, options: ReadOptions) -> pd.DataFrame:
    extractor, entry = shelf[name]
    bars = extractor.bars(entry)
    inherited = extractor.table.provenance.notes
    for note in data_notes(bars):
        if note.kind == "assumed" and note not in inherited:
            warnings.warn(note.message, OUExitsWarning, stacklevel=4)
    record = replace(Provenance.of(bars), name=name)
    if options.start is not None or options.end is not None:
        bars = periods.between(bars, options.start, options.end, name)
    if options.resample is not None:
        count, bars = len(bars), periods.resample(bars, options.resample, name)
        if len(bars) < count:
            message = (
                f"{name}: {count:,} bars were merged into {len(bars):,} of {options.resample}."
            )
            record = replace(record, notes=(*record.notes, DataNote("resampled", count, message)))
    return record.attach(bars)
