"""Does a book that chooses its spreads earn what it forecasts?

In simulated universes with an edge, the forecast annual Sharpe should be within a quarter of the
realized one on average. On each real universe, it should lie in the realized interval; the book
should be no more than 0.15 below the reference, and above it on average. validate_verdict.py counts
the edges claimed on random walks.
"""

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from universes import COMMISSIONS, add_arguments, load_reference

import ou_exits as ox

SEEDS = range(100, 105)
WORLDS: dict[str, dict[str, Any]] = {
    "50, half revert, half-life 10": {},
    "100, all revert, half-life 20": {"instruments": 100, "reverting": 1.0, "half_life": 20},
    "20, 30% revert, half-life 3": {"instruments": 20, "reverting": 0.3, "half_life": 3},
    "40, 20% revert, half-life 20": {"instruments": 40, "reverting": 0.2, "half_life": 20},
    "50, half revert, half-life 40": {"half_life": 40},
}
WALKS = 40
MOST_ERROR, MOST_BEHIND = 0.25, 0.15


def figures(universe: Any, commission: float) -> dict[str, Any]:
    return ox.portfolio(universe, commission=commission).to_dict(luck=0)


def simulated() -> bool:
    print("| simulated instruments | traded | realized | forecast | ratio |\n" + "|---" * 5 + "|")
    ratios = []
    for name, world in WORLDS.items():
        books = [figures(ox.simulate_universe(**world, seed=s), 0.0003)["book"] for s in SEEDS]
        pairs = [(book["sharpe"], book["forecast"]) for book in books if book["trades"]]
        realized, forecast = np.mean(pairs, axis=0)
        ratios.append(forecast / realized)
        cells = f"{realized:.2f} | {forecast:.2f} | {ratios[-1]:.2f}"
        print(f"| {name} | {len(pairs)} of {len(books)} | {cells} |", flush=True)
    print(f"\nForecast over realized: {np.mean(ratios):.2f} on average")
    walks = (ox.simulate_universe(reverting=0, seed=SEEDS[0] + n) for n in range(WALKS))
    traded = sum(len(ox.portfolio(each, commission=0.0003).fills) > 0 for each in walks)
    print(f"Universes of random walks on which the book ever traded: {traded} of {WALKS}\n")
    return abs(np.mean(ratios) - 1.0) <= MOST_ERROR


def sharpe(returns: pd.Series) -> str:
    if not returns.any():
        return ""
    a_year = len(returns) / ((returns.index[-1] - returns.index[0]).days / 365.25)
    return f"{returns.mean() / returns.std() * a_year**0.5:.2f}"


def real(folder: Path, reference: Any) -> bool:
    print(
        "| universe | Sharpe | 95% interval | forecast | to 2012 | later | a bar late | reference |"
    )
    print("|---" * 8 + "|")
    held, leads = True, []
    for name, commission in COMMISSIONS.items():
        result = ox.portfolio(path := folder / f"{name}.csv.gz", commission=commission)
        report = result.to_dict(luck=0)
        book, cells, theirs = report["book"], "stood aside | | | | |", np.nan
        if book["trades"]:
            held &= book["low"] <= book["forecast"] <= book["high"]
            returns = result.returns[result.fills["time"].iloc[0] :]
            early, later = sharpe(returns[:"2012"]), sharpe(returns["2013":])
            kept = report["checks"]["kept_after_delay"]
            cells = (
                f"{book['sharpe']:.2f} | {book['low']:.2f} to {book['high']:.2f} | "
                f"{book['forecast']:.2f} | {early} | {later} | "
                + ("" if kept is None else f"{kept:.0%} of the profit")
            )
        if reference:
            books = reference.run(*reference.load(path), commission)
            theirs = reference.sharpe(books["pooled"]["net"])
            leads.append((book["sharpe"] or 0.0) - theirs)
        print(f"| {name} | {cells} | {f'{theirs:.2f}' if reference else ''} |", flush=True)
    return held and (not leads or (min(leads) >= -MOST_BEHIND and np.mean(leads) > 0.0))


def main() -> bool:
    """Print the tables. True if every goal held."""
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    given = parser.parse_args()
    held = simulated()
    if given.folder:
        held &= real(given.folder, load_reference(given.reference))
    print(f"\nThe goals {'held' if held else 'were MISSED'}.")
    return held


if __name__ == "__main__":
    warnings.simplefilter("ignore", ox.OUExitsWarning)
    sys.exit(not main())
