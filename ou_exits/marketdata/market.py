"""What a backtest runs on: one or two checked legs, with everything worth saying about them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ou_exits.errors import OUExitsWarning, SettingsError
from ou_exits.marketdata import checks
from ou_exits.marketdata.alignment import align_with_notes
from ou_exits.marketdata.notes import DataNote, Provenance
from ou_exits.marketdata.options import ReadOptions
from ou_exits.marketdata.parsing.sources import Source
from ou_exits.marketdata.reading import read_instruments


@dataclass(frozen=True, eq=False)
class Market:
    """One or two legs of bars on the same stamps, their names, and the notes for the report.

    The legs may share memory with the caller's frames: read them, do not write to them.
    """

    legs: tuple[pd.DataFrame, ...]
    names: tuple[str, ...]
    notes: tuple[DataNote, ...]


def load_market(
    *sources: Source, symbols: Sequence[str] = (), adjusted: bool = True, **options: Any
) -> Market:
    """Read, check and align one instrument or a pair.

    Give one source, two sources, or one wide or long source with one or two `symbols`. Two
    symbols with two sources pick one from each. The other options are those of `read_bars`.
    """
    chosen = ReadOptions.named(adjusted=adjusted, **options)
    legs = _read_legs(sources, [symbols] if isinstance(symbols, str) else list(symbols), chosen)
    records = [Provenance.of(leg) for leg in legs]
    names = tuple(record.name for record in records)
    if len(set(names)) < len(names):
        names = (f"{names[0]} A", f"{names[1]} B")
    notes: list[DataNote] = []
    for position, (record, name) in enumerate(zip(records, names, strict=True)):
        legs[position], widened = checks.widen_ranges(legs[position], name)
        notes += [*record.notes, *widened, *checks.inspect(legs[position], name)]
        notes += _adjustment_notes(legs[position], replace(record, name=name))
    if len(legs) == 2:
        pair, aligning = align_with_notes(legs[0], legs[1], names)
        legs, notes = list(pair), notes + aligning
    return Market(tuple(legs), names, tuple(notes))


def _read_legs(
    sources: Sequence[Source], symbols: list[str], options: ReadOptions
) -> list[pd.DataFrame]:
    if options.symbol is not None:
        symbols = [options.symbol, *symbols]
    if len(sources) == 1 and len(symbols) <= 2:
        return read_instruments(sources[0], symbols, options)
    if len(sources) == 2 and len(symbols) in (0, 2):
        return [
            read_instruments(source, symbols[position : position + 1], options)[0]
            for position, source in enumerate(sources)
        ]
    raise SettingsError(
        f"Got {len(sources)} price sources and {len(symbols)} symbols. Give one source with up to "
        "two --symbol (symbols=), or two sources with none or one for each."
    )


def _adjustment_notes(bars: pd.DataFrame, record: Provenance) -> list[DataNote]:
    if record.adjustment == "applied":
        message = (
            f"{record.name}: bars are adjusted for splits and dividends by the adjusted close."
        )
        return [DataNote("adjusted", len(bars), message)]
    notes = checks.find_splits(bars, record.name)
    for note in notes:
        warnings.warn(note.message, OUExitsWarning, stacklevel=3)
    if record.adjustment == "available":
        message = (
            f"{record.name}: plain bars are in use though the source has an adjusted close, so "
            "splits and dividends will look like mispricing. read_bars(..., adjusted=True) gives "
            "adjusted bars."
        )
        notes.insert(0, DataNote("unadjusted", len(bars), message))
    return notes
