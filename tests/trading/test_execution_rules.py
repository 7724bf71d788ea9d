"""The rules of docs/backtrader.md on bars written out one by one, in both engines."""

import math

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from tests.worlds import KNOWN, WARM_UP, script


@pytest.fixture(params=["backtrader", "fast"])
def run(request):
    def run(*bars, mirror=False, **settings):
        frame = script(*bars)
        if mirror:
            frame = (200 - frame).rename(columns={"high": "low", "low": "high"})
        return ox.backtest(frame, engine=request.param, **KNOWN | settings)

    return run


def only_trade(result):
    assert len(result.trades) == 1
    return result.trades.iloc[0]


def bar_of(result, time):
    return result.equity.index.get_loc(time) - WARM_UP


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize(
    ("monitor", "after_entry", "reason", "held", "pnl"),
    [
        ("close", [99.9, (99.7, 99.7, 99.7, 99.7)], "take", 2, 0.9),
        ("close", [97.3, (97.0, 97.0, 97.0, 97.0)], "stop", 2, -1.8),
        ("close", [(99, 105, 90, 99)] * 7 + [(99.1, 99.1, 99.1, 99.1)], "horizon", 8, 0.3),
        ("intrabar", [(99, 99.9, 99, 99.2)], "take", 1, 1.0),
        ("intrabar", [(99, 99.5, 97, 99.2)], "stop", 1, -1.5),
        ("intrabar", [(99, 101, 97, 99.2)], "stop", 1, -1.5),
        ("intrabar", [(100.3, 100.4, 99, 99.2)], "take", 1, 1.5),
        ("intrabar", [(96.8, 99.3, 96, 99.2)], "stop", 1, -2.0),
        ("intrabar", [99.0] * 7 + [(99.1, 105, 90, 99.2), 99.5], "horizon", 8, 0.3),
    ],
)
def test_exits(run, mirror, monitor, after_entry, reason, held, pnl):
    # The signal is at 98.5 and the fill at 98.8, so the stop is at 97.3 and the take at 99.8.
    entry_bar = (98.8, 104, 91 if monitor == "close" else 98, 99.0)
    result = run(98.5, entry_bar, *after_entry, monitor=monitor, mirror=mirror, take=1.0)
    trade = only_trade(result)
    assert trade["side"] == ("short" if mirror else "long")
    assert bar_of(result, trade["entry_time"]) == 1
    assert (trade["exit_reason"], trade["bars_held"]) == (reason, held)
    assert trade["pnl_scaled"] == pytest.approx(pnl)
    assert result.equity.iloc[-1] == pytest.approx(100_000 + 1000 / 1.5 * pnl)


def test_a_stop_shuts_that_side_until_theta_has_been_back(run):
    falling = [98.5, 98.5, 96, 96, 96, 96, 96, 96, 96]
    assert len(run(*falling, 99.9, 99.9).trades) == 1
    again = run(*falling, 99.5, 98.5, 98.5, 100, 100)
    assert again.trades["exit_reason"].tolist() == ["stop", "take"]
    other_side = run(98.5, 98.5, 96, 102, 102, 100, 100)
    assert other_side.trades["side"].tolist() == ["long", "short"]


TAKE = (98.0, 98.0, 99.5, 99.5)  # buys at 98 and, two days later, sells at 99.5


@pytest.mark.parametrize(
    ("settings", "per_contract"),
    [
        ({"commission": 0.001}, 0.001 * (98 + 99.5)),
        ({"slippage": 0.001, "multiplier": 50}, 0.001 * (98 + 99.5) * 50),
        ({"fee": 2.5, "multiplier": 50}, 5.0),
        ({"bid_ask": 0.04}, 0.04),
        ({"financing": 0.073, "borrow": 5}, 0.073 * 98 * 2 / 365),
    ],
)
def test_costs(run, settings, per_contract):
    result = run(*TAKE, **settings)
    trade = only_trade(result)
    assert trade["costs"] == pytest.approx(per_contract * trade["size"])
    gross = 1.5 * trade["size"] * settings.get("multiplier", 1)
    assert result.equity.iloc[-1] - 100_000 == pytest.approx(gross - trade["costs"])


def test_a_short_pays_borrow(run):
    trade = only_trade(run(*TAKE, mirror=True, borrow=0.073, financing=5))
    assert trade["costs"] == pytest.approx(0.073 * 102 * 2 / 365 * abs(trade["size"]))


@pytest.mark.parametrize(
    ("settings", "size"),
    [
        ({}, 1000 / 1.5),
        ({"bid_ask": 0.5}, 1000 / 2.0),
        ({"lot_size": 100}, 600),
        ({"multiplier": 50, "lot_size": 1}, 13),
        ({"max_exposure": 0.49}, 500),
        ({"risk": 0.3, "max_exposure": 100}, 20_000),
    ],
)
def test_sizes(run, settings, size):
    assert only_trade(run(*TAKE, **settings))["size"] == pytest.approx(size)


@pytest.mark.parametrize(
    ("settings", "block"),
    [
        ({"lot_size": 1000}, "size"),
        ({"commission": 0.01}, "cost"),
        ({"sides": "short"}, "side"),
        ({"min_forecast": 50}, "forecast"),
    ],
)
def test_blocked_entries_are_counted(run, settings, block):
    result = run(*TAKE, **settings)
    assert result.trades.empty
    assert result.to_dict()["blocked"][block] == 2


