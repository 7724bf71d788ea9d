"""Many instruments from whatever names them: a wide or long table, a folder, a list or a dict."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ou_exits._io.files import PathLike, expanded
from ou_exits.errors import DataError, OUExitsWarning
from ou_exits.marketdata import handover
from ou_exits.marketdata.alignment import outer_join
from ou_exits.marketdata.market import Market, checked, warn_of
from ou_exits.marketdata.notes import DataNote, summarized
from ou_exits.marketdata.options import ReadOptions
from ou_exits.marketdata.parsing.files import unpacking
from ou_exits.marketdata.parsing.sources import PriceInput
from ou_exits.marketdata.periods import Resampler
from ou_exits.marketdata.reading import (
    Shelf,
    bars_of,
    choose,
    matches,
    open_shelf,
    shown_as,
    with_aliases,
)
from ou_exits.marketdata.spacing import LEAST_BARS_FOR_A_SIZE, bar_size, show_size

_SUFFIXES = (*unpacking.TABLE_SUFFIXES, *unpacking.TEXT_SUFFIXES, *unpacking.PACKED_SUFFIXES)

Check = Callable[[int], None] | None


def load_universe(
    source: Any, symbols: Sequence[str] = (), *, check_count: Check = None, **options: Any
) -> Market:
    """Read and check many instruments, and put them on one clock.

    Parameters
    ----------
    source : path, DataFrame, list, dict or Market
        A wide or long file or frame, a folder, a list of those, or a dict of instruments by name.
    symbols : sequence of str
        Read these only. Without them, what cannot be read is left out, with a note and a warning.
    check_count : callable, optional
        Is told how many instruments there are at least, before their bars are made, and may refuse.
    **options
        Those of `read_bars`. Here `adjusted` is on by default.

    Returns
    -------
    Market
        Instruments sorted by name, on every stamp that any of them has. An absent one has a row
        of NaN.

    Examples
    --------
    >>> load_universe("prices/", symbols=["EWC", "EWA"]).names  # doctest: +SKIP
    ('EWA', 'EWC')
    """
    if isinstance(source, Market) and not symbols and not options:
        return source
    failures: dict[str, str] = {}
    markets = load_instruments(source, symbols, failures, check_count, **options)
    if not symbols:
        _leave_out_longer_bars(markets, failures)
    names = sorted(markets)
    legs, aligning = outer_join([markets[name].legs[0] for name in names], names)
    left_out = {name: [_left_out(name, reason)] for name, reason in sorted(failures.items())}
    notes = summarized(left_out | {name: markets[name].notes for name in names}) + aligning
    warn_of(notes)
    return Market(tuple(map(_packed, legs)), tuple(names), tuple(notes))


def _packed(leg: pd.DataFrame) -> pd.DataFrame:
    """In one block, which the book reads without a copy; unless its columns share memory."""
    shared = np.may_share_memory(leg["open"].to_numpy(), leg["close"].to_numpy())
    return leg if shared else leg.copy()


def load_instruments(
    source: Any,
    symbols: Sequence[str],
    failures: dict[str, str],
    check_count: Check = None,
    **options: Any,
) -> dict[str, Market]:
    """A checked market for each instrument, on its own clock. What fails goes into `failures`."""
    chosen = ReadOptions.named(**{"adjusted": True} | options)
    found = _read(source, symbols, chosen, failures, check_count)
    return {name: checked(bars, name) for name, bars in found}


def read_universe(
    source: PriceInput, *, failures: dict[str, str] | None = None, **options: Any
) -> dict[str, pd.DataFrame]:
    """Every instrument of a folder, archive, workbook, or wide or long file or frame, by name.

    Parameters
    ----------
    source : path or DataFrame
        In a folder, a file with one instrument lends it its name. Each file is parsed once.
    failures : dict, optional
        Receives the name and the reason of each file or instrument that cannot be read and is
        left out. Without it, they are warned of.
    **options
        Those of `read_bars`.

    Returns
    -------
    dict of DataFrame
        Bars as `read_bars` gives them.

    Examples
    --------
    >>> read_universe("wide.csv")["AAA"].close  # doctest: +SKIP
    """
    failed = {} if failures is None else failures
    found = _read(source, (), ReadOptions.named(**options), failed)
    universe = {name: handover.public(bars) for name, bars in found}
    for name, reason in failed.items() if failures is None else ():
        warnings.warn(_left_out(name, reason).message, OUExitsWarning, stacklevel=2)
    return universe


def symbol_names(source: Any, **options: Any) -> list[str]:
    """The sorted names of a source's instruments, without making their bars."""
    if isinstance(source, Market):
        return sorted(source.names)
    if isinstance(source, Mapping):
        return sorted(map(str, source))
    shelves = _shelves(_parts(source), ReadOptions.named(**options), {})
    return sorted(name for shelf in shelves for name in shelf)


