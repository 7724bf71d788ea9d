"""A book of 200 given pairs, against the time that vectorbt takes only to book its orders.

Usage: book_speed.py [UNIVERSE]. The default is 208 simulated instruments of 5,300 bars.
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import vectorbt
from timing import Row, report, side_by_side

import ou_exits as ox
from ou_exits.book.mandate import mandate_for
from ou_exits.engine.runner import run_fast
from ou_exits.marketdata import load_universe

PAIRS, COMMISSION = 200, 0.0003


def measure(universe: object) -> Iterator[Row]:
    warnings.simplefilter("ignore")
    market = load_universe(universe)
    names = market.names
    pairs = [(names[k % len(names)], names[(k + 1) % len(names)]) for k in range(PAIRS)]
    settings = ox.Settings(preset="classic", commission=COMMISSION)

    def ours() -> object:
        mandate = mandate_for(names, settings, pairs, {}, None)
        return run_fast(market, settings, forecast=False, mandate=mandate)

    run = ours()
    close = pd.concat([leg["close"] for leg in market.legs], axis=1, keys=names).ffill()
    size, price = np.full((2, *close.shape), np.nan)
    where = run.fills["bar"], run.fills["instrument"]
    size[where], price[where] = run.fills["size"], run.fills["price"]

    def theirs() -> object:
        account = {"init_cash": settings.cash, "cash_sharing": True, "group_by": True}
        return vectorbt.Portfolio.from_orders(close, size, price=price, fees=COMMISSION, **account)

    print(f"{len(run.trades):,} trades, {len(run.fills):,} orders, {len(close):,} bars")
    print(
        f"Final equity: ours {run.equity[-1]:,.2f}, vectorbt's {theirs().value().iloc[-1]:,.2f}\n"
    )
    work = f"{PAIRS} pairs from prices to equity, without the forecast"
    us, booked, valued = side_by_side(ours, theirs, lambda: theirs().value(), rounds=9)
    yield work, "vectorbt `from_orders`", us, booked, 1
    yield "the same", "`from_orders` and its equity", us, valued, 1


if __name__ == "__main__":
    given = sys.argv[1] if len(sys.argv) > 1 else ox.simulate_universe(208, 5300)
    sys.exit(not report(measure(given)))
