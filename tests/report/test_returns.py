"""The usual statistics, against quantstats."""

import json

import numpy as np
import pandas as pd
import pytest
import quantstats as qs

import ou_exits as ox
from ou_exits.cli import main


@pytest.fixture(scope="module")
def index(bars):
    return (bars.close + ox.simulate(len(bars), world="random_walk", mean=500.0).close).rename("X")


def test_the_statistics_are_those_of_quantstats(result, index):
    returns, year = result.returns, result.to_dict(luck=0)["data"]["bars_per_year"]
    spells = qs.stats.drawdown_details(qs.stats.to_drawdown_series(returns))
    held = index.pct_change().dropna()
    information = qs.stats.information_ratio(returns, held) * year**0.5
    expected = {
        "total_return": qs.stats.comp(returns),
        **{
            name: getattr(qs.stats, name)(returns, periods=year)
            for name in ("cagr", "volatility", "sharpe", "sortino", "calmar")
        },
        "max_drawdown": -qs.stats.max_drawdown(returns),
        "longest_drawdown_days": spells["days"].max(),
        "mean_drawdown_days": spells["days"].mean(),
        "best_month": qs.stats.best(returns, aggregate="ME"),
        "worst_year": qs.stats.worst(returns, aggregate="YE"),
        "bar_profit_factor": qs.stats.profit_factor(returns),
        "profit_factor": qs.stats.profit_factor(result.trades.pnl, prepare_returns=False),
        "benchmark_cagr": qs.stats.cagr(held, periods=year),
        **qs.stats.greeks(returns, held, periods=year),
        "correlation": returns.corr(held),
        "information_ratio": information,
    }
    assert result.stats(index)[list(expected)].to_dict() == pytest.approx(expected, rel=1e-9)


def test_months_and_years_are_those_of_quantstats(result):
    table = qs.stats.monthly_returns(result.returns)
    np.testing.assert_allclose(result.yearly_returns, table.pop("EOY"), atol=1e-12)
    months = table.to_numpy().ravel()[: len(result.monthly_returns)]
    np.testing.assert_allclose(result.monthly_returns, months, atol=1e-12)


def test_a_benchmark_may_be_returns_or_a_traded_name(bars, result, index):
    as_returns = result.stats(index.pct_change().fillna(0.0))
    pd.testing.assert_series_equal(as_returns, result.stats(index))
    name = result.to_dict(luck=0)["data"]["names"][0]
    pd.testing.assert_series_equal(result.stats(name), result.stats(bars))


def test_an_intraday_run_meets_a_daily_benchmark_at_each_days_close():
    bars = ox.simulate(2400, half_life=5, freq="h").tz_localize("Asia/Tokyo")
    result = ox.backtest(bars, engine="fast")
    daily = result.equity.tz_localize(None).resample("D").last()
    assert result.stats(daily)[["beta", "correlation"]].tolist() == pytest.approx([1.0, 1.0])


def test_a_benchmark_of_no_use_is_refused(result, index):
    with pytest.raises(ox.DataError, match="same period"):
        result.stats(index.shift(20_000, freq="D"))
    with pytest.raises(ox.DataError, match="positive prices"):
        result.stats(index - 600.0)


def test_the_benchmark_flag(bars, index, tmp_path, capsys):
    bars[:600].to_csv(tmp_path / "prices.csv")
    index.to_csv(tmp_path / "X.csv")
    flags = ["--benchmark", str(tmp_path / "X.csv"), "--engine", "fast", "--luck", "0", "--json"]
    assert main(["backtest", str(tmp_path / "prices.csv"), *flags]) == 0
    shown = json.loads(capsys.readouterr().out)["benchmark"]
    assert shown["benchmark_return"] == pytest.approx(index.iloc[599] / index.iloc[0] - 1)
