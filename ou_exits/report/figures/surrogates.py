"""Markets like a given one, but with no reversion in them.

Each bar's move from the close before keeps its size and its place, and gets a random sign. That
keeps fat tails, volatility clusters, gaps and the clock; both legs of a pair share the sign, which
keeps their co-movement. Shuffling the moves would not do: every shuffle ends where the real path
ends, and a path tied down at both ends reverts.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ou_exits.marketdata import Market

_COLUMNS = pd.Index(["open", "high", "low", "close"], dtype=object)


def surrogates(market: Market, log_prices: bool, seed: int) -> Iterator[Market]:
    """Such markets without end. Moves are mirrored as they are calibrated: in prices or in logs."""
    index, rng = market.legs[0].index, np.random.default_rng(seed)
    legs = [[leg[name].to_numpy() for name in _COLUMNS] for leg in market.legs]
    while True:
        signs = 1.0 - 2.0 * (rng.random(len(index)) < 0.5)
        signs[0] = 1.0
        mirrored = (_mirrored(leg, signs, log_prices).T for leg in legs)
        frames = (pd.DataFrame(each, index, _COLUMNS, copy=False) for each in mirrored)
        yield replace(market, legs=tuple(frames))


def _mirrored(leg: list[np.ndarray], signs: np.ndarray, log_prices: bool) -> np.ndarray:
    """Open, high, low and close in rows. A mirrored bar's high comes from its low."""
    prices = np.array(leg, dtype=float)
    if log_prices:
        np.log(prices, out=prices)
    close = prices[3]
    path = np.cumsum(signs * np.diff(close, prepend=0.0))
    prices[:3] -= close
    prices[:3] *= signs
    prices[1], prices[2] = np.maximum(prices[1], prices[2]), np.minimum(prices[1], prices[2])
    prices[:3] += path
    prices[3] = path
    return np.exp(prices, out=prices) if log_prices else prices
