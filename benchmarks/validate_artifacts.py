"""How often `marketdata.artifacts` flags paths that have a fault, and paths that have none.

python benchmarks/validate_artifacts.py [PATHS]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import ou_exits as ox
from ou_exits.marketdata import artifacts, load_market

PATHS = 200
MOST_FALSE_ALARMS, LEAST_FOUND = 0.01, 0.9


def cases(bars: int, seed: int) -> dict[tuple[str, str | None], list[np.ndarray]]:
    """Closes of each leg, by the world's name and the kind of note that it should get."""
    rng, at = np.random.default_rng([seed, 1]), np.arange(bars)
    walk, other, small = 1000 + rng.standard_normal((3, bars)).cumsum(axis=1)
    twin, side = walk + 0.02 * (small - 1000), rng.choice([-1.0, 1.0], bars)
    starts = rng.choice([0.0, -1.0, 1.0], bars, p=[0.99, 0.005, 0.005])
    wrong = np.convolve(starts, np.ones(4))[:bars]

    def path(half_life: float, world: str = "ou") -> np.ndarray:
        close = ox.simulate(bars, world=world, half_life=half_life, seed=seed).close.to_numpy()
        return (close - close.mean()) / np.diff(close).std()

    def updated(share: float) -> np.ndarray:
        return twin[np.maximum.accumulate(np.where(rng.random(bars) < share, at, 0))]

    return {
        ("OU, half-life 5", None): [100 + path(5)],
        ("OU, half-life 10", None): [100 + path(10)],
        ("OU, fat tails", None): [100 + path(5, "student_t")],
        ("random walk", None): [walk],
        ("two random walks", None): [walk, other],
        ("pair with an OU spread, half-life 5", None): [walk + 0.3 * path(5), walk],
        ("bounce of one standard deviation", "bounce"): [walk + side],
        ("pair whose spread bounces", "bounce"): [twin + 0.05 * side, walk],
        ("leg updated on 70% of bars", "stale"): [updated(0.7), walk],
        ("leg a bar late", "stale"): [np.append(twin[0], twin[:-1]), walk],
        ("leg 8 bars late", "stale"): [np.append(twin[:8], twin[:-8]), walk],
        ("wrong by 15 for 4 bars, every 100 or so", "spikes"): [walk + 15 * wrong],
        ("monthly roll of 5 standard deviations", "rolls"): [walk - 5 * (at % 21) / 21],
        ("quarterly roll of 10", "rolls"): [walk - 10 * (at % 63) / 63],
    }


def main(paths: int = PATHS) -> bool:
    warnings.simplefilter("ignore", ox.OUExitsWarning)
    passed = True
    for bars in (1000, 5000):
        index, flagged = pd.bdate_range("2000-01-03", periods=bars), {}
        for seed in range(paths):
            for (name, kind), closes in cases(bars, seed).items():
                market = load_market(*(pd.Series(close, index) for close in closes))
                kinds = {note.kind for note in artifacts(market)}
                flagged.setdefault((name, kind), []).append(kind in kinds if kind else bool(kinds))
        for (name, kind), hits in flagged.items():
            share = np.mean(hits)
            passed &= share >= LEAST_FOUND if kind else share <= MOST_FALSE_ALARMS
            print(f"{bars:>5} bars  {name:<40} {kind or 'any note':<9} {share:6.1%}")
    return passed


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
