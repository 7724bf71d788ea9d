"""The intervals on samples of known law. benchmarks/validate_intervals.py tries whole backtests."""

import math

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

import ou_exits as ox
from ou_exits.stats import intervals

RUNS = 1000


def coverage(interval_of, truth):
    rng = np.random.default_rng(0)
    low, high = np.transpose([interval_of(rng) for _ in range(RUNS)])
    return np.mean((low <= truth) & (truth <= high))


def test_the_constants_match_scipy():
    assert stats.norm.ppf(0.975) == pytest.approx(intervals.Z)
    for batches, point in intervals.STUDENT_POINTS.items():
        freedom = 2 * (batches - 1) ** 2 / (3 * batches - 4)
        assert point == pytest.approx(stats.t.ppf(0.975, freedom), abs=5e-4)


@pytest.mark.parametrize("trades", [10, 40, 400])
@pytest.mark.parametrize("sharpe", [0.0, 1.0])
def test_the_sharpe_interval_covers_independent_trades(trades, sharpe):
    covered = coverage(lambda rng: intervals.sharpe_interval(rng.normal(sharpe, 1, trades)), sharpe)
    assert 0.92 <= covered <= 0.98


def test_the_sharpe_interval_covers_runs_of_like_trades():
    def interval(rng):
        shared = np.repeat(rng.standard_normal(200), 3)
        return intervals.sharpe_interval(0.5 + (shared + rng.standard_normal(600)) / math.sqrt(2))

    assert 0.92 <= coverage(interval, 0.5) <= 0.98


def test_the_pnl_interval_allows_for_a_rare_loss_that_a_sample_may_lack():
    def pnl(rng, trades=30):
        return np.where(rng.random(trades) < 0.03, -1.5, rng.normal(1.3, 0.3, trades))

    many = pnl(np.random.default_rng(1), 1_000_000)
    truth = many.mean() / many.std()
    assert coverage(lambda rng: intervals.sharpe_interval(pnl(rng)), truth) < 0.8
    assert coverage(lambda rng: intervals.pnl_interval(pnl(rng), -1.5), truth) >= 0.92


def test_the_returns_interval_sees_that_a_trades_returns_undo_each_other():
    exits = 200 + 4 * np.arange(1, 201)

    def interval(rng):
        swing, outcome = rng.standard_normal(200), rng.normal(0.2, 0.3, 200)
        trades = np.column_stack([swing, -swing, outcome, 0 * swing]).ravel()
        return intervals.returns_interval(
            np.append(np.zeros(200), trades), exits, warm_up=200, window=200
        )

    mean = 0.2 / 5
    assert 0.92 <= coverage(interval, mean / math.sqrt(2.13 / 5 - mean**2)) <= 0.98


def test_trades_all_in_one_spell_do_not_show_an_edge():
    returns = np.zeros(5000)
    returns[4900:4912] = np.linspace(0.01, 0.02, 12)
    low, high = intervals.returns_interval(returns, np.arange(4901, 4913), warm_up=250, window=250)
    assert low < 0 < high < 1


def test_the_duration_interval_covers():
    covered = coverage(lambda rng: intervals.duration_interval(rng.geometric(0.1, 60), 100), 10)
    assert 0.92 <= covered <= 0.98


@pytest.mark.parametrize(("count", "trades"), [(0, 10), (3, 10), (40, 100), (25, 25)])
def test_the_share_interval_is_wilsons(count, trades):
    expected = proportion_confint(count, trades, method="wilson")
    assert intervals.share_interval(count / trades, trades) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("count", [1, 2])
def test_a_rare_exit_gets_the_poisson_bound(count):
    bound = stats.chi2.ppf(0.05, 2 * count) / 2 / 50
    assert intervals.share_interval(count / 50, 50)[0] == pytest.approx(bound, rel=1e-3)
    assert intervals.share_interval(1 - count / 50, 50)[1] == pytest.approx(1 - bound, rel=1e-3)


def test_fat_tails_stretch_the_interval_only_towards_zero():
    rng = np.random.default_rng(0)
    thin, fat = map(intervals.rate_stretch, (rng.normal(size=9999), rng.standard_t(4, 9999)))
    assert fat > thin + 1
    for sign, near, far in ((1, 0, 1), (-1, 1, 0)):
        sample = sign * rng.normal(0.8, 1, 100)
        plain, stretched = intervals.sharpe_interval(sample), intervals.sharpe_interval(sample, fat)
        assert abs(stretched[near]) < abs(plain[near])
        assert stretched[far] == plain[far]


def test_equal_values_have_no_interval():
    assert np.isnan(intervals.sharpe_interval(np.full(30, 0.1))).all()


@pytest.mark.parametrize("trades", [intervals.MIN_TRADES - 1, intervals.MIN_TRADES])
def test_with_too_few_trades_the_report_says_so(bars, result, trades):
    end = result.trades.exit_time[trades - 1]
    short = ox.backtest(bars[:end], settings=result.settings, engine="fast")
    too_few = trades < intervals.MIN_TRADES
    assert len(short.trades) == trades
    assert short.to_dict(luck=0)["too_few_trades"] is too_few
    assert ("Too few trades" in short.summary(luck=0)) is too_few
    for table in (short.sharpe, short.exits):
        assert (table[["low", "high"]].isna() == too_few).all(axis=None)
        assert table.realized.notna().all()


def test_the_adaptive_annual_interval_is_no_surer_than_the_trades_are():
    for seed in range(6):
        walk = ox.simulate(8000, world="random_walk", mean=1000, seed=seed)
        result = ox.backtest(walk, engine="fast", preset="adaptive")
        annual, earned = result.sharpe.loc["annual"], result.trades.pnl
        if len(earned) >= 10 and abs(earned.mean()) < 1.5 * earned.sem():
            assert annual.low < 0 < annual.high
