"""The adaptive preset: entries from the annual table, and exits that follow the belief."""

import math

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.solver.annual import optimize_annual
from tests.worlds import assert_same_run, pair, true_process, with_gaps


def adaptive(*legs, engine="fast", **settings):
    return ox.backtest(*legs, engine=engine, preset="adaptive", max_exposure=100, **settings)


def sharpe(result):
    returns = result.equity.pct_change()
    return returns.mean() / returns.std()


def signs(trades):
    return np.where(trades["side"] == "long", 1.0, -1.0)


def breaking(seed):
    """Reversion, until the price sets off for good."""
    closes = ox.simulate(1600, half_life=5, seed=seed)["close"]
    return closes + 0.25 * np.maximum(np.arange(1600) - 1200, 0)


def test_with_the_true_process_it_trades_the_optimizers_levels_and_earns_their_sharpe():
    kappa = math.log(2) / 50
    bars = ox.simulate(400_000, half_life=50, freq="min", ohlc=True)
    result = adaptive(bars, fee=0.05 / math.sqrt(kappa), risk=1e-4, **true_process(50))
    best, overshoot = optimize_annual(3.0, 0.1), math.sqrt(kappa)
    theta = result.trades["theta"].abs()
    assert best.entry - overshoot < theta.min() < best.entry < theta.mean() + overshoot
    assert (theta - result.trades["take"]).to_numpy() == pytest.approx(
        best.entry - best.take, abs=overshoot
    )
    assert sharpe(result) / math.sqrt(kappa) == pytest.approx(best.sharpe, abs=0.02)


@pytest.mark.parametrize("estimator", ["bank", "window"])
def test_the_annual_objective_beats_the_z_score_with_either_estimator(estimator):
    paths = [ox.simulate(10_000, half_life=8, seed=seed) for seed in range(4)]
    ours = [sharpe(adaptive(bars, estimator=estimator, fee=0.2)) for bars in paths]
    theirs = [sharpe(adaptive(bars, estimator="window", rule="zscore", fee=0.2)) for bars in paths]
    assert np.mean(ours) > np.mean(theirs)


def test_it_trades_minute_bars_with_a_half_life_in_the_hundreds():
    result = adaptive(ox.simulate(150_000, half_life=200, freq="min"), fee=0.2)
    assert result.trades["half_life"].median() == pytest.approx(200, rel=0.3)
    assert sharpe(result) > 0.4 * math.sqrt(math.log(2) / 200)  # 0.707 is the most there is


def test_a_take_is_judged_against_the_mean_believed_on_that_bar():
    """The mean wanders, so the trades do not end where their takes stood at the entry."""
    closes = ox.simulate(4000, world="wandering_mean")["close"]
    trades = adaptive(closes, fee=0.2).trades.query("exit_reason == 'take'")
    fits = ox.calibrate(closes, preset="adaptive").shift().loc[trades["exit_time"]]
    assert (signs(trades) * (fits["spread"].to_numpy() - trades["take_price"]) < 0).mean() > 0.3
    assert (signs(trades) * fits["theta"]).max() < 0.3 < trades["theta"].abs().median()


def test_a_trade_whose_gain_has_gone_is_closed_before_its_stop_and_says_so():
    trades = pd.concat(adaptive(breaking(seed), fee=0.2, horizon=20).trades for seed in range(6))
    caught = trades[trades["pnl_scaled"].lt(-1) & trades["exit_reason"].eq("edge_gone")]
    assert len(caught) >= 3
    assert (signs(caught) * (caught["exit_price"] - caught["stop_price"]) > 0).mean() > 0.5


@pytest.mark.parametrize("monitor", ["close", "intrabar"])
def test_no_trade_outlives_its_first_stop_or_its_horizon(monitor):
    bars = with_gaps(ox.simulate(6000, world="wandering_mean", ohlc=True), seed=1)
    trades = adaptive(bars, max_loss=0.8, fee=0.1, monitor=monitor).trades
    assert {"stop", "take", "horizon"} <= set(trades["exit_reason"])
    assert (trades["bars_held"] <= trades["horizon_bars"]).all()
    for trade, sign in zip(trades.itertuples(), signs(trades), strict=True):
        survived = bars["close"][trade.entry_time : trade.exit_time].iloc[:-2]
        assert (sign * (survived - trade.stop_price) > 0).all()


def test_a_horizon_that_is_given_is_kept_and_its_own_is_shorter():
    bars = ox.simulate(2000)
    assert adaptive(bars).trades["horizon"].between(0.8, 4).all()
    assert adaptive(bars, horizon=6).trades["horizon"].eq(6).all()
    assert adaptive(bars, horizon_bars=90).trades["horizon_bars"].eq(90).all()


def test_size_grows_with_confidence_and_never_past_risk():
    result = adaptive(ox.simulate(3000), risk=0.02)
    trades = result.trades
    share = -trades["stop"] * trades["unit"] / result.equity[trades["signal_time"]].to_numpy()
    assert share.max() == pytest.approx(0.02)
    assert share.min() < 0.01
    assert share.corr(trades["theta"].abs(), method="spearman") > 0.6


@pytest.mark.parametrize("case", ["close", "intrabar", "pair"])
def test_both_engines_make_the_same_trades(case):
    bars = with_gaps(ox.simulate(700, half_life=5, ohlc=True), seed=2)
    legs, monitor = (pair(700, 3), "close") if case == "pair" else ([bars], case)
    fast, slow = (
        adaptive(*legs, engine=e, monitor=monitor, fee=0.05) for e in ("fast", "backtrader")
    )
    assert len(fast.trades) > 15
    assert_same_run(fast, slow)


def test_absent_bars_and_later_bars_change_no_trade():
    bars = ox.simulate(1500, freq="2D").assign(volume=1.0)
    stale = bars.iloc[::7].shift(freq="D").assign(volume=0.0)
    columns = ["entry_time", "exit_time", "bars_held", "pnl", "forecast_mean"]
    whole = adaptive(bars, fee=0.1).trades[columns]
    padded = adaptive(pd.concat([bars, stale]).sort_index(), fee=0.1).trades[columns]
    early = adaptive(bars[:900], fee=0.1).trades[columns]
    pd.testing.assert_frame_equal(padded, whole)
    pd.testing.assert_frame_equal(early, whole[: len(early)])


def test_a_hedge_fitted_to_random_walks_earns_nothing_and_is_seldom_traded():
    def walk(seed):
        return ox.simulate(3000, world="random_walk", mean=1000.0, seed=seed)["close"]

    runs = [adaptive(walk(seed), walk(seed + 100), fee=0.2).trades for seed in range(30)]
    gross = pd.Series([(trades["pnl"] + trades["costs"]).sum() for trades in runs])
    assert abs(gross.mean()) < 3 * gross.sem()
    assert np.mean([len(trades) for trades in runs]) < 0.1 * len(
        adaptive(ox.simulate(3000), fee=0.2).trades
    )


def test_levels_gives_the_belief_that_calibrate_gives():
    closes = ox.simulate(800)["close"]
    today, fit = ox.levels(closes, preset="adaptive"), ox.calibrate(closes, preset="adaptive")
    assert today["fit"] == pytest.approx(fit.iloc[-1].to_dict())
    assert today["gate_open"] is None
    assert "chance that it reverts" in today.summary()