def _read(
    source: Any,
    symbols: Sequence[str],
    options: ReadOptions,
    failures: dict[str, str],
    check_count: Check = None,
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The bars of the instruments named, or of all that can be read."""
    symbols = [symbols] if isinstance(symbols, str) else list(symbols)
    symbols += [] if options.symbol is None else [options.symbol]
    parts, merge = _parts(source), Resampler(options.resample)
    if symbols:
        shelf = _shelf_with(symbols, parts, replace(options, symbol=symbols[0]))
        for name in dict.fromkeys(choose(shelf, each, shown_as(source)) for each in symbols):
            yield name, merge(bars_of(shelf, name, options))
        return
    count = 0
    if check_count:
        check_count(len(parts))
    for shelf in _shelves(parts, options, failures):
        if check_count:
            check_count(count + len(shelf))
        for name in shelf:
            try:
                bars = merge(bars_of(shelf, name, options))
            except DataError as error:
                failures[name] = str(error)
                continue
            count += 1
            yield name, bars
    if not count:
        reason = next(iter(failures.values()), "Give some.")
        raise DataError(f"No instrument could be read. {reason}")


Part = tuple[str | None, Any]  # the name for a lone instrument, and the file or frame


def _parts(source: Any) -> list[Part]:
    if isinstance(source, Market):
        legs = (leg.dropna(subset="close") for leg in source.legs)
        return list(zip(source.names, legs, strict=True))
    if isinstance(source, Mapping):
        return [(str(name), _only_leg(each)) for name, each in source.items()]
    if isinstance(source, list | tuple):
        return [part for each in source for part in _parts(each)]
    if not (isinstance(source, str | os.PathLike) and expanded(source).is_dir()):
        return [(None, source)]
    return price_files(source)


def price_files(source: PathLike) -> list[Part]:
    """The files of a folder that may hold prices, each with the name that it lends."""
    parts: list[Part] = [
        (unpacking.stem(path.name), path)
        for path in sorted(expanded(source).iterdir())
        if path.suffix.lower() in _SUFFIXES and not path.name.startswith((".", "~$"))
    ]
    if not parts:
        raise DataError(
            f"{source} holds no price files. Expected names that end in .csv or the like."
        )
    return parts


def _only_leg(source: Any) -> Any:
    return source.legs[0] if isinstance(source, Market) and len(source.legs) == 1 else source


def _shelves(parts: list[Part], options: ReadOptions, failures: dict[str, str]) -> Iterator[Shelf]:
    """The instruments of one file after another. A name that is taken gets the file's as well."""
    taken: set[str] = set()
    for position, (own_name, source) in enumerate(parts, 1):
        label = Path(source).name if isinstance(source, str | os.PathLike) else own_name or position
        try:
            shelf = open_shelf(source, options)
        except DataError as error:
            if len(parts) == 1 and own_name is None:
                raise
            failures[str(label)] = str(error)
            continue
        if own_name is not None and len(shelf) == 1:
            shelf = dict.fromkeys([own_name], *shelf.values())
        shelf = {f"{name} ({label})" if name in taken else name: shelf[name] for name in shelf}
        taken |= shelf.keys()
        yield shelf


def _shelf_with(symbols: list[str], parts: list[Part], options: ReadOptions) -> Shelf:
    """Open the files that are named after the symbols, and the rest only if those fall short."""
    names = [name for name, _ in parts if name is not None]
    wanted = {name for symbol in symbols for name in matches(names, symbol)}
    failures: dict[str, str] = {}
    for some in ([part for part in parts if part[0] in wanted], parts):
        shelf = {k: v for each in _shelves(some, options, failures) for k, v in each.items()}
        shelf = with_aliases(shelf, symbols)
        if all(matches(shelf, symbol) for symbol in symbols):
            break
        if failures and (some is not parts or not shelf):
            raise DataError(next(iter(failures.values())))
    return shelf


def _leave_out_longer_bars(markets: dict[str, Market], failures: dict[str, str]) -> None:
    """One monthly series must not turn a daily universe into a monthly one."""
    indexes = {name: market.legs[0].index for name, market in markets.items()}
    sizes = {name: bar_size(x) for name, x in indexes.items() if len(x) >= LEAST_BARS_FOR_A_SIZE}
    usual = sorted(sizes.values())[len(sizes) // 2] if sizes else None
    for name, size in sizes.items():
        if size > usual:
            del markets[name]
            failures[name] = (
                f"It has {show_size(size)} bars and most have {show_size(usual)} bars. "
                "--resample (resample=) brings all to one size."
            )


def _left_out(name: str, reason: str) -> DataNote:
    return DataNote("left_out", 1, f"{name} was left out. {reason}")
