"""The verdict's checks of itself. benchmarks/validate_verdict.py counts its claims."""

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from tests.worlds import pair


def test_the_delay_moves_both_legs_to_the_next_bar_on_which_both_trade():
    rng = np.random.default_rng(0)
    legs = [pd.DataFrame({"close": leg, "volume": 1.0}) for leg in pair(1200, seed=1)]
    for leg in legs:
        leg.loc[rng.random(len(leg)) < 0.2, "volume"] = 0.0
    result = ox.backtest(*legs, engine="fast", multiplier=(2, 3), commission=1e-4)
    result = ox.backtest(
        *(leg[: result.trades.signal_time.iloc[-1]] for leg in legs),
        engine="fast",
        settings=result.settings,
    )
    trades, both = result.trades, (legs[0].volume > 0) & (legs[1].volume > 0)
    profit = -trades.costs.sum()
    for leg, size in zip(legs, (2 * trades["size"], 3 * trades.size_b), strict=True):
        later = leg.close.where(both).shift(-1).bfill()
        profit += size @ (later[trades.exit_time].to_numpy() - later[trades.entry_time].to_numpy())
    assert result.to_dict(luck=0)["checks"]["delayed_return"] == pytest.approx(profit / 1e5)


def test_at_the_break_even_cost_the_same_trades_make_nothing(bars, result):
    cut = ox.backtest(bars[: result.trades.exit_time.iloc[-1]], engine="fast", commission=0.0005)
    checks, trades = cut.to_dict(luck=0)["checks"], cut.trades
    traded = trades["size"].abs() @ (trades.entry_fill + trades.exit_fill)
    assert checks["paid_cost"] == pytest.approx(0.0005)
    assert checks["break_even_cost"] * traded == pytest.approx((trades.pnl + trades.costs).sum())


def test_only_a_real_edge_that_paid_its_costs_is_unqualified(bars, result):
    paid, free = result.to_dict(luck=19), ox.backtest(bars, engine="fast").to_dict(luck=19)
    assert (paid["edge"], paid["caveats"]) == ("shown", {})
    assert (free["edge"], list(free["caveats"])) == ("qualified", ["no_costs"])
    assert "no costs were stated" in free["verdict"]


def test_a_profit_from_bounce_is_in_doubt():
    rng = np.random.default_rng(1)
    close = 100 + np.cumsum(rng.normal(0, 0.004, 3000)) + 0.01 * rng.choice([-1, 1], 3000)
    prices = pd.DataFrame({"open": np.r_[close[0], close[:-1]], "close": close})
    prices = prices.assign(high=prices.max(axis=1), low=prices.min(axis=1))
    prices.index = pd.date_range("2024-01-01", periods=3000, freq="min")
    figures = ox.backtest(prices, engine="fast", commission=1e-6, entry=0.5).to_dict(luck=19)
    assert figures["verdict"].startswith("Edge in doubt: ")
    assert "one more bar of delay" in figures["verdict"]


@pytest.mark.parametrize("how", ["ffill", "interpolate"])
def test_a_profit_from_prices_that_were_filled_in_is_in_doubt(how):
    rng, twin = np.random.default_rng(2), ox.simulate(2500, world="random_walk", mean=1000).close
    missing = np.convolve(rng.random(2500) < 0.015, np.ones(5), "same") > 0
    holed = getattr((twin + np.cumsum(rng.normal(0, 0.05, 2500))).mask(missing), how)()
    figures = ox.backtest(holed, twin, engine="fast", max_pvalue=1, fee=0.001).to_dict(luck=0)
    assert "stale prices may explain the profit" in figures["verdict"]


def test_real_reversion_on_a_coarse_tick_is_not_taken_for_filled_in_prices(bars):
    ticked = (bars.close * 4).round() / 4
    assert ox.backtest(ticked, engine="fast", fee=0.01).to_dict(luck=0)["caveats"] == {}


def test_swapping_the_legs_is_a_backtest_of_the_other_order():
    flips = []
    for seed in range(8):
        a, b = pair(1000, seed=seed, half_life=200)
        one = ox.backtest(a, b, engine="fast", max_pvalue=0.5, fee=(0.01, 0.2)).to_dict(luck=0)
        other = ox.backtest(b, a, engine="fast", max_pvalue=0.5, fee=(0.2, 0.01)).stats()
        assert one["checks"]["swapped_return"] == pytest.approx(other["total_return"])
        flips.append(one["stats"]["total_return"] * other["total_return"] < 0)
        assert ("with the legs swapped" in one["verdict"]) == flips[-1]
    assert any(flips)
