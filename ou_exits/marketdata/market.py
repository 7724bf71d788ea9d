"""What a backtest runs on: checked instruments on one clock, with the notes on them."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ou_exits.errors import OUExitsWarning, SettingsError
from ou_exits.marketdata import checks
from ou_exits.marketdata.alignment import inner_join
from ou_exits.marketdata.notes import DataNote, Provenance
from ou_exits.marketdata.options import ReadOptions
from ou_exits.marketdata.parsing.sources import Source
from ou_exits.marketdata.reading import read_instruments

_WARNED_OF = ("split", "left_out")


@dataclass(frozen=True, eq=False)
class Market:
    """Legs of bars on the same stamps, their names, and the notes for the report.

    A leg has open, high, low, close and volume, which is in quoted shares and NaN if unknown. Its
    row is NaN where it is absent. Adjusted bars also have `quote_ratio`: quoted price over the
    price in the bars.

    The legs may share memory with the caller's frames: read them, do not write to them.
    """

    legs: tuple[pd.DataFrame, ...]
    names: tuple[str, ...]
    notes: tuple[DataNote, ...]


def load_market(
    *sources: Source, symbols: Sequence[str] = (), adjusted: bool = True, **options: Any
) -> Market:
    """Read and check the legs of one spread, and cut them to the stamps that all share.

    Give a source for each leg, or one wide or long source with a symbol for each. As many symbols
    as sources pick one from each. The other options are those of `read_bars`.
    """
    chosen = ReadOptions.named(adjusted=adjusted, **options)
    read = _read_legs(sources, [symbols] if isinstance(symbols, str) else list(symbols), chosen)
    names = [Provenance.of(leg).name for leg in read]
    if len(set(names)) < len(names):
        names = [f"{name} {chr(ord('A') + at) if at < 26 else at}" for at, name in enumerate(names)]
    markets = [checked(leg, name) for leg, name in zip(read, names, strict=True)]
    legs, aligning = inner_join([market.legs[0] for market in markets], names)
    notes = [*(note for market in markets for note in market.notes), *aligning]
    warn_of(notes)
    return Market(tuple(legs), tuple(names), tuple(notes))


def checked(bars: pd.DataFrame, name: str) -> Market:
    """One instrument as it is traded, with the notes from reading it and from looking it over."""
    record = replace(Provenance.of(bars), name=name)
    bars, widened = checks.widen_ranges(bars, name)
    if (negative := bars["volume"].to_numpy() < 0).any():  # some vendors' mark for unknown
        bars = bars.assign(volume=bars["volume"].mask(negative))
    notes = [*record.notes, *widened, *checks.inspect(bars, name), *_adjustment_notes(bars, record)]
    return Market((bars,), (name,), tuple(notes))


def warn_of(notes: Iterable[DataNote]) -> None:
    """Repeat as warnings the notes that should not wait for the report."""
    for note in notes:
        if note.kind in _WARNED_OF:
            warnings.warn(note.message, OUExitsWarning, stacklevel=3)


def _read_legs(
    sources: Sequence[Source], symbols: list[str], options: ReadOptions
) -> list[pd.DataFrame]:
    if options.symbol is not None:
        symbols = [options.symbol, *symbols]
    if len(sources) == 1:
        return read_instruments(sources[0], symbols, options)
    if sources and len(symbols) in (0, len(sources)):
        return [
            read_instruments(source, symbols[position : position + 1], options)[0]
            for position, source in enumerate(sources)
        ]
    raise SettingsError(
        f"Got {len(sources)} price sources and {len(symbols)} symbols. Give one source with a "
        "--symbol (symbols=) for each leg, or a source for each leg with no symbols or one each."
    )


def _adjustment_notes(bars: pd.DataFrame, record: Provenance) -> list[DataNote]:
    if record.adjustment == "applied":
        message = (
            f"{record.name}: bars are adjusted for splits and dividends by the adjusted close."
        )
        return [DataNote("adjusted", len(bars), message)]
    notes = checks.find_splits(bars, record.name)
    if record.adjustment == "available":
        message = (
            f"{record.name}: plain bars are in use though the source has an adjusted close, so "
            "splits and dividends will look like mispricing. read_bars(..., adjusted=True) gives "
            "adjusted bars."
        )
        notes.insert(0, DataNote("unadjusted", len(bars), message))
    return notes
