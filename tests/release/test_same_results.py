"""Trades and equity as release 6b4361c gave them in both engines. Never regenerate the records.

A run may part from its record only at a trade that the release got wrong.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from tests.release.cases import random_case

pytestmark = pytest.mark.filterwarnings("ignore::ou_exits.OUExitsWarning")
TIMES = ["signal_time", "entry_time", "exit_time"]


@cache
def recorded(name):
    dates = TIMES if name == "trades" else ["time"]
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv.gz"), parse_dates=dates)


def session_day(times, hours):
    """The session of each stamp, or NaT outside the hours."""
    start, end = (pd.Timedelta(f"{part}:00") for part in hours.split("-"))
    day = (times - start).dt.normalize()
    return day.where(times - start - day < (end - start) % pd.Timedelta("1D"))


def wrong(trades, legs, settings):
    """A stop ignored on the entry bar, a fill outside the session, or a night held against it."""
    faults = pd.Series(False, trades.index)
    if settings.monitor == "intrabar":
        bars, stop = legs[0].loc[trades["entry_time"]], trades["stop_price"].to_numpy()
        faults |= np.where(trades["side"] == "long", bars["low"] <= stop, bars["high"] >= stop)
    if settings.session:
        entry, leaving = (session_day(trades[name], settings.session) for name in TIMES[1:])
        faults |= entry.isna() | leaving.isna() | ((entry != leaving) & settings.flat_by_close)
    return faults


@pytest.mark.parametrize("seed", range(120))
def test_the_trades_and_equity_of_the_release(seed):
    legs, settings = random_case(seed)
    result = ox.backtest(*legs, settings=settings, engine="fast")
    then, equity = (each[each["seed"] == seed] for each in map(recorded, ("trades", "equity")))
    now = result.trades
    # The forecast follows the corrected fills, and scores no move to a bar outside the session.
    # Levels watch a pair as it is held, after rounding to lots.
    other_forecast = settings.monitor == "intrabar" or settings.session
    other_levels = len(legs) == 2 and settings.lot_size
    if other_levels or (other_forecast and settings.min_forecast is not None):
        if len(then) and settings.min_forecast is None:
            assert now["signal_time"].iloc[0] == then["signal_time"].iloc[0]
            assert now["size"].iloc[0] == pytest.approx(then["size"].iloc[0])
        return
    faults = wrong(then, legs, settings)
    end = then["signal_time"][faults].min() if faults.any() else pd.Timestamp.max
    then, now = then[then["signal_time"] < end], now[now["signal_time"] < end]
    for name in (*TIMES, "side", "exit_reason"):
        assert now[name].tolist() == then[name].tolist()
    for name in ("size", "pnl", "stop_price", *["forecast_mean"] * (not other_forecast)):
        assert now[name].tolist() == pytest.approx(then[name].tolist(), rel=1e-6, abs=1e-6)
    equity = equity[equity["time"] <= end]
    assert result.equity[equity["time"]].tolist() == pytest.approx(equity["equity"].tolist(), 1e-9)
