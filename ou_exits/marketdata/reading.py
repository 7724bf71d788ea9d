"""Reading bars from files and frames."""

import datetime as dt
import os
import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ou_exits.errors import DataError, OUExitsWarning, suggest
from ou_exits.marketdata import handover, periods
from ou_exits.marketdata.notes import Provenance, data_notes
from ou_exits.marketdata.options import Moment, ReadOptions
from ou_exits.marketdata.parsing.catalogue import Location
from ou_exits.marketdata.parsing.columns.vocabulary import fold
from ou_exits.marketdata.parsing.extraction import Extractor
from ou_exits.marketdata.parsing.sources import PriceInput, open_tables
from ou_exits.marketdata.periods import Resampler

Shelf = dict[str, tuple[Extractor, Location]]  # a source's instruments by name


def read_bars(
    source: PriceInput,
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

    What cannot be known raises a DataError that names the option to pass. What was dropped or
    assumed travels with the bars to the report: see `ou_exits.marketdata.data_notes`.

    Parameters
    ----------
    source : path, DataFrame or Series
        Text, also packed; Parquet; or xlsx.
    symbol : str, optional
        The instrument, in a source that holds several.
    price : str, optional
        The name, or number from 1, of the column to take as the close.
    dayfirst : bool, optional
        True if 01/02/2024 is in February, False if it is in January.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        Of a text file, such as "cp1251".
    tz : str or tzinfo, optional
        The zone of stamps that have none. Stamps that have one are converted to it.
    adjusted : bool
        Scale each bar to the source's adjusted close, or roll futures by its contract column.
    start, end : str or datetime, optional
        The first and last time to keep, such as "2020" or "2020-03-31".
    resample : str, optional
        Merge into longer bars, such as "5min", "1h", "1d", "1w" or "1mo".

    Returns
    -------
    pandas.DataFrame
        New float columns open, high, low, close and volume, free of NaN, on an ascending
        DatetimeIndex without repeats. With closes only, all four prices are the close and the
        volume is 0.

    Examples
    --------
    >>> weekly = read_bars("prices.csv", adjusted=True, resample="1w")  # doctest: +SKIP
    """
    options = ReadOptions(
        symbol, price, dayfirst, decimal, encoding, tz, adjusted, start, end, resample
    )
    symbols = [] if symbol is None else [symbol]
    return handover.public(read_instruments(source, symbols, options, Resampler(resample))[0])


def read_instruments(
    source: PriceInput, symbols: Sequence[str], options: ReadOptions, merge: Resampler
) -> list[pd.DataFrame]:
    """The bars of each symbol, or of the only instrument. They may share the source's memory."""
    shelf = open_shelf(source, replace(options, symbol=symbols[0]) if symbols else options)
    shelf = with_aliases(shelf, symbols)
    wanted: Sequence[str | None] = symbols or [None]
    names = [choose(shelf, symbol, shown_as(source)) for symbol in wanted]
    if len(set(names)) < len(names):
        twice = max(names, key=names.count)
        raise DataError(f"Two legs would be {twice}. Give --symbol (symbols=) different names.")
    return [merge(bars_of(shelf, name, options)) for name in names]


def with_aliases(shelf: Shelf, symbols: Sequence[str]) -> Shelf:
    """Also under each symbol that stands over just one instrument in a stacked heading."""
    for symbol in symbols:
        if not matches(shelf, symbol):
            found = [
                (extractor, entry)
                for extractor, entry in shelf.values()
                if matches(extractor.table.labels[entry.roles["close"]].aliases, symbol)
            ]
            shelf = shelf | {symbol: found[0]} if len(found) == 1 else shelf
    return shelf


def shown_as(source: object) -> str:
    """What messages call a source."""
    return Path(source).name if isinstance(source, str | os.PathLike) else "The data"


def matches(names: Collection[str], symbol: str) -> list[str]:
    """The one name that `symbol` means, whatever its case or punctuation, or none."""
    for spell in (str, str.casefold, fold, lambda name: fold(name).lstrip("0")):
        wanted = spell(str(symbol))
        if len(found := [name for name in names if spell(name) == wanted]) == 1:
            return found
    return []


def choose(names: Collection[str], symbol: str | None, source: str) -> str:
    """The name that `symbol` means; without it, the only one."""
    if symbol is None:
        if len(names) == 1:
            return next(iter(names))
        shown = ", ".join(list(names)[:20]) + (", ..." if len(names) > 20 else "")
        raise DataError(
            f"{source} holds {len(names):,} series: {shown}. Name the instrument with --symbol "
            "(symbol=), or the price column with --price (price=)."
        )
    if found := matches(names, symbol):
        return found[0]
    raise DataError(f"{source} has no instrument {str(symbol)!r}. {suggest(symbol, names)}")


def open_shelf(source: PriceInput, options: ReadOptions) -> Shelf:
    """Find the instruments of a file or frame, without making their bars."""
    tables = open_tables(source, options)
    shelf: Shelf = {}
    for table in tables:
        extractor = Extractor(table, options)
        for name, entry in extractor.entries.items():
            if len(tables) > 1 and len(extractor.entries) == 1:
                name = table.provenance.name
            shelf[f"{name} ({table.source})" if name in shelf else name] = extractor, entry
    return shelf


def bars_of(shelf: Shelf, name: str, options: ReadOptions) -> pd.DataFrame:
    """One instrument's bars, with NaN for an unknown volume, and `quote_ratio` if adjusted."""
    extractor, entry = shelf[name]
    bars = extractor.bars(entry)
    inherited = extractor.table.provenance.notes
    for note in data_notes(bars):
        if note.kind == "assumed" and note not in inherited:
            warnings.warn(note.message, OUExitsWarning, stacklevel=4)
    record = replace(Provenance.of(bars), name=name)
    if options.start is not None or options.end is not None:
        bars = periods.between(bars, options.start, options.end, name)
    return record.attach(bars)
