"""Kill runs at random moments: `python -m tests.paper.killing KILLS`. It fails if any differs.

Each life is a fork of this process, which has paid for the imports once.
"""

import gc
import os
import random
import signal
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import ou_exits as ox
from ou_exits.marketdata import load_universe
from ou_exits.paper import paper_portfolio, paper_trade, recorder
from tests.paper.helpers import (
    BUSY,
    COSTS,
    assert_identical,
    assert_same_book,
    contents,
    prices,
    rows,
)
from tests.worlds import pair

BARS = 400


def books():
    """Markets with a late listing, a halt and an end, and the options to trade them with."""
    closes = ox.simulate_universe(instruments=12, bars=BARS, reverting=0.8, half_life=4, seed=1)
    closes.iloc[:70, 1] = closes.iloc[200:203, 2] = closes.iloc[330:, 3] = float("nan")
    market = load_universe(closes)
    spreads = [("S01", "S02"), ("S02", "S03", "S04"), "S05", {"S04": 2, "S06": -1}]
    named = {"spreads": spreads, "settings": BUSY.replace(**COSTS), "max_exposure": 2.0}
    chosen = {"formation": 126, "reselect": 21, "commission": 1e-4}
    return {"named": (market, named), "chosen": (market, chosen)}


def runs():
    """By name: a paper run, and the backtest that it must equal."""
    singles = {
        "intrabar": ([prices(BARS)], BUSY.replace(**COSTS, monitor="intrabar")),
        "pair": (pair(BARS, seed=3), BUSY.replace(**COSTS)),
    }
    for name, (legs, settings) in singles.items():
        expected = ox.backtest(*legs, settings=settings, engine="fast")
        yield name, partial(paper_trade, *legs, settings=settings), expected
    for name, (market, options) in books().items():
        yield name, partial(paper_portfolio, market, **options), ox.portfolio(market, **options)


def live_and_die(run, longest, draws):
    """A fifth of the kills come while it starts; the rest a random time after some random bar."""
    fuse = None if draws.random() < 0.2 else draws.randrange(longest // 2, longest)
    readable, writable = os.pipe()
    if (child := os.fork()) == 0:
        seen = iter(range(sys.maxsize))

        def on_bar(_):
            if (count := next(seen)) == fuse:
                os.write(writable, b".")
            if count == longest:
                signal.pause()

        try:
            run(on_bar=on_bar)
        finally:
            os._exit(1)
    os.close(writable)
    if fuse is not None:
        os.read(readable, 1)
    time.sleep(draws.uniform(0.0, 0.02 if fuse is None else 0.003))
    os.kill(child, signal.SIGKILL)
    os.close(readable)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL


def main(kills):
    recorder.COMMIT_EVERY = 0.0  # so that kills land inside transactions, and on selection dates
    for name, run, expected in runs():
        with tempfile.TemporaryDirectory() as folder:
            killed, unbroken = Path(folder, "killed.db"), Path(folder, "unbroken.db")
            run(journal=unbroken, on_bar=id)
            gc.freeze()  # or each fork's collector would copy all of this process's memory
            draws = random.Random(name)
            for _ in range(kills):
                live_and_die(partial(run, journal=killed), BARS // kills - 1, draws)
            ((reached,),) = rows(killed, "SELECT count(*) FROM bars")
            assert BARS // 3 < reached < BARS
            result = run(journal=killed)
            (assert_same_book if hasattr(result, "spreads") else assert_identical)(result, expected)
            assert contents(killed) == contents(unbroken)
            print(f"{name}: {kills} kills in {reached} bars, {len(result.trades)} trades: the same")


if __name__ == "__main__":
    main(int(sys.argv[1]))
