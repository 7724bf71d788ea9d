"""Paper trading on your own source of bars. Run it twice: the second run resumes the first.

Put your vendor's client in place of `Vendor`, which invents minute bars so that this runs offline.
"""

import pandas as pd

import ou_exits as ox
from ou_exits.paper import Snapshot, Source, paper_trade


class Vendor:
    """Stands in for a data service. It has one new bar at every call."""

    def __init__(self) -> None:
        self._bars = ox.simulate(50_000, half_life=5, freq="min", ohlc=True)

    def latest(self, count: int) -> pd.DataFrame:
        return self._bars.iloc[:count]

    def since(self, stamp: pd.Timestamp) -> pd.DataFrame:
        return self._bars[self._bars.index > stamp].head(1)


class VendorSource(Source):
    name = "DEMO"
    interval = 0.005  # seconds between calls of fetch; a real service wants a second or more

    def __init__(self) -> None:
        self._vendor = Vendor()

    def fetch(self, after: pd.Timestamp | None, history: int) -> pd.DataFrame:
        # Give finished bars only. A ConnectionError or TimeoutError raised here is retried.
        return self._vendor.latest(history) if after is None else self._vendor.since(after)


def main(new_bars: int = 300) -> ox.Result | None:
    source, seen = VendorSource(), 0

    def on_bar(now: Snapshot) -> None:
        nonlocal seen
        for fill in now.fills:
            print(f"{now.time}  {fill.size:+.1f} {fill.name} at {fill.price:.2f}")
        seen += now.arrival in ("live", "late")
        source.finished = seen >= new_bars  # leave this out to run until Ctrl-C

    return paper_trade(
        source, journal="own_source.db", preset="adaptive", commission=0.0001, on_bar=on_bar
    )


if __name__ == "__main__":
    if result := main():
        print(result.summary())
