import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.engine.runner import calibrate_market, run_calibrated, run_fast
from ou_exits.marketdata import load_market
from tests.release.cases import random_case
from tests.worlds import assert_same_run

# Prices shifted to near zero jump by large ratios.
pytestmark = pytest.mark.filterwarnings("ignore:.*may be a split")


@pytest.mark.parametrize("seed", range(80))
def test_the_engines_agree(seed):
    legs, settings = random_case(seed)
    slow, fast = (ox.backtest(*legs, settings=settings, engine=e) for e in ("backtrader", "fast"))
    assert_same_run(slow, fast)
    assert slow.to_dict(luck=0)["blocked"] == fast.to_dict(luck=0)["blocked"]


def test_the_random_cases_reach_every_exit():
    cases = (random_case(seed) for seed in range(80))
    trades = [
        ox.backtest(*legs, settings=settings, engine="fast").trades for legs, settings in cases
    ]
    assert sum(len(each) > 0 for each in trades) > 65
    assert set(pd.concat(trades)["exit_reason"]) == {"take", "stop", "horizon", "session", "ruin"}


def test_the_engines_agree_on_real_prices():
    bars = ox.sample_bars("EURCHF")
    assert_same_run(*(ox.backtest(bars, engine=e, commission=1e-4) for e in ("backtrader", "fast")))


@pytest.mark.parametrize("engine", ["backtrader", "fast"])
@pytest.mark.parametrize("seed", range(12))
def test_cutting_off_the_future_changes_nothing_earlier(engine, seed):
    legs, settings = random_case(seed)
    whole = ox.backtest(*legs, settings=settings, engine=engine)
    for cut in whole.equity.index[np.random.default_rng(seed).integers(200, 800, 2)]:
        part = ox.backtest(*(leg[:cut] for leg in legs), settings=settings, engine=engine)
        earlier = whole.trades[whole.trades["exit_time"] <= cut]
        pd.testing.assert_frame_equal(part.trades, earlier, check_exact=True)
        assert part.equity.tolist() == whole.equity[:cut].tolist()


def test_a_shared_calibration_gives_the_same_run_across_chunks():
    market, settings = load_market(ox.simulate(30_000, half_life=3, seed=1)), ox.Settings()
    alone = run_fast(market, settings)
    shared = run_calibrated(calibrate_market(market, settings.replace(entry=2)), settings)
    assert len(alone.trades) > 1000
    assert alone.trades.tobytes() == shared.trades.tobytes()
    assert (alone.equity == shared.equity).all()


def test_no_trade_spans_a_boundary():
    market, settings = load_market(ox.simulate(5000, seed=2)), ox.Settings()
    boundaries = range(500, 5000, 37)
    trades = run_calibrated(calibrate_market(market, settings, boundaries), settings).trades
    assert len(trades) > 50
    for boundary in boundaries:
        assert not ((trades["signal_bar"] < boundary) & (trades["exit_bar"] >= boundary)).any()


def test_the_fast_engine_refuses_a_subclass():
    with pytest.raises(ox.SettingsError, match="cannot run a strategy subclass"):
        ox.backtest(ox.simulate(20), engine="fast", strategy=object)
