import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter
from statsmodels.tsa.adfvalues import mackinnonp
from statsmodels.tsa.stattools import adfuller, coint

import ou_exits as ox
from ou_exits.estimators.unit_root import unit_root_pvalue

FIGURES = ["kappa", "mean", "sigma", "theta", "pvalue"]
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def ou(bars, half_life, seed, mean=100.0):
    kappa = math.log(2) / half_life
    shock = math.sqrt(-math.expm1(-2 * kappa) / (2 * kappa))
    draws = np.random.default_rng(seed).standard_normal(bars)
    return mean + lfilter([shock], [1, -math.exp(-kappa)], draws)


def cointegrated(bars, seed):
    b = 200 + np.random.default_rng(seed + 1).standard_normal(bars).cumsum()
    return 1.5 * b + ou(bars, 5, seed, mean=20), b


@pytest.mark.parametrize("end", [250, 251, 498, 499, 500, 777])
def test_matches_a_statsmodels_regression(end):
    prices = ou(800, 8, seed=1)
    fit = ox.calibrate(prices).iloc[end - 1]
    window = prices[end - 250 : end]
    ols = sm.OLS(window[1:], sm.add_constant(window[:-1])).fit()
    (constant, slope), n = ols.params, 249
    phi = (n * slope + 1) / (n - 3)
    kappa = -math.log(phi)
    gradient = np.array([1 / (1 - slope), constant / (1 - slope) ** 2])
    assert fit["kappa"] == pytest.approx(kappa, rel=1e-9)
    assert fit["half_life"] == pytest.approx(math.log(2) / kappa, rel=1e-9)
    assert fit["mean"] == pytest.approx(constant / (1 - slope), rel=1e-9)
    assert fit["sigma"] ** 2 == pytest.approx(ols.scale * 2 * kappa / (1 - phi**2), rel=1e-9)
    assert fit["theta"] == pytest.approx((fit["mean"] - window[-1]) * kappa**0.5 / fit["sigma"])
    assert fit["kappa_se"] == pytest.approx(ols.bse[1] * n / (n - 3) / phi, rel=1e-8)
    assert fit["mean_se"] ** 2 == pytest.approx(gradient @ ols.cov_params() @ gradient, rel=1e-7)
    assert fit["pvalue"] == pytest.approx(adfuller(window, maxlag=0, autolag=None)[1], rel=1e-8)


@pytest.mark.parametrize("log_prices", [False, True])
@pytest.mark.parametrize("end", [250, 499, 700])
def test_a_rolling_hedge_matches_engle_granger(end, log_prices):
    a, b = cointegrated(700, seed=2)
    fit = ox.calibrate(a, b, log_prices=log_prices).iloc[end - 1]
    a, b = (np.log(leg[end - 250 : end]) if log_prices else leg[end - 250 : end] for leg in (a, b))
    hedge = sm.OLS(a, sm.add_constant(b)).fit().params[1]
    assert fit["hedge"] == pytest.approx(hedge, rel=1e-9)
    assert fit["pvalue"] == pytest.approx(coint(a, b, maxlag=0, autolag=None)[1], rel=1e-7)
    alone = ox.calibrate(a - hedge * b).iloc[-1]
    assert fit[FIGURES[:4]].tolist() == pytest.approx(alone[FIGURES[:4]].tolist(), rel=1e-7)


def test_a_fixed_hedge_is_the_spread_calibrated_alone():
    a, b = cointegrated(600, seed=3)
    pd.testing.assert_frame_equal(
        ox.calibrate(a, b, hedge=1.5)[FIGURES], ox.calibrate(a - 1.5 * b)[FIGURES]
    )


@pytest.mark.parametrize("series", range(1, 7))
def test_pvalues_are_mackinnons(series):
    for tau in np.linspace(-20, 4, 97):
        expected = mackinnonp(tau, "c", N=series)
        assert unit_root_pvalue(tau, series) == pytest.approx(expected, rel=1e-9, abs=1e-300)


def test_the_gate_passes_random_walks_at_its_nominal_rate():
    a, b = np.random.default_rng(4).standard_normal((2, 1_000_000)).cumsum(axis=1)
    for fits in ox.calibrate(a), ox.calibrate(a, b):
        assert (fits["pvalue"][249::250] < 0.05).mean() == pytest.approx(0.05, abs=0.012)


