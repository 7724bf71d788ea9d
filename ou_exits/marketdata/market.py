"""What a backtest runs on: checked instruments on one clock, with the notes on them."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ou_exits.errors import OUExitsWarning, SettingsError
from ou_exits.marketdata import checks, false_reversion
from ou_exits.marketdata.alignment import inner_join
from ou_exits.marketdata.notes import DataNote, Provenance, data_notes
from ou_exits.marketdata.options import ReadOptions
from ou_exits.marketdata.parsing.sources import PriceInput
from ou_exits.marketdata.periods import Resampler
from ou_exits.marketdata.reading import read_instruments

ARTIFACTS = ("bounce", "stale", "rolls", "unadjusted", "split", "spikes", "bar_change")
_WARNED_OF = ("split", "rolls", "bar_change", "left_out")
_MOST_LEGS_OF_A_SPREAD = 8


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
    *sources: PriceInput, symbols: Sequence[str] = (), adjusted: bool = True, **options: Any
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
    notes += _in_spread(legs, names, notes)
    warn_of(notes)
    return Market(tuple(legs), tuple(names), tuple(notes))


def checked(bars: pd.DataFrame, name: str) -> Market:
    """One instrument as it is traded, with the notes from reading it and from looking it over."""
    bars, widened = checks.widen_ranges(bars, name)
    if (negative := bars["volume"].to_numpy() < 0).any():  # some vendors' mark for unknown
        bars = bars.assign(volume=bars["volume"].mask(negative))
    notes = [*data_notes(bars), *widened, *checks.inspect(bars, name)]
    return Market((bars,), (name,), tuple(notes))


def artifacts(market: Market, names: Sequence[str] | None = None) -> list[DataNote]:
    """What in a market's prices may pass for a profit, where it is large enough to matter.

    The kinds are those of ARTIFACTS, and each message starts with the instrument's or spread's
    name. `names` picks legs. Up to eight are also examined together, as one spread.
    """
    every = dict(zip(market.names, market.legs, strict=True))
    legs = every if names is None else {name: every[name] for name in names}
    notes: list[DataNote] = []
    for name, leg in legs.items():
        bars = leg.dropna(subset="close") if leg["close"].hasnans else leg
        if len(bars):
            notes += checks.find_artifacts(bars, name)
        notes += [
            replace(note, message=f"{name}: {note.message.partition(': ')[2]}")
            for note in data_notes(leg)
        ]
    notes = [note for note in notes if note.kind in ARTIFACTS]
    return notes + _in_spread(list(legs.values()), list(legs), notes)


def _in_spread(
    legs: Sequence[pd.DataFrame], names: Sequence[str], known: Sequence[DataNote]
) -> list[DataNote]:
    if not 1 < len(legs) <= _MOST_LEGS_OF_A_SPREAD:
        return []
    told = {note.kind for note in known} & {"bounce", "rolls", "spikes"}
    return [note for note in false_reversion.in_spread(legs, names) if note.kind not in told]


def is_rolled(market: Market) -> bool:
    """Whether a leg was back-adjusted over rolls, so that only its changes are real."""
    return any(note.kind == "rolled" for note in market.notes)


def warn_of(notes: Iterable[DataNote]) -> None:
    """Repeat as warnings the notes that should not wait for the report."""
    for note in notes:
        if note.kind in _WARNED_OF:
            warnings.warn(note.message, OUExitsWarning, stacklevel=3)


def _read_legs(
    sources: Sequence[PriceInput], symbols: list[str], options: ReadOptions
) -> list[pd.DataFrame]:
    if options.symbol is not None:
        symbols = [options.symbol, *symbols]
    merge = Resampler(options.resample)
    if len(sources) == 1:
        return read_instruments(sources[0], symbols, options, merge)
    if sources and len(symbols) in (0, len(sources)):
        return [
            read_instruments(source, symbols[position : position + 1], options, merge)[0]
            for position, source in enumerate(sources)
        ]
    raise SettingsError(
        f"Got {len(sources)} price sources and {len(symbols)} symbols. Give one source with a "
        "--symbol (symbols=) for each leg, or a source for each leg with no symbols or one each."
    )
