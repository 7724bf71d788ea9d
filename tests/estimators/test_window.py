import numpy as np
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter
from statsmodels.tsa.stattools import coint

import ou_exits as ox
from ou_exits.estimators.base import FLAT, OK, SKIPPED, WARM_UP, Belief, Levels, Weight
from ou_exits.estimators.registry import new_estimator, spec_for
from ou_exits.estimators.unit_root import MAX_SERIES, unit_root_pvalue

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
PROCESS = ["kappa", "mean", "sigma", "theta"]


def basket(legs, bars, seed):
    rng = np.random.default_rng(seed)
    closes = 100 + rng.standard_normal((legs, bars)).cumsum(axis=1)
    closes[0] = rng.uniform(-1, 1, legs - 1) @ closes[1:]
    closes[0] += lfilter([1], [1, -0.85], rng.standard_normal(bars))
    return closes


def follow(estimator, closes, gaps=None):
    legs, bars = closes.shape
    closes = np.ascontiguousarray(closes)
    gaps = np.zeros(bars, bool) if gaps is None else gaps.copy()
    beliefs, weights = Belief.zeros(bars), Weight.zeros((bars, legs))
    estimator.update(Levels(closes, closes + 0.1, gaps), beliefs, weights)
    return beliefs, weights


def run(closes, weights=None, **settings):
    return follow(new_estimator(ox.Settings(**settings), len(closes), weights, True), closes)


@pytest.mark.parametrize("legs", [2, 3, 6, 8, MAX_SERIES])
def test_estimated_weights_are_least_squares(legs):
    closes = basket(legs, 700, seed=legs)
    beliefs, weights = run(closes)
    last = closes[:, -250:]
    slopes = sm.OLS(last[0], sm.add_constant(last[1:].T)).fit().params[1:]
    assert weights["weight"][-1] == pytest.approx([1, *-slopes], rel=1e-8)
    assert weights["anchor"][-1] == pytest.approx(last[:, :-1].mean(axis=1))
    spread = weights["weight"][-1] @ last
    assert beliefs["centre"][-1] == pytest.approx(spread[:-1].mean())
    alone = ox.calibrate(spread).iloc[-1]
    assert [beliefs[name][-1] for name in PROCESS] == pytest.approx(alone[PROCESS].tolist())
    if legs <= 6:
        expected = coint(last[0], last[1:].T, maxlag=0, autolag=None)[1]
        assert beliefs["pvalue"][-1] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("legs", [4, 7, 9, MAX_SERIES])
def test_the_gate_passes_many_random_walks_at_about_its_nominal_rate(legs):
    walks = np.random.default_rng(legs).standard_normal((legs, 400_000)).cumsum(axis=1)
    pvalues = run(walks, window=400)[0]["pvalue"][399::100]
    assert (pvalues < 0.05).mean() == pytest.approx(0.05, abs=0.02)


def test_pvalues_rise_with_tau_and_with_the_number_of_legs():
    taus = np.linspace(-30, 3, 331)
    table = np.array([[unit_root_pvalue(t, n) for t in taus] for n in range(6, MAX_SERIES + 1)])
    assert (np.diff(table, axis=1) > -1e-6).all()
    assert (np.diff(table[:, (taus > -8) & (taus < -2.5)], axis=0) > 0).all()


def test_fixed_weights_are_the_spread_calibrated_alone():
    closes, weights = basket(3, 600, seed=1), (2.0, 1.0, -3.0)
    beliefs, written = run(closes, weights)
    alone = ox.calibrate(np.array(weights) @ closes)
    for name in [*PROCESS, "pvalue"]:
        np.testing.assert_allclose(beliefs[name], alone[name], rtol=1e-7)
    assert (written["weight"] == weights).all()


def test_collinear_legs_are_flat():
    a, b, c = basket(3, 400, seed=2)
    for legs in [a, b, 0.3 * b + 7], [a, b, c, b - 2 * c], [0.7 * b - c, b, c], [a, 0 * b + 5, c]:
        assert (run(np.array(legs))[0]["status"][249:] == FLAT).all()


@pytest.mark.parametrize(("legs", "weights"), [(1, None), (2, None), (2, (1, -0.5)), (4, None)])
def test_a_checkpoint_resumes_bit_for_bit_in_any_chunks(legs, weights):
    rng, closes = np.random.default_rng(3), basket(legs, 400, seed=3)
    closes[-1, rng.random(400) < 0.05] = np.nan
    gaps, settings = rng.random(400) < 0.05, ox.Settings(window=30)
    whole, _ = follow(new_estimator(settings, legs, weights, True), closes, gaps)
    assert {OK, SKIPPED, WARM_UP} <= set(whole["status"])
    state, start = {}, 0
    for stop in [1, 2, *sorted(rng.integers(3, 400, 60)), 400]:
        estimator = new_estimator(settings, legs, weights, True)
        for name, stored in state.items():
            estimator.state[name][...] = stored
        part, _ = follow(estimator, closes[:, start:stop], gaps[start:stop])
        assert part.tobytes() == whole[start:stop].tobytes()
        state, start = estimator.state, stop


def test_a_skipped_bar_is_as_if_it_were_not_there():
    closes = basket(2, 900, seed=4)
    absent = np.arange(900) % 17 == 5
    holed = np.where(absent & np.array([[False], [True]]), np.nan, closes)
    beliefs = run(holed, window=60)[0]
    assert beliefs[~absent].tobytes() == run(closes[:, ~absent], window=60)[0].tobytes()


def test_the_believed_pull_is_the_true_one_and_nil_on_a_random_walk():
    shocks = np.random.default_rng(5).standard_normal((1, 100_000))
    assert np.nanmean(run(lfilter([1], [1, -0.9], shocks))[0]["pull"]) == pytest.approx(
        0.1, rel=0.2
    )
    assert abs(np.nanmean(run(shocks.cumsum(axis=1))[0]["pull"])) < 0.005


def test_a_known_process_is_believed_after_the_warm_up():
    closes = basket(1, 50, seed=6)
    beliefs, _ = run(closes, window=20, kappa=0.25, mean=1.0, sigma=2.0)
    assert beliefs["status"].tolist() == [WARM_UP] * 19 + [OK] * 31
    assert beliefs["theta"][19:] == pytest.approx((1 - closes[0, 19:]) / 4)
    assert beliefs["pull"][-1] == pytest.approx(1 - np.exp(-0.25))


def test_a_spec_holds_just_what_changes_the_beliefs():
    changes = [{}, {"window": 99}, {"log_prices": True}, {"kappa": 1, "mean": 0, "sigma": 1}]
    assert len({spec_for(ox.Settings(**each)) for each in changes}) == len(changes)
    assert spec_for(ox.Settings(entry=2)) == spec_for(ox.Settings())


def test_too_many_legs_are_refused():
    with pytest.raises(ox.SettingsError, match="at most 12 legs"):
        run(basket(13, 10, seed=7))
    with pytest.raises(ox.SettingsError, match="too short"):
        run(basket(8, 10, seed=7), window=10)
