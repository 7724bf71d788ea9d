"""Markets like a given one, but with no reversion in them.

Each bar's move from the close before keeps its size and its place, and gets a random sign. That
keeps fat tails, volatility clusters, gaps, absences, volumes and the clock; all instruments share
the sign, which keeps their correlation. Shuffling the moves would not do: every shuffle ends where
the real path ends, and a path tied down at both ends reverts.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ou_exits.book.tape import FIELDS
from ou_exits.marketdata import Market


def surrogates(market: Market, log_prices: bool, seed: int) -> Iterator[Market]:
    """Such markets without end. With `log_prices`, positive prices are mirrored in logarithms."""
    index, rng = market.legs[0].index, np.random.default_rng(seed)
    columns = [pd.Index([n for n in FIELDS if n in leg], dtype=object) for leg in market.legs]
    legs = [[leg[n].to_numpy() for n in own] for leg, own in zip(market.legs, columns, strict=True)]
    while True:
        signs = 1.0 - 2.0 * (rng.random(len(index)) < 0.5)
        frames = (
            pd.DataFrame(_mirrored_leg(leg, signs, log_prices).T, index, own, copy=False)
            for leg, own in zip(legs, columns, strict=True)
        )
        yield replace(market, legs=tuple(frames))


def _mirrored_leg(leg: list[np.ndarray], signs: np.ndarray, log_prices: bool) -> np.ndarray:
    """FIELDS in rows, with the prices mirrored on the bars where the instrument is present."""
    fields, absent = np.array(leg, dtype=float), np.isnan(leg[3])
    present = np.flatnonzero(~absent) if absent.any() else slice(None)
    prices = fields[:4, present]
    if prices.size:
        in_logs = log_prices and prices.min() > 0.0
        mirrored = _mirrored(np.log(prices) if in_logs else prices, signs[present].copy())
        fields[:4, present] = np.exp(mirrored) if in_logs else mirrored
    return fields


def _mirrored(prices: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Open, high, low and close, changed in place. A mirrored bar's high comes from its low."""
    close, signs[0] = prices[3], 1.0
    path = np.cumsum(signs * np.diff(close, prepend=0.0))
    prices[:3] -= close
    prices[:3] *= signs
    prices[1], prices[2] = np.maximum(prices[1], prices[2]), np.minimum(prices[1], prices[2])
    prices[:3] += path
    prices[3] = path
    return prices
