"""The pooled model and forecast, and the bridge between them."""

import numpy as np
import pytest

import ou_exits as ox
from ou_exits.report.figures import pooling
from ou_exits.trading.records import UNWIND
from tests.worlds import true_process


def test_a_mixture_has_the_sharpe_of_draws_from_it():
    means, sds = np.array([0.0, 0.5, 3.0]), np.array([1.0, 0.2, 0.5])
    draws = np.random.default_rng(0).normal(means, sds, (200_000, 3))
    assert pooling.mixture_sharpe(means, sds) == pytest.approx(draws.mean() / draws.std(), abs=5e-3)


@pytest.mark.parametrize("source", ["model", "forecast"])
def test_the_per_trade_figure_follows_from_the_trade_columns(result, source):
    mean, sd = result.trades[f"{source}_mean"], result.trades[f"{source}_sd"]
    variance = (sd**2 + mean**2).mean() - mean.mean() ** 2
    assert result.sharpe.loc["per_trade", source] == pytest.approx(mean.mean() / variance**0.5)


@pytest.mark.parametrize("ohlc", [False, True])
def test_with_the_true_process_the_forecast_estimates_what_is_realized(ohlc):
    bars = ox.simulate(100_000, half_life=10, seed=3, ohlc=ohlc, freq="h")
    result = ox.backtest(bars, engine="fast", commission=0.001, **true_process(10))
    for table in (result.sharpe, result.exits):
        two_errors = (table.high - table.low) / 2
        assert ((table.forecast - table.realized).abs() < 1.75 * two_errors).all(), table
    assert result.bridge.change["estimation"] == pytest.approx(0.0, abs=1e-9)


def test_trades_that_lost_a_leg_or_have_no_model_are_left_out(result):
    trades = result._records.copy()
    trades["reason"][0] = UNWIND
    trades["model_mean"][1] = np.nan
    for source, kept in (("realized", trades[1:]), ("model", trades[2:])):
        assert pooling.per_trade_sharpe(trades, source) == pooling.per_trade_sharpe(kept, source)
        assert pooling.exit_mix(trades, source) == pooling.exit_mix(kept, source)


def test_the_bridge_leads_from_the_model_through_the_forecast_to_the_realized(result):
    bridge, per_trade = result.bridge, result.sharpe.loc["per_trade"]
    steps = ["model", "before_costs", "bars", "delay", "costs", "estimation", "rest"]
    assert list(bridge.index) == steps
    np.testing.assert_allclose(bridge.change.cumsum(), bridge.sharpe)
    assert list(bridge.sharpe[["model", "estimation", "rest"]]) == list(per_trade[:3])
    assert bridge.change["costs"] < 0 < bridge.change["before_costs"]
    assert bridge.change["delay"] < 0


def test_a_cause_that_is_absent_takes_no_step():
    bars = ox.simulate(3000, half_life=5, seed=1, ohlc=True)  # each open is the close before
    change = ox.backtest(bars, engine="fast").bridge.change
    assert list(change[["before_costs", "delay", "costs"]]) == [0.0, 0.0, 0.0]


def test_on_a_random_walk_the_gap_is_estimation_error():
    result = ox.backtest(ox.simulate(60_000, world="random_walk", mean=1e4), engine="fast")
    assert result.bridge.change.idxmin() == "estimation"
    assert result.bridge.change["estimation"] < -1.0
    assert result.to_dict(luck=0)["verdict"].endswith("due most of all to estimation error.")
