import math

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from tests.worlds import true_process


def pooled_trades(world, **settings):
    bars = (ox.simulate(10_000, seed=seed, **world) for seed in range(60))
    return pd.concat(ox.backtest(each, engine="fast", **settings).trades for each in bars)


def expected_sharpe(trades, source):
    """Of the mixture of the trades' own distributions."""
    means, sds = trades[f"{source}_mean"], trades[f"{source}_sd"]
    return means.mean() / math.sqrt((sds**2).mean() + means.var())


def played_out(trade, paths=40_000):
    """The gross P&L of a planned trade on exact OU closes, with both fills a bar late."""
    rng = np.random.default_rng(0)
    keep = math.exp(-math.log(2) / 10)

    def step(x):
        return keep * x + math.sqrt((1 - keep**2) / 2) * rng.standard_normal(paths)

    x = fill = step(np.full(paths, -abs(trade.theta)))
    pnl = np.full(paths, np.nan)
    for held in range(1, trade.horizon_bars + 1):
        leaves = (x - fill <= trade.stop) | (x - fill >= trade.take) | (held == trade.horizon_bars)
        x = step(x)
        pnl = np.where(leaves & np.isnan(pnl), x - fill, pnl)
    return pnl


def test_with_the_true_process_a_forecast_is_a_plain_simulation():
    trades = ox.backtest(ox.simulate(1500, half_life=10), engine="fast", **true_process(10)).trades
    assert len(trades) > 10
    errors = []
    for trade in trades.itertuples():
        pnl = played_out(trade)
        errors.append([trade.forecast_mean - pnl.mean(), trade.forecast_sd - pnl.std()])
    one_forecast = trades["forecast_sd"].mean() / math.sqrt(512)  # its own sampling error
    assert np.abs(errors).max() < 4 * one_forecast
    assert np.abs(np.mean(errors, axis=0)).max() < 4 * one_forecast / math.sqrt(len(trades))


@pytest.mark.parametrize("monitor", ["close", "intrabar"])
def test_with_the_true_process_mean_and_variance_hold_within_sampling_error(monitor):
    world = {"half_life": 10, "ohlc": True}
    trades = pooled_trades(world, monitor=monitor, commission=0.001, **true_process(10))
    errors = trades["pnl_scaled"] - trades["forecast_mean"]
    for should_be_zero in errors, errors**2 - trades["forecast_sd"] ** 2:
        assert abs(should_be_zero.mean()) < 3 * should_be_zero.sem()


@pytest.mark.parametrize(
    "world",
    [
        {"half_life": 5},
        {"half_life": 20},
        {"world": "random_walk"},
        {"world": "student_t"},
        {"world": "wandering_mean"},
    ],
    ids=str,
)
def test_the_forecast_comes_true_where_the_model_does_not(world):
    trades = pooled_trades(world, commission=0.001)
    realized = trades["pnl_scaled"].mean() / trades["pnl_scaled"].std()
    assert expected_sharpe(trades, "forecast") == pytest.approx(realized, abs=0.15)
    assert expected_sharpe(trades, "model") > realized + 0.3


def test_min_forecast_skips_the_trades_below_it():
    bars = ox.simulate(20_000, half_life=20)
    every, chosen = (ox.backtest(bars, engine="fast", min_forecast=x) for x in (None, 0.4))
    assert (every.trades["forecast_mean"] / every.trades["forecast_sd"]).min() < 0.4
    assert (chosen.trades["forecast_mean"] / chosen.trades["forecast_sd"]).min() >= 0.4
    assert chosen.to_dict(luck=0)["blocked"]["forecast"] > 0


@pytest.mark.parametrize("world", ["ou", "student_t", "wandering_mean", "random_walk"])
def test_the_adaptive_forecast_comes_true(world):
    trades = pooled_trades({"world": world, "mean": 1000.0}, preset="adaptive", fee=0.2)
    realized = trades["pnl_scaled"].mean() / trades["pnl_scaled"].std()
    assert expected_sharpe(trades, "forecast") == pytest.approx(realized, abs=0.1)
