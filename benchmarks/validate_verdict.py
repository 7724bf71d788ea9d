"""Does the verdict claim an edge only where a trader could have had one?

Each market is traded on 100 paths of 5,000 bars, with costs stated, and judged by the report as a
user gets it. Where nothing can be earned, an unqualified "More than luck" should appear on at most
about 5% of the paths; on a true OU process, on at least 80%. Of 40 universes
of correlated random walks, a book that chooses its spreads may claim an edge on at most 4.
"""

import argparse
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

import ou_exits as ox
from ou_exits.report.figures.luck import LEVEL

BARS, PATHS = 5000, 100
POWER = 0.8
MOST = int(binom.ppf(0.99, PATHS, LEVEL))  # a true rate of 5% exceeds this once in 100 runs
UNIVERSES, MOST_UNIVERSES = 40, 4
DAYS = pd.bdate_range("2000-01-03", periods=BARS)
MINUTES = pd.date_range("2024-01-01", periods=BARS, freq="min")

Random = np.random.Generator
Legs = tuple[Any, ...]


def walk(rng: Random, step: float = 0.01) -> np.ndarray:
    """A price of about 100 that is a martingale, with this relative step."""
    return 100.0 * np.exp(np.cumsum(rng.normal(-0.5 * step**2, step, BARS)))


def chained(close: np.ndarray, index: pd.Index = DAYS, **columns: Any) -> pd.DataFrame:
    """Bars that open at the close before, as many vendors make them."""
    bars = pd.DataFrame({"open": np.append(close[0], close[:-1]), "close": close}, index)
    return bars.assign(high=bars.max(axis=1), low=bars.min(axis=1), **columns)


def last_traded(price: np.ndarray, traded: np.ndarray) -> np.ndarray:
    return price[np.maximum.accumulate(np.where(traded, np.arange(BARS), 0))]


def clustered(rng: Random) -> Legs:
    swings = ox.simulate(BARS, half_life=60, sigma=0.08, mean=0.0, seed=rng.integers(2**31))
    moves = 0.006 * np.exp(swings["close"].to_numpy()) * rng.standard_t(4, BARS)
    return (chained(100.0 * np.cumprod(1.0 + moves.clip(-0.5, 0.5))),)


def pair_of_walks(rng: Random) -> Legs:
    common = walk(rng)
    return chained(common * walk(rng, 0.004) / 100.0), chained(common)


def bounce(half_spread: float) -> Callable[[Random], Legs]:
    """Closes at the bid or the ask, which lie this many of the bar's own moves from the middle."""
    return lambda rng: (
        chained(walk(rng, 4e-4) + 0.04 * half_spread * rng.choice([-1, 1], BARS), MINUTES),
    )


def thin_twin(share: float, volume: bool) -> Callable[[Random], Legs]:
    """One asset on two venues, of which one trades in this share of the minutes."""

    def legs(rng: Random) -> Legs:
        price, traded = walk(rng, 1e-3), rng.random(BARS) < share
        columns = {"volume": 1e6 * traded} if volume else {}
        return chained(price, MINUTES), chained(last_traded(price, traded), MINUTES, **columns)

    return legs


def filled_in(how: str) -> Callable[[Random], Legs]:
    """Near twins, with a few days at a time missing from one and made up by this pandas method."""

    def legs(rng: Random) -> Legs:
        twin = pd.Series(walk(rng), DAYS)
        missing = np.convolve(rng.random(BARS) < 0.015, np.ones(5), "same") > 0
        return getattr((twin * walk(rng, 5e-4) / 100.0).mask(missing), how)().bfill(), twin

    return legs


def early_close(rng: Random) -> Legs:
    """One asset on two venues, of which one closes half a day before the other."""
    price = 100.0 * np.exp(np.cumsum(rng.normal(0.0, 0.007, 2 * BARS)))
    return chained(price[1::2]), chained(price[::2])


