"""The simulated markets of validate_adaptive.py. Each takes a seed and gives its legs' closes."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.signal import lfilter

import ou_exits as ox

BARS, LEVEL = 5000, 1000.0
PHI = 0.5 ** (1 / 10)  # a half-life of 10 bars, wherever none is named

Legs = list[np.ndarray]
World = Callable[[int], Legs]


def built_in(seed: int, bars: int = BARS, **world: object) -> Legs:
    return [ox.simulate(bars, mean=LEVEL, seed=seed, **world)["close"].to_numpy()]


def _random(seed: int) -> np.random.Generator:
    """Independent of what `ox.simulate` draws from the same seed."""
    return np.random.default_rng([seed, 1])


def _reverting(shocks: np.ndarray, phi: float = PHI) -> np.ndarray:
    return lfilter([1.0], [1.0, -phi], shocks)


def bouncing(seed: int, **world: object) -> Legs:
    """Each close is half a sigma above or below the true price."""
    return [built_in(seed, **world)[0] + _random(seed).choice([-0.5, 0.5], BARS)]


def stochastic_volatility(seed: int) -> Legs:
    """The log of sigma has a s.d. of 0.4 and a half-life of 34 bars."""
    drivers, shocks = _random(seed).standard_normal((2, BARS))
    log_sigma = 0.4 * math.sqrt(1 - 0.98**2) * _reverting(drivers, 0.98)
    return [LEVEL + _reverting(np.exp(log_sigma - 0.4**2) * shocks)]


def jumps(seed: int) -> Legs:
    """One bar in a hundred adds a normal shock of 5 sigma, which reverts like the others."""
    random = _random(seed)
    extra = (random.random(BARS) < 0.01) * random.normal(0, 5, BARS)
    return [LEVEL + _reverting(random.standard_normal(BARS) + extra)]


def shifting_mean(seed: int) -> Legs:
    """About every 1,000 bars the mean moves by a normal step of 8 sigma."""
    random = _random(seed)
    mean = np.cumsum((random.random(BARS) < 0.001) * random.normal(0, 8, BARS))
    return [LEVEL + _reverting(random.standard_normal(BARS) + (1 - PHI) * mean)]


def drifting_hedge(seed: int) -> Legs:
    """The second leg walks from 300, and the true hedge goes steadily from 1 to 1.5."""
    other = 300 + _random(seed).standard_normal(BARS).cumsum()
    return [np.linspace(1, 1.5, BARS) * other + built_in(seed)[0], other]


def _ou(*half_lives: int) -> dict[str, World]:
    """Each path is at least 100 half-lives long, if that is over 100 bars."""
    return {
        f"OU, half-life {h}": partial(built_in, bars=100 * h if h > 100 else BARS, half_life=h)
        for h in half_lives
    }


TUNED_ON = _ou(5, 10, 20, 40) | {
    world.replace("_", " "): partial(built_in, world=world)
    for world in ("student_t", "wandering_mean", "regime_change")
}
HELD_OUT = _ou(7, 15, 30, 60, 100) | {
    "stochastic volatility": stochastic_volatility,
    "jumps": jumps,
    "shifting mean": shifting_mean,
    "OU under bounce": bouncing,
    "pair, drifting hedge": drifting_hedge,
}
EXTREMES = _ou(2, 300)
WALKS: dict[str, World] = {
    "random walk": partial(built_in, world="random_walk"),
    "random walk under bounce": partial(bouncing, world="random_walk"),
}
