"""Every realized figure, worked out again from the public trades and equity."""

import math

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.stats import ratios as statistics
from tests.worlds import KNOWN, pair, script


def test_the_sharpe_table_has_its_fixed_shape(result):
    assert list(result.sharpe.index) == ["paper", "per_trade", "annual"]
    assert list(result.sharpe.columns) == ["model", "forecast", "realized", "low", "high"]
    assert np.isfinite(result.sharpe).all(axis=None)
    assert result.sharpe.eval("low < realized < high").all()


def test_realized_sharpe_ratios_match_pandas(result):
    trades, returns = result.trades, result.equity.pct_change().dropna()
    rate = trades.pnl_scaled / (trades.bars_held * trades.kappa)
    years = (result.equity.index[-1] - result.equity.index[0]) / pd.Timedelta(days=365.25)
    year = result.to_dict(luck=0)["data"]["bars_per_year"]
    assert year == pytest.approx(len(returns) / years, rel=0.002)
    expected = [
        rate.mean() / rate.std(),
        trades.pnl_scaled.mean() / trades.pnl_scaled.std(),
        returns.mean() / returns.std() * math.sqrt(year),
    ]
    assert list(result.sharpe.realized) == pytest.approx(expected, rel=1e-9)


def test_exits_match_the_trades(result):
    shares = result.trades.exit_reason.value_counts(normalize=True).to_dict()
    expected = {"stop": 0.0, **shares, "bars_held": result.trades.bars_held.mean()}
    assert result.exits.realized.to_dict() == pytest.approx(expected)
    assert list(result.exits.iloc[:3, :3].sum()) == pytest.approx([1.0] * 3)


def test_the_account_matches_the_equity_and_the_fills(bars, result):
    last_exit = result.trades.exit_time.iloc[-1]
    closed = ox.backtest(bars[:last_exit], engine="fast", commission=0.0005)
    trades, equity, figures = closed.trades, closed.equity, closed.to_dict(luck=0)
    account = figures["performance"]
    assert account["end_equity"] == pytest.approx(100_000 + trades.pnl.sum())
    assert account["total_return"] == pytest.approx(equity.iloc[-1] / 100_000 - 1)
    assert account["max_drawdown"] == pytest.approx((1 - equity / equity.cummax()).max())
    traded = trades["size"].abs() * (trades.entry_fill + trades.exit_fill)
    assert account["costs"] == pytest.approx(0.0005 * traded.sum())
    assert account["time_in_market"] == pytest.approx(trades.bars_held.sum() / (len(equity) - 1))
    assert account["win_rate"] == pytest.approx((trades.pnl > 0).mean())
    exposure = trades["size"].abs() * trades.entry_fill / equity[trades.signal_time].to_numpy()
    assert account["max_exposure"] == pytest.approx(exposure.max())
    years = (len(equity) - 1) / figures["data"]["bars_per_year"]
    assert (1 + account["annual_return"]) ** years == pytest.approx(1 + account["total_return"])


def test_a_scripted_trade_reads_as_worked_by_hand():
    result = ox.backtest(script(98.5, 98.7, 99.75, 99.0), engine="fast", **KNOWN)
    (trade,) = result.trades.itertuples()
    assert (trade.side, trade.exit_reason, trade.bars_held) == ("long", "take", 2)
    assert (trade.entry_price, trade.stop_price, trade.take_price) == (98.5, 97.0, 99.5)
    assert trade.pnl_scaled == pytest.approx(1.25)
    assert trade.pnl == pytest.approx(1.25 * 1000 / 1.5)
    assert trade.signal_time == trade.entry_time - pd.Timedelta(days=1)
    assert math.isnan(trade.size_b)
    model = ox.evaluate(theta=1.5, horizon=2.0, stop=-1.5, take=1.0)
    assert (trade.model_mean, trade.model_sd) == pytest.approx((model.pnl_mean, model.pnl_sd))
    assert list(result.sharpe.model[:2]) == pytest.approx([model.sharpe, model.pnl_sharpe])
    assert result.exits.model["bars_held"] == pytest.approx(model.duration / KNOWN["kappa"])


def test_a_pairs_pnl_is_that_of_both_legs():
    t = ox.backtest(*pair(1500, seed=2), engine="fast", commission=0.0001).trades
    gross = t["size"] * (t.exit_fill - t.entry_fill) + t.size_b * (t.exit_fill_b - t.entry_fill_b)
    assert len(t) > 10
    np.testing.assert_allclose(t.pnl, gross - t.costs)
    np.testing.assert_allclose(t.pnl_scaled, t.pnl / t.unit)


def test_an_open_position_counts_in_equity_and_not_in_trades():
    result = ox.backtest(script(98.5, 98.6, 98.9), engine="fast", **KNOWN)
    figures = result.to_dict()
    held = figures["open_position"]
    assert result.trades.empty
    assert (held["side"], held["entry_price"], held["last_price"]) == ("long", 98.5, 98.9)
    assert (held["bars_held"], held["horizon_bars"]) == (1, 8)
    assert held["pnl"] == pytest.approx(0.4 * 1000 / 1.5)
    assert figures["performance"]["end_equity"] == pytest.approx(100_000 + held["pnl"])
    assert "still open" in figures["verdict"]
    assert "Open position" in result.summary()


@pytest.mark.parametrize("sample", [[], [1.0], [0.1] * 30, [0.0] * 30])
def test_a_sample_that_does_not_vary_has_no_sharpe(sample):
    assert math.isnan(statistics.sharpe_ratio(np.array(sample)))


def test_returns_stop_when_the_equity_is_gone():
    returns = statistics.period_returns(np.array([100.0, 50.0, -10.0, -20.0]))
    assert list(returns) == pytest.approx([-0.5, -1.2, 0.0])