def spliced(rng: Random) -> Legs:
    """Front-month futures in contango: each contract decays, and the next starts higher."""
    return (chained(walk(rng, 0.002) + 0.15 * (20 - np.arange(BARS) % 21)),)


def dividends(adjusted_close: bool) -> Callable[[Random], Legs]:
    """A fund that pays out 2% a quarter, against its twin that does not."""

    def legs(rng: Random) -> Legs:
        twin = walk(rng)
        total = twin * walk(rng, 0.001) / 100.0 * np.exp(0.02 * np.arange(BARS) / 63)
        bars = chained(total * np.exp(-0.02 * (np.arange(BARS) // 63)))
        return ox.read_bars(bars.assign(adj_close=total) if adjusted_close else bars), chained(twin)

    return legs


def bad_ticks(rng: Random) -> Legs:
    wrong = (rng.random(BARS) < 0.02) * rng.normal(0.0, 0.08, BARS)
    return (chained(walk(rng) * np.exp(wrong)),)


def coarse_ticks(rng: Random) -> Legs:
    return (chained((walk(rng, 1e-4) / 0.05).round() * 0.05, MINUTES),)


def false_wicks(rng: Random) -> Legs:
    """Highs and lows at which nobody could have traded."""
    bars = chained(walk(rng))
    wicks = np.exp(rng.exponential(0.01, (2, BARS)))
    return (bars.assign(high=bars["high"] * wicks[0], low=bars["low"] / wicks[1]),)


def daily_then_hourly(rng: Random) -> Legs:
    half = BARS // 2
    index = DAYS[:half].append(pd.date_range(DAYS[half], periods=half, freq="h"))
    moves = rng.normal(0.0, np.repeat([0.01, 0.002], half))
    return (chained(100.0 * np.cumprod(1.0 + moves), index),)


def true_ou(rng: Random) -> Legs:
    return (ox.simulate(BARS, half_life=10, seed=rng.integers(2**31)),)


NO_EDGE: dict[str, tuple[Callable[[Random], Legs], dict[str, Any]]] = {
    "random walk": (lambda rng: (chained(walk(rng)),), {}),
    "fat tails and volatility clusters": (clustered, {}),
    "pair of walks": (pair_of_walks, {}),
    "bid-ask bounce, wide": (bounce(2.5), {}),
    "bid-ask bounce, narrow": (bounce(1.0), {}),
    "thin twin, with zero volume": (thin_twin(0.3, volume=True), {}),
    "thin twin, volume unknown": (thin_twin(0.15, volume=False), {}),
    "holes carried forward": (filled_in("ffill"), {}),
    "holes interpolated": (filled_in("interpolate"), {}),
    "twins that close at different hours": (early_close, {}),
    "spliced futures": (spliced, {}),
    "dividends left out, adjusted close known": (dividends(True), {}),
    "dividends left out, plain closes alone": (dividends(False), {}),
    "bad ticks": (bad_ticks, {}),
    "coarse ticks": (coarse_ticks, {}),
    "false wicks, resting orders": (false_wicks, {"monitor": "intrabar"}),
    "daily, then hourly bars": (daily_then_hourly, {}),
}


def walks(seed: int) -> pd.DataFrame:
    return ox.simulate_universe(30, reverting=0.0, seed=seed)


def bouncing_walks(seed: int) -> dict[str, pd.DataFrame]:
    """The same with noise in each close, which the next open repeats."""
    closes = walks(seed)
    closes *= np.exp(0.008 * np.random.default_rng(seed).choice([-1, 1], closes.shape))
    return {name: chained(close.to_numpy(), closes.index) for name, close in closes.items()}


def some_revert(seed: int) -> pd.DataFrame:
    return ox.simulate_universe(30, reverting=0.5, seed=seed)


BOOKS: dict[str, tuple[Callable[[int], Any], float, int]] = {  # with the commission and the count
    "correlated walks": (walks, 3e-4, UNIVERSES),
    "correlated walks, next to no costs": (walks, 1e-6, UNIVERSES),
    "correlated walks with bounce": (bouncing_walks, 1e-5, UNIVERSES),
    "half of the instruments revert": (some_revert, 3e-4, 10),
}


def tally(results: Iterable[ox.Result], surrogates: int) -> Counter[str]:
    """How many results made money, had each caveat, and were "shown" to have an edge."""
    counts: Counter[str] = Counter()
    for seed, result in enumerate(results):
        figures = result.to_dict(luck=0)
        if figures["edge"] == "untested" and not figures["caveats"]:  # no other can be shown
            figures = result.to_dict(luck=result.luck(surrogates, seed))
        counts.update([figures["edge"], *figures["caveats"]])
        counts["profit"] += figures["performance"]["total_return"] > 0
    return counts


def judged(preset: str, name: str, counts: Counter[str], runs: int, most: int | None) -> bool:
    """Print a row. `most` is the limit on claims where there is no edge."""
    shown, profit = counts.pop("shown", 0), counts.pop("profit")
    met = shown >= POWER * runs if most is None else shown <= most
    caveats = [
        f"{kind} {count}"
        for kind, count in counts.most_common()
        if kind not in ("none", "untested", "qualified")
    ]
    cells = preset, name, runs, profit, f"{shown}{'' if met else ' MISSED'}", ", ".join(caveats)
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return met


def single_markets(preset: str) -> bool:
    cases = {name: (legs, {"commission": 1e-5, **more}) for name, (legs, more) in NO_EDGE.items()}
    cases["true OU, half-life 10"] = true_ou, {"commission": 5e-4}
    held = True
    for name, (legs, settings) in cases.items():
        markets = (legs(np.random.default_rng([12, path])) for path in range(PATHS))
        results = (ox.backtest(*m, engine="fast", preset=preset, **settings) for m in markets)
        held &= judged(preset, name, tally(results, 99), PATHS, MOST if name in NO_EDGE else None)
    return held


def books() -> bool:
    held = True
    for name, (universe, rate, runs) in BOOKS.items():
        results = (ox.portfolio(universe(14_000 + n), commission=rate) for n in range(runs))
        most = None if universe is some_revert else MOST_UNIVERSES
        held &= judged("portfolio", name, tally(results, 19), runs, most)
    return held


def real_pairs(folder: Path, presets: list[str]) -> None:
    """Print the verdicts on the pairs whose files, named from their symbols on, are in `folder`."""
    for *symbols, rate in (("BTCUSDC", "BTCUSD", 0.0), ("EWA", "EWC", 5e-4), ("EWC", "EWA", 5e-4)):
        files = [file for symbol in symbols for file in folder.glob(f"{symbol}_*")]
        for preset in presets if len(files) == 2 else ():
            result = ox.backtest(*files, engine="fast", preset=preset, commission=rate)
            print(f"\n{'/'.join(symbols)}, {preset}: {result.to_dict()['verdict']}", flush=True)


def main() -> bool:
    """Print the counts. True if every goal held."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("classic", "adaptive", "portfolio"))
    parser.add_argument("--markets", type=Path, help="a folder with BTCUSDC_*, EWA_* and so on")
    given = parser.parse_args()
    presets = [name for name in ("classic", "adaptive") if given.only in (None, name)]
    print(
        "| preset | market | paths | made money | unqualified | caveats |",
        "|---" * 6 + "|",
        sep="\n",
    )
    held = [single_markets(preset) for preset in presets]
    if given.only in (None, "portfolio"):
        held.append(books())
    print(f"\nAt most {MOST} of {PATHS} or {MOST_UNIVERSES} of {UNIVERSES} with no edge, ", end="")
    print(f"and {POWER:.0%} with one: {'held' if all(held) else 'MISSED'}")
    if given.markets:
        real_pairs(given.markets, presets)
    return all(held)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ox.OUExitsWarning)
    sys.exit(not main())
