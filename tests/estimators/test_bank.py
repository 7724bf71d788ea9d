"""The bank of Kalman filters."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import ou_exits as ox
from ou_exits.backtrader import OUIndicator
from ou_exits.estimators.bank import filters as f
from ou_exits.estimators.bank.estimator import Bank, BankSpec
from ou_exits.estimators.bank.models import HALF_LIFE, PRIOR, WANDER_SHARE
from ou_exits.estimators.base import OK, Belief, Levels, Weight


def closes(bars=5000, **world):
    return ox.simulate(bars, **world)["close"].to_numpy()


def walks(legs, bars, seed):
    return np.random.default_rng(seed).standard_normal((legs, bars)).cumsum(axis=1)


def feed(bank, levels, after_gap=None):
    levels = np.array(levels, ndmin=2, order="C")
    beliefs, weights = Belief.zeros(levels.shape[1]), Weight.zeros(levels.shape[::-1])
    gaps = np.zeros(len(beliefs), bool) if after_gap is None else after_gap
    bank.update(Levels(levels, levels, gaps), beliefs, weights)
    return pd.DataFrame(beliefs), weights["weight"]


def new_bank(legs=1):
    return Bank(BankSpec(), legs, None, True)


def bank(prices, other=None, **options):
    return ox.calibrate(prices, other, estimator="bank", **options)


@pytest.mark.parametrize(("model", "noise"), [(22, 0.0), (26, 0.4), (52, 2.0)])
def test_one_filter_is_statsmodels_kalman_filter(model, noise):
    prices, phi, wander = closes(400), 0.5 ** (1 / HALF_LIFE[model]), WANDER_SHARE[model]
    reference = KalmanFilter(1, 2, design=[1.0, 1.0], obs_cov=[[noise]], tolerance=0)
    reference["transition"], reference["selection"] = np.diag([phi, 1.0]), np.eye(2)
    reference["state_cov"] = np.diag([1 - wander, wander])
    reference.initialize_known(np.zeros(2), np.diag([(1 - wander) / (1 - phi * phi), 1e9]))
    reference.bind(prices[:, None].copy())
    expected = reference.filter()

    filters, mixture = f.new_filters(), f.Mixture.new(total=1.0, variance=1e4)  # no outliers
    filters[f.NOISE_VARIANCE + model] = filters[f.P_NOISE + model] = noise
    found = []
    for step in np.diff(prices):
        f.kalman_step(filters, mixture, step, False)
        found.append(filters[[f.GAP + model, f.P_GAP + model]])
    gaps, variances = np.transpose(found)
    assert gaps == pytest.approx(expected.filtered_state[0, 1:], abs=1e-3)
    assert variances == pytest.approx(expected.filtered_state_cov[0, 0, 1:], rel=1e-3)


@pytest.mark.parametrize(("half_life", "bars"), [(4, 5000), (15, 10_000), (200, 150_000)])
def test_it_finds_the_process_within_its_stated_uncertainty(half_life, bars):
    fits = bank(closes(bars, half_life=half_life, sigma=2.0, freq="min")).iloc[bars // 2 :]
    assert fits["p_revert"].median() > 0.9
    assert fits["half_life"].median() == pytest.approx(half_life, rel=0.35)
    assert fits["sigma"].median() == pytest.approx(2.0, rel=0.06)
    assert ((fits["mean"] - 100).abs() < 2 * fits["mean_se"]).mean() > 0.9


@pytest.mark.parametrize("bounce", [0.0, 1.0])
def test_a_random_walk_is_not_believed_to_revert_even_with_bounce(bounce):
    sides = np.random.default_rng(0).choice([-bounce, bounce], (20, 4000))
    last = pd.concat(bank(path).iloc[2000:] for path in walks(20, 4000, 1) + sides)
    assert last["p_revert"].mean() < 0.45
    assert last["theta"].std() < 0.1
    assert last["sigma"].median() == pytest.approx(1.0, rel=0.15)


def test_it_sees_reversion_end():
    fits = bank(closes(8000, world="regime_change", half_life=5))
    assert fits["theta"][3000:4000].std() > 4 * fits["theta"][6000:].std()


@pytest.mark.parametrize("legs", [2, 9])
def test_fitting_weights_to_random_walks_is_not_taken_for_reversion(legs):
    runs = [feed(new_bank(legs), walks(legs, 2000, seed))[0] for seed in range(30)]
    assert np.mean([run["p_revert"][200:].mean() for run in runs]) < PRIOR[1:].sum()


@pytest.mark.parametrize("legs", [2, 4, 9])
def test_it_finds_the_weights_of_a_cointegrated_basket(legs):
    levels, true = walks(legs, 4000, legs), np.linspace(1.5, -0.5, legs - 1)
    levels[0] = true @ levels[1:] + closes(4000, half_life=5)
    beliefs, weights = feed(new_bank(legs), levels)
    assert weights[2000:].mean(axis=0) == pytest.approx([1, *-true], abs=0.05)
    assert beliefs["p_revert"].iloc[-1] > 0.95


def test_it_finds_the_long_run_hedge_where_returns_give_half_of_it():
    common = walks(1, 6000, 0)[0]
    fits = bank(*(common + closes(6000, half_life=5, seed=seed) for seed in (1, 2)))
    assert fits["hedge"][3000:].mean() > 0.85


def test_chunks_absent_bars_and_a_checkpoint_change_nothing():
    levels = walks(3, 900, 0)
    whole = feed(new_bank(3), levels)[0]
    assert whole["status"].eq(OK).idxmax() == new_bank(3).warm_up
    first, second = new_bank(3), new_bank(3)
    early = feed(first, np.insert(levels[:, :333], [0, 5, 5, 200], np.nan, axis=1))[0]
    for name, values in first.state.items():
        second.state[name][...] = values
    parts = pd.concat([early.dropna(subset="spread"), feed(second, levels[:, 333:])[0]])
    pd.testing.assert_frame_equal(parts.reset_index(drop=True), whole, check_exact=True)


def test_overnight_steps_are_left_out_of_the_volatility():
    after_gap = np.arange(3000) % 50 == 0
    levels = (np.random.default_rng(0).standard_normal(3000) * (1 + 20 * after_gap)).cumsum()
    assert feed(new_bank(), levels, after_gap)[0]["sigma"].median() == pytest.approx(1, rel=0.07)


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_the_unit_of_price_does_not_matter(factor):
    prices = closes(1000)
    assert bank(prices * factor)["theta"].to_numpy() == pytest.approx(
        bank(prices)["theta"].to_numpy(), abs=1e-3, nan_ok=True
    )


def test_flat_stretches_and_a_wild_tick_leave_it_working():
    prices = closes(6000).copy()
    prices[:100], prices[1000:2000], prices[2500] = prices[100], prices[1000], 1e9
    fits = bank(prices)
    assert (fits["status"][[99, 1999, 2000, 5999]] == ["flat", "flat", "ok", "ok"]).all()
    assert np.isfinite(fits[fits["status"] == "ok"].drop(columns="status")).all(axis=None)
    assert fits["p_revert"][4000:].median() > 0.9  # on one bar it can dip, with no wild tick too
    assert fits["sigma"].iloc[-1] == pytest.approx(1.0, rel=0.2)
    assert (bank(prices, 2 * prices)["status"] != "ok").all()


def test_calibrate_the_calibrator_and_the_indicator_agree():
    bars = ox.simulate(200)
    fits, calibrator = (
        ox.calibrate(bars["close"], preset="adaptive"),
        ox.Calibrator(estimator="bank"),
    )
    last = [calibrator.update(close) for close in bars["close"]][-1]
    assert vars(last) == fits.iloc[-1].to_dict()
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(bt.feeds.PandasData(dataname=bars))
    cerebro.addindicator(OUIndicator, estimator="bank")
    (lines,) = cerebro.run()[0].getindicators()
    assert (lines.p_revert[0], lines.theta_se[0]) == (last.p_revert, last.theta_se)
