"""The test of luck. benchmarks/validate_luck.py measures its rate on many more walks."""

from itertools import islice

import numpy as np
import pytest
from scipy import stats

import ou_exits as ox
from ou_exits.backtrader import OUStrategy
from ou_exits.marketdata import load_market
from ou_exits.report.figures.surrogates import surrogates
from tests.worlds import pair, with_gaps


@pytest.mark.parametrize("logs", [False, True])
def test_a_surrogate_keeps_the_size_of_every_move_and_is_made_of_sound_bars(logs):
    market = load_market(with_gaps(ox.simulate(500, ohlc=True), seed=1))
    real, (made,) = market.legs[0], next(surrogates(market, logs, seed=0)).legs
    assert made.index.equals(real.index)
    assert (made.high >= made[["open", "close"]].max(axis=1) - 1e-9).all()
    assert (made.low <= made[["open", "close"]].min(axis=1) + 1e-9).all()
    real, made = (np.log(x[list(made)]) if logs else x for x in (real, made))
    signs = made.close.diff()[1:] / real.close.diff()[1:]
    np.testing.assert_allclose(signs.abs(), 1.0, rtol=1e-6)
    assert abs(signs.mean()) < 0.15
    gaps = [(x.open - x.close.shift())[1:] for x in (made, real)]
    np.testing.assert_allclose(gaps[0], signs.round() * gaps[1], atol=1e-9)
    np.testing.assert_allclose(made.high - made.low, real.high - real.low, atol=1e-9)


def test_surrogates_spread_out_as_a_random_walk_does(bars):
    made = islice(surrogates(load_market(bars), False, seed=0), 200)
    ends = [each.legs[0].close.iloc[-1] - bars.close.iloc[0] for each in made]
    assert np.var(ends) == pytest.approx((bars.close.diff() ** 2).sum(), rel=0.3)


def test_a_pairs_legs_still_move_together():
    market = load_market(*pair(500, seed=1))
    products = [
        m.legs[0].close.diff() * m.legs[1].close.diff()
        for m in (market, next(surrogates(market, False, seed=0)))
    ]
    np.testing.assert_allclose(*products, atol=1e-9)


def test_the_pvalue_is_the_rank_among_backtests_of_the_surrogates():
    bars = ox.simulate(1500, half_life=30, seed=2)
    result = ox.backtest(bars, engine="fast", max_pvalue=0.5, commission=0.001)
    made = islice(surrogates(load_market(bars), False, seed=7), 9)
    again = [ox.backtest(*m.legs, settings=result.settings, engine="fast") for m in made]
    scores = np.nan_to_num([each.sharpe.realized["annual"] for each in again])
    luck = result.luck(9, seed=7)
    np.testing.assert_allclose(luck.surrogates, scores)
    assert luck.pvalue == (1 + np.sum(scores >= result.sharpe.realized["annual"])) / 10


def test_pvalues_are_even_on_random_walks():
    walks = (ox.simulate(600, world="random_walk", mean=1e3, seed=seed) for seed in range(100))
    results = (ox.backtest(walk, engine="fast", window=40, max_pvalue=1.0) for walk in walks)
    ranks = [round(5 * each.luck(4, seed=1000 + n).pvalue) for n, each in enumerate(results)]
    assert stats.chisquare(np.bincount(ranks, minlength=6)[1:]).pvalue > 0.001


def test_fast_reversion_beats_every_surrogate(result):
    assert result.luck(39).pvalue == 1 / 40


def test_the_seed_decides_the_paths_in_either_engine(bars):
    fast, slow = (ox.backtest(bars[:700], engine=engine) for engine in ("fast", "backtrader"))
    np.testing.assert_array_equal(fast.luck(19).surrogates, slow.luck(19).surrogates)
    assert not np.array_equal(fast.luck(19).surrogates, fast.luck(19, seed=1).surrogates)


def test_a_run_without_trades_has_the_pvalue_one(bars):
    assert ox.backtest(bars, engine="fast", entry=50.0).luck(5).pvalue == 1.0


def test_a_report_tests_unasked_only_when_that_is_quick(bars):
    short = ox.backtest(bars[:600], engine="fast").to_dict()["luck"]
    long = ox.backtest(ox.simulate(100_000), engine="fast")
    assert short["paths"] == 199
    assert long.to_dict()["luck"]["pvalue"] is None
    assert "--luck 199" in long.summary()
    assert long.to_dict(luck=2)["luck"]["paths"] == 2
    assert long.to_dict(luck=long.luck(1, seed=5))["luck"]["seed"] == 5


def test_a_run_that_the_settings_do_not_explain_is_not_tested(bars):
    class LongOnly(OUStrategy):
        def allow_entry(self, plan):
            return plan.theta > 0

    result = ox.backtest(bars[:700], strategy=LongOnly)
    assert "cannot repeat this run" in result.to_dict()["luck"]["note"]
    with pytest.raises(ox.OUExitsError, match="subclass"):
        result.luck()


@pytest.mark.parametrize("bad", [{"paths": 0}, {"paths": 2.5}, {"paths": [9]}, {"seed": -1}])
def test_bad_arguments_are_named(result, bad):
    with pytest.raises(ox.SettingsError, match=next(iter(bad))):
        result.luck(**bad)
