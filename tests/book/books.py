"""Invented universes and random books for tests."""

import numpy as np
import pandas as pd

import ou_exits as ox
from tests.worlds import script


def universe(count, bars, seed):
    """OHLC bars by name. Each is one shared walk, scaled, plus a residual that reverts."""
    rng = np.random.default_rng(seed)
    walk = ox.simulate(bars, world="random_walk", mean=200.0, sigma=0.5, seed=seed)["close"]
    frames = {}
    for n in range(count):
        own = ox.simulate(bars, half_life=3.0, mean=20.0, seed=1000 * seed + n + 1, ohlc=True)
        prices = own[["open", "high", "low", "close"]].add(rng.uniform(0.3, 1.0) * walk, axis=0)
        frames["ABCDEFGHIJ"[n]] = prices.assign(volume=1e9)
    return frames


def random_book(seed):
    """A universe with late, halted and ended instruments, and the keywords of `ox.portfolio`."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    frames = universe(pick(3, 5, 9), 400, seed)
    names = list(frames)
    for name, frame in frames.items():
        frame.loc[rng.random(400) < pick(0, 0.03), "volume"] = 0.0
        frame = frame[rng.random(400) >= pick(0, 0, 0.04)]
        frames[name] = pick(frame, frame, frame[60:], frame[:270], frame.drop(frame.index[200:215]))
    resting = pick(False, False, False, True)
    spreads = {}
    for _ in range(pick(2, 5, 8)):
        count = 1 if resting else min(pick(1, 2, 2, 3, 4, 8), len(names))
        legs = rng.choice(names, count, replace=False).tolist()
        fixed = {leg: pick(1, 2, 3) * (-1) ** k for k, leg in enumerate(legs)}
        spreads[frozenset(legs)] = pick(tuple(legs), tuple(legs), fixed)
    terms = {
        name: ox.Instrument(
            multiplier=pick(None, 10),
            lot_size=pick(None, 1),
            fee=pick(None, 0.01),
            min_commission=pick(None, None, 2.0),
            shortable=pick(*[True] * 7, False),
        )
        for name in names[:2]
    }
    settings = {
        "preset": "classic",
        "window": 60,
        "entry": 0.7,
        "max_pvalue": 0.6,
        "rule": pick("heat", "zscore", "fixed"),
        "monitor": "intrabar" if resting else "close",
        "max_exposure": pick(0.95, 20),
        "max_absent": pick(5, 20),
        "commission": pick(0, 1e-4),
        "bid_ask": pick(0, 0.02),
    }
    carry = pick({}, {}, {"financing": pick(0.03, -0.02), "borrow": 0.05})
    return frames, {"spreads": list(spreads.values()), "instruments": terms, **settings, **carry}


def scripted(**paths):
    """A universe of `tests.worlds.script` bars, by name. A bar given as None is absent."""
    frames = {}
    for name, bars in paths.items():
        filled = pd.Series(bars, dtype=object).ffill().tolist()
        frame = script(*filled)
        absent = [len(frame) - len(bars) + i for i, bar in enumerate(bars) if bar is None]
        frames[name] = frame.drop(frame.index[absent])
    return frames
