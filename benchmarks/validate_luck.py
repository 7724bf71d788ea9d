"""Does the test of luck reject at its nominal rate on random walks, and often on OU?

With 19 surrogates a p-value of 0.05 means that the run beat them all, which has probability 5%
when there is no reversion. The goal is a rate within three standard errors of that on every walk.
An argument gives the number of runs on each.
"""

import math
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import ou_exits as ox
from ou_exits.report.figures.luck import LEVEL

BARS = 2500
SURROGATES = 19

Legs = tuple[Any, ...]


def walk(seed: int, **options: Any) -> pd.DataFrame:
    return ox.simulate(BARS, world="random_walk", mean=1000.0, seed=seed, **options)


def clustered(seed: int) -> Legs:
    """A geometric walk with fat tails, and a volatility that wanders over months."""
    rng = np.random.default_rng([1, seed])
    swings = ox.simulate(BARS, half_life=60, sigma=0.08, mean=0.0, seed=seed)["close"]
    return (100.0 * np.exp((0.007 * np.exp(swings) * rng.standard_t(4, BARS)).cumsum()),)


def pair(seed: int, world: str) -> Legs:
    """Two legs that move together, with a spread from `world`."""
    common = walk(seed + 1_000_000)["close"]
    return common + ox.simulate(BARS, world=world, sigma=0.4, seed=seed)["close"], common


def reverting(half_life: float) -> Callable[[int], Legs]:
    return lambda seed: (ox.simulate(BARS, half_life=half_life, seed=seed),)


WALKS: dict[str, tuple[Callable[[int], Legs], dict[str, Any]]] = {
    "walk": (lambda seed: (walk(seed),), {}),
    "walk, OHLC, resting orders, costs": (
        lambda seed: (walk(seed, ohlc=True),),
        {"monitor": "intrabar", "commission": 1e-4, "max_pvalue": 0.3},
    ),
    "geometric walk, fat tails, clusters, costs": (clustered, {"commission": 1e-4}),
    "walk, window 60, no gate": (lambda seed: (walk(seed),), {"window": 60, "max_pvalue": 1.0}),
    "pair of walks": (lambda seed: pair(seed, "random_walk"), {}),
    "geometric walk, adaptive": (clustered, {"preset": "adaptive"}),
}
REVERTING = {
    "OU, half-life 5": reverting(5),
    "OU, half-life 10": reverting(10),
    "OU, half-life 20": reverting(20),
    "OU, half-life 40": reverting(40),
    "pair, half-life 10": lambda seed: pair(seed, "ou"),
}


def rejection_rate(legs: Callable[[int], Legs], runs: int, **settings: Any) -> float:
    """The share of runs, those without a trade included, that are called more than luck."""
    results = (ox.backtest(*legs(seed), engine="fast", **settings) for seed in range(runs))
    pvalues = [each.luck(SURROGATES, 2_000_000 + n).pvalue for n, each in enumerate(results)]
    return float(np.mean(np.array(pvalues) <= LEVEL))


def main(runs: int = 1000) -> bool:
    """Print each world's rejection rate. True if every walk's is the nominal one."""
    margin = 3.0 * math.sqrt(LEVEL * (1.0 - LEVEL) / runs)
    print(f"| world ({BARS:,} bars) | runs | p <= {LEVEL} |\n|---|---|---|")
    held = True
    for name, (legs, settings) in WALKS.items():
        rate = rejection_rate(legs, runs, **settings)
        inside = abs(rate - LEVEL) <= margin
        held &= inside
        print(f"| {name} | {runs:,} | {rate:.1%}{'' if inside else ' MISSED'} |", flush=True)
    for name, legs in REVERTING.items():
        for preset in ("classic", "adaptive"):
            rate = rejection_rate(legs, runs // 10, preset=preset)
            print(f"| {name}, {preset} | {runs // 10:,} | {rate:.0%} |", flush=True)
    print(f"\n{LEVEL:.0%} +- {margin:.1%} on every walk: {'held' if held else 'MISSED'}")
    return held


if __name__ == "__main__":
    warnings.simplefilter("ignore", ox.OUExitsWarning)  # a fat tail can look like a split
    sys.exit(not main(*map(int, sys.argv[1:])))