def test_the_bias_is_corrected_and_standard_errors_are_the_right_size():
    fits = ox.calibrate(ou(1_000_000, 20, seed=5))[249::250]
    # The estimate is skewed, so its mean and median fall either side of the truth. OLS gives 14.
    from_mean = math.log(2) / fits["kappa"].fillna(0).mean()
    assert 18 < from_mean < 20 < fits["half_life"].fillna(math.inf).median() < 22
    fits = ox.calibrate(ou(1_000_000, 3, seed=6), window=1000)[999::1000]
    for name in ("kappa", "mean", "sigma"):
        assert fits[f"{name}_se"].mean() == pytest.approx(fits[name].std(), rel=0.08)


@pytest.mark.parametrize("legs", [1, 2])
def test_streaming_gives_the_batch_numbers(legs):
    closes = np.array(cointegrated(5000, seed=7))[:legs]
    closes[0, 300] = np.nan
    calibrator = ox.Calibrator(window=60)
    streamed = pd.DataFrame([calibrator.update(*bar) for bar in closes.T])
    batch = ox.calibrate(*closes, window=60)
    pd.testing.assert_frame_equal(streamed, batch.astype({"status": str}), check_exact=True)
    assert batch["status"][[58, 300]].tolist() == ["warm_up", "skipped"]


def test_no_drift_after_ten_million_bars():
    calibrator, chunk = ox.Calibrator(), ou(100_000, 10, seed=8)
    for shift in np.linspace(1e6, 0, 100):
        last = calibrator._push((chunk + shift)[None])[0][-1]
    fresh = ox.calibrate(chunk[-250:]).iloc[-1]
    assert [last[name] for name in FIGURES] == pytest.approx(fresh[FIGURES].tolist(), rel=1e-11)


@pytest.mark.parametrize(("factor", "shift"), [(1e-10, 0), (1e7, 0), (1, 1e9), (1, -100)])
def test_the_size_of_prices_does_not_matter(factor, shift):
    prices = ou(2000, 10, seed=9)
    plain, moved = ox.calibrate(prices), ox.calibrate(prices * factor + shift)
    assert (plain["status"] == moved["status"]).all()
    np.testing.assert_allclose(moved["theta"], plain["theta"], atol=2e-5 if shift else 1e-9)


@pytest.mark.parametrize("place", [497, 498, 499, 600])
def test_an_outlier_leaves_no_trace(place):
    prices = ou(1500, 10, seed=10)
    spoiled = prices.copy()
    spoiled[place] = 1e15
    after = slice(place + 250, None)
    pd.testing.assert_frame_equal(
        ox.calibrate(spoiled)[after], ox.calibrate(prices)[after], check_exact=True
    )


NOISE = np.random.default_rng(11).standard_normal(250)
STEPS = np.arange(250.0)


@pytest.mark.parametrize(
    ("prices", "status"),
    [
        (np.full(250, 0.1), "flat"),
        (np.zeros(250), "flat"),
        (100 + 0.1 * STEPS, "trending"),
        (100 + 0.02 * STEPS + NOISE, "trending"),
        (100 + STEPS + NOISE.cumsum(), "trending"),
        (100 + 50 * 0.98**STEPS, "trending"),
        (1.01**STEPS, "explosive"),
        (lfilter([1], [1, -1.03], NOISE), "explosive"),
        (100 + (-1) ** STEPS, "negative_autocorrelation"),
        (lfilter([1], [1, 0.5], NOISE), "negative_autocorrelation"),
    ],
)
def test_windows_without_reversion_say_why(prices, status):
    fit = ox.calibrate(prices).iloc[-1]
    assert fit["status"] == status
    assert fit[["kappa", "mean", "sigma", "theta"]].isna().all()


def test_legs_that_move_as_one_are_flat():
    b = 100 + NOISE.cumsum()
    assert ox.calibrate(0.3 * b + 7, b)["status"].iloc[-1] == "flat"
    assert ox.calibrate(0.3 * b + 7, b, hedge=0.3)["status"].iloc[-1] == "flat"
    assert ox.calibrate(b, np.ones(250))["status"].iloc[-1] == "flat"


def test_newest_first_is_put_in_order():
    prices = pd.Series(ou(400, 5, seed=12), pd.date_range("2020-01-01", periods=400))
    np.testing.assert_array_equal(
        ox.calibrate(prices[::-1])["theta"], ox.calibrate(prices)["theta"]
    )


def test_bad_input_is_refused():
    with pytest.raises(ox.DataError, match="positive prices"):
        ox.calibrate([1.0, -1.0], log_prices=True)
    with pytest.raises(ox.SettingsError, match="window"):
        ox.calibrate([1.0], window=2)
    with pytest.raises(ox.DataError, match="no dates"):
        ox.calibrate([1.0, 2.0], [1.0])
    calibrator = ox.Calibrator()
    calibrator.update(1.0)
    with pytest.raises(ox.DataError, match="began with 1"):
        calibrator.update(1.0, 2.0)
