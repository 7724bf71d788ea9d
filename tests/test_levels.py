"""Today's levels against the table, plain arithmetic and the trades of a backtest."""

import math

import pytest

import ou_exits as ox
from ou_exits.marketdata import load_market
from ou_exits.orders.levels import latest_levels, levels_at
from ou_exits.settings import RULES
from tests.worlds import KNOWN, pair, script

# Each bar opens at the last close, so an order fills at the price that it was decided on.
BARS = ox.simulate(900, half_life=5, ohlc=True, seed=4)
PAIR = [
    leg.to_frame("close").assign(open=leg.shift().bfill(), high=1e4, low=0.01)
    for leg in pair(900, seed=4)
]


def at(price, **changes):
    settings = ox.Settings(**KNOWN | changes)
    return levels_at([price], settings, [settings.rule])


def latest(*legs, prices=(), **changes):
    settings = ox.Settings(**changes)
    return latest_levels(load_market(*legs), prices, settings, [settings.rule])


@pytest.mark.parametrize("side", [1, -1])
def test_the_prices_are_the_tables_levels_in_the_processs_units(side):
    kappa, sigma, commission = 0.04, 0.3, 0.0002
    unit = sigma / math.sqrt(kappa)
    price = 50.0 - side * 0.6 * unit
    process = {"kappa": kappa, "mean": 50.0, "sigma": sigma}
    found = at(price, **process, rule="heat", entry=0.5, commission=commission)
    rule = ox.lookup(0.6, 2.0, 1.5, cost=2 * commission * price / unit)
    assert (found["enter"], found["side"]) == (True, "long" if side > 0 else "short")
    assert found["stop_price"] == pytest.approx(price + side * rule.stop * unit)
    assert found["take_price"] == pytest.approx(price + side * rule.take * unit)
    assert found["horizon_bars"] == 50
    assert found["model"]["sharpe"] == pytest.approx(rule.sharpe, abs=0.002)


@pytest.mark.parametrize(
    ("legs", "changes"),
    [
        *(([BARS], {"rule": rule, "commission": 0.0005}) for rule in RULES),
        ([BARS], {"log_prices": True, "tick_size": 0.05, "monitor": "intrabar", "entry": 0.5}),
        (PAIR, {"fee": 0.01}),
    ],
    ids=[*RULES, "logs and ticks", "pair"],
)
def test_on_each_signal_the_levels_are_those_that_backtrader_went_on_to_use(legs, changes):
    trades = ox.backtest(*legs, **changes).trades
    assert len(trades) >= 4
    for _, trade in trades.tail(6).iterrows():
        found = latest(*(leg[: trade["signal_time"]] for leg in legs), **changes)
        assert (found["enter"], found["side"]) == (True, trade["side"])
        for name in ("theta", "stop_price", "take_price", "horizon_bars"):
            assert found[name] == pytest.approx(trade[name], rel=1e-9)
        assert found["forecast"]["pnl_mean"] == pytest.approx(trade["forecast_mean"])


def test_it_enters_on_the_bars_where_the_strategy_does_and_on_no_others():
    settings = {"window": 60, "max_loss": 0.4, "entry": 0.7, "max_pvalue": 0.3}
    trades = ox.backtest(BARS, engine="fast", **settings).trades
    days = BARS.index[50:200]
    found = {day: latest(BARS[:day], **settings) for day in days}
    entries = [day for day, f in found.items() if f["enter"] and not f["open_position"]]
    assert entries == [day for day in trades["signal_time"] if day in days]
    assert {"warm_up", "entry", "after_stop"} <= {f["blocked"] for f in found.values()}
    leaving = [(f["open_position"] or {}).get("exit_reason") for f in found.values()]
    closed = trades[trades["exit_time"].between(BARS.index[51], BARS.index[200])]
    assert list(filter(None, leaving)) == closed["exit_reason"].tolist()


def test_a_given_price_counts_as_the_next_close():
    given = latest(BARS[:-1], prices=[BARS["close"].iloc[-1]])
    read = latest(BARS)
    for name in ("theta", "stop_price", "take_price", "enter"):
        assert given[name] == read[name]
    assert given["time"] == BARS.index[-2]


def test_the_size_loses_the_risk_at_the_stop():
    found = at(98.0, cash=50_000, risk=0.002, fee=0.05)
    assert found["size"][0] * (98.0 - found["stop_price"] + 2 * 0.05) == pytest.approx(100.0)


@pytest.mark.parametrize(
    ("price", "changes", "block"),
    [(99.5, {}, "entry"), (98.0, {"sides": "short"}, "side"), (98.0, {"fee": 2.0}, "cost")],
)
def test_a_blocked_entry_keeps_its_levels_and_gives_the_reason(price, changes, block):
    found = at(price, **changes)
    assert (found["enter"], found["blocked"], found["size"]) == (False, block, None)
    assert (found["stop_price"], found["take_price"]) == (price - 1.5, price + 1.0)


def test_the_figures_of_a_trade_that_cannot_pay_are_still_net():
    assert at(98.0, fee=2.0)["model"]["pnl_mean"] == pytest.approx(
        ox.evaluate(2.0, 2.0, -1.5, 1.0, cost=4.0).pnl_mean
    )


def test_at_the_mean_there_is_no_side():
    found = at(100.0)
    assert (found["side"], found["stop_price"], found["model"]) == (None, None, None)


def test_without_an_estimate_there_are_no_levels():
    found = latest(script()[:1]["close"].reindex(script().index).ffill(), window=10)
    assert (found["blocked"], found["stop_price"]) == ("flat", None)


def test_settings_that_need_history_are_warned_of():
    with pytest.warns(ox.OUExitsWarning, match="left out: borrow"):
        assert at(102.0, borrow=0.05)["cost"] == 0.0