def test_equity_that_would_overflow_stays_finite_and_is_pointed_out():
    bars = ox.simulate(30_000, half_life=3)
    with pytest.warns(ox.OUExitsWarning, match="sizes stop growing"):
        result = ox.backtest(bars, engine="fast", cash=1e279, risk=0.1, max_exposure=10)
    assert 1e280 < result.equity.iloc[-1] < 1e290


def test_ruin_closes_the_position_and_halts(run):
    result = run(98, 98, 96.9, 96.9, 100, 98, 98, 100, 100, risk=0.9, max_exposure=1000, ruin=0.5)
    assert only_trade(result)["exit_reason"] == "ruin"
    assert result.equity.iloc[-1] == pytest.approx(100_000 - 1.1 * 60_000)


@pytest.mark.parametrize("mirror", [False, True])
def test_ticks_round_in_the_positions_favour(run, mirror):
    trade = only_trade(run(*TAKE, tick_size=0.25, take=1.1, max_loss=1.4, mirror=mirror))
    expected = (103.25, 100.75) if mirror else (96.75, 99.25)
    assert (trade["stop_price"], trade["take_price"]) == expected


@pytest.mark.parametrize("engine", ["backtrader", "fast"])
@pytest.mark.parametrize("shift", [-98.0, -99.0, -200.0])
def test_zero_and_negative_prices(engine, shift):
    bars = script(98.0, 98.0, (98.5, 99.0, 98.5, 98.7), 99.5) + shift
    settings = KNOWN | {"mean": 100 + shift, "commission": 0.001, "monitor": "intrabar"}
    trade = only_trade(ox.backtest(bars, engine=engine, **settings))
    assert trade["exit_price"] == pytest.approx(99 + shift)
    assert trade["costs"] == pytest.approx(
        0.001 * trade["size"] * (abs(98 + shift) + abs(99 + shift))
    )


def test_log_prices_put_the_levels_in_logs(run):
    known = {"mean": math.log(100), "sigma": 0.005, "log_prices": True}
    trade = only_trade(run(*TAKE, **known))
    assert trade["take_price"] == pytest.approx(98 * math.exp(0.01))
    assert trade["size"] == pytest.approx(1000 / (1.5 * 0.01 * 98))


def test_horizon_in_bars(run):
    assert only_trade(run(98, 98, 98.1, 98.2, 99.1, horizon_bars=3))["bars_held"] == 3


@pytest.mark.parametrize("engine", ["backtrader", "fast"])
class TestSessions:
    @staticmethod
    def days(zone=None):
        bars = ox.simulate(30 * 78, half_life=8, seed=3)
        dates = pd.bdate_range("2021-03-01", periods=30)  # New York's clocks change on the 14th
        times = pd.timedelta_range("09:30:00", periods=78, freq="5min")
        bars.index = pd.DatetimeIndex([day + time for day in dates for time in times], tz=zone)
        return bars

    def test_flat_by_the_last_bar(self, engine):
        trades = ox.backtest(self.days(), engine=engine, session="09:30-16:00").trades
        assert (trades["entry_time"].dt.date == trades["exit_time"].dt.date).all()
        at_close = trades[trades["exit_reason"] == "session"]
        assert set(at_close["exit_time"].dt.strftime("%H:%M")) == {"15:55"}

    def test_may_hold_overnight(self, engine):
        trades = ox.backtest(
            self.days(), engine=engine, session="09:30-16:00", flat_by_close=False
        ).trades
        assert (trades["entry_time"].dt.date != trades["exit_time"].dt.date).any()

    def test_hours_follow_the_zone(self, engine):
        hours = {"engine": engine, "session": "09:30-16:00"}
        local = self.days("America/New_York")
        expected = ox.backtest(self.days(), **hours).equity.tolist()
        assert ox.backtest(local, **hours).equity.tolist() == expected
        in_utc = ox.backtest(local.tz_convert("UTC"), session_zone="America/New_York", **hours)
        assert in_utc.equity.tolist() == expected

    def test_overnight_gaps_stay_out_of_the_fit(self, engine):
        bars = self.days()
        trade = ox.backtest(bars, engine=engine, session="09:30-16:00").trades.iloc[-1]
        window = bars["close"][: trade["signal_time"]].iloc[-250:]
        same_day = window.index.date[1:] == window.index.date[:-1]
        before, after = window.to_numpy()[:-1][same_day], window.to_numpy()[1:][same_day]
        slope, constant = np.polyfit(before, after, 1)
        n = same_day.sum()
        assert n < 249
        assert trade["mean"] == pytest.approx(constant / (1 - slope), rel=1e-9)
        assert trade["kappa"] == pytest.approx(-math.log((n * slope + 1) / (n - 3)), rel=1e-7)


@pytest.mark.parametrize(
    ("legs", "settings", "message"),
    [
        (1, {"monitor": "intrabar"}, "closes only"),
        (2, {"monitor": "intrabar"}, "one instrument"),
        (2, {"tick_size": 0.01}, "one instrument"),
        (1, {"fee": (1, 2)}, "describes a pair"),
        (1, {"hedge": 2}, "describes a pair"),
        (2, KNOWN, "fixed hedge"),
    ],
)
@pytest.mark.parametrize("engine", ["backtrader", "fast"])
def test_what_cannot_be_honoured_is_refused(engine, legs, settings, message):
    closes = [ox.simulate(50, seed=seed)["close"] for seed in range(legs)]
    with pytest.raises(ox.SettingsError, match=message):
        ox.backtest(*closes, engine=engine, **settings)
