"""The engines and the calibrator against their peers, on 100,000 bars of an OU process."""

import itertools
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import backtesting
import backtrader as bt
import numpy as np
import pandas as pd
import statsmodels.api as sm
import vectorbt
from statsmodels.regression.rolling import RollingOLS
from timing import Row, report, side_by_side

import ou_exits as ox
from ou_exits.engine.runner import calibrate_market, run_calibrated
from ou_exits.marketdata import bars_per_year, load_market
from ou_exits.stats.ratios import annual_sharpe

BARS, WINDOW = 100_000, 250
COMBINATIONS = list(itertools.product(np.linspace(0.8, 1.7, 10), np.linspace(1.0, 3.25, 10)))


def z_score(close: pd.Series) -> pd.Series:
    window = close.rolling(WINDOW)
    return (close - window.mean()) / window.std()


def our_sweep(bars: pd.DataFrame) -> list[float]:
    calibrated = calibrate_market(load_market(bars), ox.Settings(window=WINDOW))
    per_year = bars_per_year(bars.index)
    sweep = (ox.Settings(window=WINDOW, entry=entry, max_loss=loss) for entry, loss in COMBINATIONS)
    runs = (run_calibrated(calibrated, settings, forecast=False) for settings in sweep)
    return [annual_sharpe(run.equity, per_year) for run in runs]


def vectorbt_sweep(close: pd.Series) -> Callable[[], object]:
    """100 combinations of entry and stop, each with its Sharpe. Its signals are not timed."""
    z = z_score(close).to_numpy()[:, None]
    entries, losses = np.array(COMBINATIONS).T
    longs, shorts = z < -entries * 2**0.5, z > entries * 2**0.5
    unit = 2**0.5 * close.rolling(WINDOW).std().median() / close.mean()
    return lambda: vectorbt.Portfolio.from_signals(
        close,
        entries=longs,
        short_entries=shorts,
        sl_stop=losses[None, :] * unit,
        tp_stop=unit,
        freq="1min",
    ).sharpe_ratio()


class ZScoreRule(backtesting.Strategy):
    def init(self) -> None:
        self.z = self.I(z_score, self.data.Close.s)

    def next(self) -> None:
        if not self.position and abs(self.z[-1]) > 2**0.5:
            price, side = self.data.Close[-1], -np.sign(self.z[-1])
            order = self.buy if side > 0 else self.sell
            order(size=10, sl=price - side * 5.7, tp=price + side * 3.8)  # 1.5 and 1 scaled units


def empty_strategy(bars: pd.DataFrame) -> None:
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=bars))
    cerebro.addstrategy(bt.Strategy)
    cerebro.run()


def our_backtest(bars: pd.DataFrame, engine: str, preset: str = "classic") -> object:
    result = ox.backtest(bars, engine=engine, preset=preset)
    return result.trades, result.equity


def command(*words: str) -> Callable[[], object]:
    return lambda: subprocess.run(words, check=True, capture_output=True)


def measure() -> Iterator[Row]:
    warnings.simplefilter("ignore")
    bars = ox.simulate(BARS, freq="min", ohlc=True)
    close = bars["close"]
    sweeps = side_by_side(lambda: our_sweep(bars), vectorbt_sweep(close), rounds=3)
    yield "100 settings with their Sharpe ratios", "vectorbt", *sweeps, 10

    peer = backtesting.Backtest(bars.rename(columns=str.title), ZScoreRule, cash=1e6)
    once = side_by_side(lambda: our_backtest(bars, "fast"), peer.run)
    yield "one fast backtest, forecasts included", "backtesting.py", *once, 20
    once = side_by_side(lambda: our_backtest(bars, "fast", "adaptive"), peer.run)
    yield "the same with the adaptive preset", "backtesting.py", *once, 5

    rolling = RollingOLS(close.to_numpy()[1:], sm.add_constant(close.to_numpy()[:-1]), WINDOW)
    fits = side_by_side(lambda: ox.calibrate(close), lambda: rolling.fit(params_only=True))
    yield "`calibrate`", "statsmodels RollingOLS", *fits, 100

    full = side_by_side(
        lambda: our_backtest(bars, "backtrader"), lambda: empty_strategy(bars), rounds=2
    )
    yield "the full strategy in Backtrader", "an empty strategy on PandasData", *full, 1.5

    demo = command(str(Path(sys.executable).with_name("ou-exits")), "demo")
    starts = side_by_side(demo, command(sys.executable, "-c", "import pandas, backtrader"))
    yield "a warm `ou-exits demo`", "importing pandas and Backtrader", *starts, 1 / 5


if __name__ == "__main__":
    sys.exit(not report(measure()))
