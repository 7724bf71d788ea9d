"""No fill that a trader could not have had, and risk and costs as they are."""

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.backtrader import OUStrategy
from tests.worlds import KNOWN, script

pytestmark = pytest.mark.filterwarnings("ignore::ou_exits.OUExitsWarning")
engines = pytest.mark.parametrize("engine", ["fast", "backtrader"])


def at_hours(hours, days=120):
    dates = pd.bdate_range("2020-01-06", periods=days)
    times = pd.DatetimeIndex([day + pd.Timedelta(hours=h) for day in dates for h in hours])
    return ox.simulate(len(times), half_life=3, seed=1, ohlc=True).set_axis(times)


@engines
@pytest.mark.parametrize("monitor", ["close", "intrabar"])
def test_a_bar_without_volume_is_as_if_it_were_not_there(engine, monitor):
    bars = ox.simulate(900, half_life=4, seed=1, ohlc=True)
    bars["volume"] = 5.0 * (np.random.default_rng(0).random(900) < 0.6)
    bars.iloc[0, -1] = 5.0
    settings = {"engine": engine, "monitor": monitor, "window": 100, "rule": "fixed"}
    whole, traded = (ox.backtest(x, **settings).trades for x in (bars, bars[bars["volume"] > 0]))
    assert len(whole) > 10
    pd.testing.assert_frame_equal(whole.drop(columns="bars_held"), traded.drop(columns="bars_held"))


@engines
@pytest.mark.parametrize("monitor", ["close", "intrabar"])
def test_nothing_fills_outside_the_session(engine, monitor):
    settings = {"session": "09:00-16:00", "flat_by_close": False, "monitor": monitor, "window": 60}
    trades = ox.backtest(at_hours(range(6, 20), 60), engine=engine, **settings).trades
    assert len(trades) > 10
    assert set(pd.concat([trades["entry_time"], trades["exit_time"]]).dt.hour) <= set(range(9, 16))


@engines
@pytest.mark.parametrize(
    "hours",
    [
        (9.5, 10, 11, 12, 13, 14, 15),  # a short first bar
        (9.5, 9.55, 9.75, 10, 12, 14),  # several
        (9.5, 10.5, 11.5, 12.5, 13.5, 14.5, 15.5),  # a short last bar
        (9.5, 10, 10.5, 11, 11.5, 12, 12.5),  # bars that stop long before the end
    ],
)
def test_flat_by_close_holds_nothing_overnight(engine, hours):
    trades = ox.backtest(at_hours(hours), session="09:30-16:00", window=60, engine=engine).trades
    assert len(trades) > 10
    assert (trades["entry_time"].dt.date == trades["exit_time"].dt.date).all()


def test_a_night_that_could_not_be_avoided_is_reported():
    bars = at_hours(range(9, 16)).tz_localize("Asia/Tokyo").assign(volume=1e9)
    bars.loc[(bars.index.hour == 15) & (bars.index.day_of_week == 2), "volume"] = 0.0
    result = ox.backtest(bars, session="09:00-16:00", window=60, engine="fast")
    nights = (result.trades["entry_time"].dt.date != result.trades["exit_time"].dt.date).sum()
    assert result.to_dict(luck=0)["performance"]["held_overnight"] == nights > 1
    assert f"{nights} trades stayed open overnight" in result.summary(luck=0)


@engines
def test_flat_by_close_holds_without_the_second_last_bar(engine):
    bars = at_hours(range(9, 16))
    bars = bars[(bars.index.hour != 14) | (bars.index.day_of_week != 2)]
    trades = ox.backtest(bars, session="09:00-16:00", window=60, engine=engine).trades
    assert (trades["exit_time"].dt.day_of_week == 2).sum() > 3
    assert (trades["entry_time"].dt.date == trades["exit_time"].dt.date).all()


@engines
def test_a_stop_touched_on_the_entry_bar_leaves_at_the_next_open(engine):
    bars = script(98.5, (98.8, 99.2, 97.0, 99.0), (99.1, 105, 99, 100))
    trades = ox.backtest(bars, engine=engine, monitor="intrabar", **KNOWN).trades
    assert trades[["exit_reason", "exit_fill"]].to_numpy().tolist() == [["stop", 99.1]]


@engines
def test_the_stop_watches_the_lots_that_are_held(engine):
    # One contract against one, for a hedge of 0.6. Both legs then move with the model's spread
    # unchanged, and the position loses 0.4 of the second leg's fall.
    b = script(100, 100, 96, 96, 96)
    a = script(98.5, 98.5, 98.5, 98.5, 98.5) + 0.6 * b
    settings = {"hedge": 0.6, "lot_size": 1, "multiplier": 500, "max_exposure": 20, **KNOWN}
    rising = (200 - b["close"], a["close"] + 1.2 * (100 - b["close"]))[::-1]
    (trade,) = ox.backtest(*rising, engine=engine, **settings).trades.itertuples()
    assert (trade.size, trade.size_b, trade.exit_reason) == (1, -1, "stop")
    assert trade.pnl == pytest.approx(-500 * 0.4 * 4)


@engines
def test_per_share_costs_and_lots_go_by_quoted_shares(engine):
    quoted = ox.simulate(900, half_life=4, seed=1)["close"]
    settings = {"fee": 0.01, "bid_ask": 0.05, "lot_size": 100, "tick_size": 0.25, "engine": engine}
    plain = ox.backtest(quoted, **settings).trades
    split = ox.backtest(pd.DataFrame({"Close": quoted, "Adj Close": quoted / 4}), **settings).trades
    assert len(plain) > 10
    assert split["costs"].tolist() == pytest.approx(plain["costs"].tolist())
    assert split["size"].tolist() == pytest.approx((4 * plain["size"]).tolist())


@engines
def test_a_minimum_commission_is_planned_for(engine):
    bars = script(98.5, 98.5, 100, 100)
    (trade,) = ox.backtest(bars, engine=engine, min_commission=50, **KNOWN).trades.itertuples()
    assert trade.costs == 100
    assert trade.size * 1.5 + 100 == pytest.approx(1000, rel=0.01)  # the loss at the stop
    assert ox.backtest(bars, engine=engine, min_commission=400, **KNOWN).trades.empty


def test_a_hooks_take_replaces_the_zscore_rules_moving_one():
    class Near(OUStrategy):
        def adjust_plan(self, plan):
            return plan.replace(take=0.2)

    bars = ox.simulate(1200, half_life=5, seed=3)
    trades = ox.backtest(bars, rule="zscore", strategy=Near).trades
    same = ox.backtest(bars, rule="fixed", take=0.2, horizon=20).trades
    assert len(trades) > 10
    assert trades["exit_time"].tolist() == same["exit_time"].tolist()
    assert trades["forecast_mean"].tolist() == pytest.approx(same["forecast_mean"].tolist())
