"""How long a book takes from selection to equity, with forecasts, and how that grows.

It should take no longer than the reference on the stocks. Time should grow in proportion to bars,
and no faster than the square of instruments. 1,000 instruments of 6,000 bars should fit in 4 GB.
"""

import argparse
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from timing import Row, report, side_by_side
from universes import COMMISSIONS, add_arguments, load_reference

import ou_exits as ox
from ou_exits.marketdata import load_universe

SLACK = 1.25  # the first bars are cheaper, since nothing is chosen yet
MOST_GB = 4.0


def book(universe: Any) -> Callable[[], object]:
    market = load_universe(universe)
    return lambda: ox.portfolio(market, commission=COMMISSIONS["stocks"], progress=False).equity


def rows(folder: Path | None, reference: Any) -> Iterator[Row]:
    if folder and reference:
        prices = reference.load(path := folder / "stocks.csv.gz")
        works = book(path), lambda: reference.run(*prices, COMMISSIONS["stocks"])
        ours, theirs = side_by_side(*works, rounds=3)
        yield "stocks", "the reference", ours, theirs, 1.0
    sizes = (100, 4000), (100, 16_000), (400, 4000)
    base, longer, wider = side_by_side(*(book(ox.simulate_universe(*n)) for n in sizes), rounds=2)
    yield "100 instruments, 16,000 bars", "4 times 4,000 bars", longer, 4 * base, 1 / SLACK
    yield "400 instruments, 4,000 bars", "16 times 100 instruments", wider, 16 * base, 1.0


def fits() -> bool:
    prices, start = ox.simulate_universe(1000, 6000), time.process_time()
    result = ox.portfolio(prices, commission=COMMISSIONS["stocks"])
    seconds = time.process_time() - start
    result.summary(luck=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 1e9 if sys.platform == "darwin" else 1e9 / 1024
    print(
        f"\n1,000 instruments of 6,000 bars: {len(result.trades):,} trades in {seconds:.0f} s, "
        f"and {peak:.2f} GB with the report (goal {MOST_GB:g}{' MISSED' * (peak >= MOST_GB)})"
    )
    return peak < MOST_GB


def main() -> bool:
    """Print the ratios. True if every goal held."""
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    given = parser.parse_args()
    return report(rows(given.folder, load_reference(given.reference))) & fits()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ox.OUExitsWarning)
    sys.exit(not main())
