"""The part of a book that depends on no trade: the tape, and each spread's estimator."""

import math
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import Any

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Array, Grid, Struct
from ou_exits.book.state import Chunk
from ou_exits.book.tape import Prices, Tape, check_market
from ou_exits.estimators.base import Belief, Estimator, Levels, Weight
from ou_exits.estimators.registry import ESTIMATORS, new_estimator, spec_for
from ou_exits.instruments import Spread
from ou_exits.marketdata import Market
from ou_exits.settings import Settings
from ou_exits.trading.records import Bar, Quote, Signal

_SPREAD_BARS = 8192  # in a chunk, so that it stays in the processor's cache
_LEAST_BARS = 504  # or Python's work for each spread would show; a power of 2 thrashes the cache
_OWN_SETTINGS = ("log_prices", "hedge", "session", "session_zone", "flat_by_close")


class Life(Struct):
    """A spread's own clock."""

    legs: int
    age: int  # bars so far on which every leg traded
    first_time: float
    day: int  # the session of the latest bar that went to the estimator


def observer_key(settings: Settings) -> tuple[Any, ...]:
    """Runs of one market and spreads can share an observer's work if their keys are equal."""
    return spec_for(settings), *(getattr(settings, name) for name in _OWN_SETTINGS)


def observer_settings() -> set[str]:
    """The settings that some observer reads, which a search had best change least often."""
    return {*_OWN_SETTINGS, *(name for each in ESTIMATORS.values() for name in each.Spec._fields)}


@kernel
def _gather(
    bars: Array[Bar],
    quotes: Grid[Quote],
    signals: Grid[Signal],
    lives: Array[Life],
    columns: np.ndarray,
    log_prices: bool,
    levels: np.ndarray,
    after_gap: np.ndarray,
) -> None:
    """Write each spread's age to `signals`, and its legs' closes and opens to `levels`."""
    for i in range(len(bars)):
        bar = bars[i]
        for s in range(len(lives)):
            life, signal, own = lives[s], signals[i, s], True
            for k in range(life.legs):
                own &= quotes[i, columns[s, k]].traded != 0
            signal.age, after_gap[s, i] = -1, bar.day != life.day
            if own:
                if life.age == 0:
                    life.first_time = bar.time
                signal.age, signal.elapsed = life.age, bar.time - life.first_time
                life.age += 1
            counts = own and bar.inside != 0
            if counts:
                life.day = bar.day
            for k in range(life.legs):
                quote = quotes[i, columns[s, k]]
                close, start = (quote.close, quote.open) if counts else (math.nan, math.nan)
                if log_prices:
                    close, start = math.log(close), math.log(start)
                levels[s, 0, k, i], levels[s, 1, k, i] = close, start


@kernel
def _summarize(beliefs: Grid[Belief], signals: Grid[Signal]) -> None:
    for i in range(len(signals)):
        for s in range(len(beliefs)):
            belief, signal = beliefs[s, i], signals[i, s]
            signal.theta, signal.pvalue, signal.status = belief.theta, belief.pvalue, belief.status


class Observer:
    """Prices in, Chunks out. A chunk's arrays are valid until the next call."""

    def __init__(
        self,
        settings: Settings,
        instruments: int,
        spreads: Sequence[Spread],
        zone: tzinfo | None,
        forecast: bool = True,
    ) -> None:
        self.settings, self.tape = settings, Tape(settings, instruments, zone)
        self.forecast = forecast or settings.min_forecast is not None
        self.follow(spreads, [self.estimator_for(spread) for spread in spreads])

    @classmethod
    def of_market(
        cls, market: Market, settings: Settings, spreads: Sequence[Spread], forecast: bool = True
    ) -> "Observer":
        """An observer for these bars, which are checked against the settings."""
        check_market(market, settings)
        return cls(settings, len(market.legs), spreads, market.legs[0].index.tz, forecast)

    def estimator_for(self, spread: Spread) -> Estimator:
        """A new estimator, of the kind that the settings name."""
        return new_estimator(self.settings, len(spread.legs), spread.weights, self.forecast)

    def follow(
        self,
        spreads: Sequence[Spread],
        estimators: Sequence[Estimator],
        lives: Array[Life] | None = None,
    ) -> None:
        """Observe these spreads from the next bar on, in the order of the book's rows."""
        self.spreads, self.estimators = list(spreads), list(estimators)
        self.lives = Life.zeros(len(spreads)) if lives is None else lives
        self.lives["legs"] = [len(spread.legs) for spread in spreads]
        self._columns = np.zeros((len(spreads), self.lives["legs"].max(initial=1)), np.int64)
        for row, spread in zip(self._columns, spreads, strict=True):
            row[: len(spread.legs)] = spread.legs
        self._length = -1

    def observe(self, times: np.ndarray, prices: np.ndarray) -> Chunk:
        """Take the next bars, as `Tape.read` does."""
        if len(times) != self._length:
            self.make_room(len(times))
        chunk = self._chunk
        self.tape.read(times, prices, chunk.bars, chunk.quotes)
        levels = self._columns, self.settings.log_prices, self._levels, self._after_gap
        _gather(chunk.bars, chunk.quotes, chunk.signals, self.lives, *levels)
        for estimator, views in zip(self.estimators, self._views, strict=True):
            estimator.update(*views)
        _summarize(chunk.beliefs, chunk.signals)
        return chunk

    @property
    def chunk_length(self) -> int:
        """The number of bars that is quickest to take at a time."""
        return max(_SPREAD_BARS // max(len(self.spreads), 1), _LEAST_BARS)

    def chunks(self, market: Market, length: int = 0) -> Iterator[Chunk]:
        """Observe a whole market, `length` bars at a time."""
        prices = Prices(market)
        length = length or self.chunk_length
        for start in range(0, len(prices), length):
            yield self.observe(*prices[start : start + length])

    def make_room(self, length: int) -> Chunk:
        """The blank chunk that the next `length` bars will fill."""
        self._length, (spreads, widest) = length, self._columns.shape
        self._chunk = chunk = Chunk(
            Bar.zeros(length),
            Quote.grid(length, len(self.tape.listings)),
            Signal.grid(length, spreads),
            Belief.grid(spreads, length),
            Weight.grid(spreads, length * widest),
        )
        self._levels = np.empty((spreads, 2, widest, length))
        self._after_gap = np.empty((spreads, length), bool)
        self._views: list[Any] = [
            (
                Levels(self._levels[s, 0, :legs], self._levels[s, 1, :legs], self._after_gap[s]),
                *chunk.of_spread(s, legs),
            )
            for s, legs in enumerate(self.lives["legs"].tolist())
        ]
        return chunk
