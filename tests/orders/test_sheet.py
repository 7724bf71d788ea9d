"""Order sheets on prices cut at many dates, against what the whole backtest went on to do."""

import dataclasses
import itertools

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.book.mandate import single_mandate
from ou_exits.marketdata import load_market
from ou_exits.orders.clock import Clock
from ou_exits.orders.sheet import order_sheet, trade_to_end
from ou_exits.portfolios import open_portfolio, trade_portfolio
from tests.worlds import KNOWN, pair, script, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::ou_exits.OUExitsWarning")

BARS = with_gaps(ox.simulate(400, half_life=4, ohlc=True, seed=4), seed=1, size=0.2)
A, B = pair(400, seed=4, half_life=4)
WIDE = pd.DataFrame({"A": A, "B": B, "C": B + BARS["close"] - 100.0, "D": BARS["close"]})
HOLED = WIDE.copy()
HOLED.iloc[5::17, 1] = HOLED.iloc[330:, 2] = np.nan
SPREADS = [("A", "B"), ("C", "B"), {"C": 1, "B": -1, "D": -1}, "D"]


def opened(prices, spreads=None, **changes):
    return open_portfolio(prices, ox.Settings(**{"preset": "adaptive"} | changes), spreads)


def sheet_at(bars, market, settings, mandate, **options):
    cut = dataclasses.replace(market, legs=tuple(leg.iloc[:bars] for leg in market.legs))
    return order_sheet(*trade_to_end(cut, settings, mandate), cut, **options)


def figures_at(*arguments, **options):
    return sheet_at(*arguments, **options).figures


def sizes(figures):
    signs = {"buy": 1, "sell": -1}
    return {x["instrument"]: signs[x["side"]] * x["quantity"] for x in figures["orders"]}


def scripted(*bars, name="X", **changes):
    market = load_market(bars[0] if isinstance(bars[0], pd.DataFrame) else script(*bars))
    market, settings = dataclasses.replace(market, names=(name,)), ox.Settings(**KNOWN | changes)
    return len(market.legs[0]), market, settings, single_mandate(market.names, settings)


@pytest.fixture
def no_triggers(monkeypatch):
    monkeypatch.setattr("ou_exits.orders.sheet.entry_prices", lambda *_: [])


BOOKS = {
    "one": ({"X": BARS}, ["X"], {"commission": 0.0002}),
    "classic pair": (
        WIDE,
        [("A", "B")],
        {"preset": "classic", "window": 60, "entry": 0.5, "max_pvalue": 1},
    ),
    "shared legs, holes and an end": (HOLED, SPREADS, {"max_absent": 3, "max_exposure": 3}),
    "chosen": (
        ox.simulate_universe(12, 400, reverting=1.0, half_life=3, seed=2),
        None,
        {"formation": 126, "reselect": 60},
    ),
}


@pytest.mark.parametrize("book", BOOKS)
def test_the_orders_are_the_backtests_next_fills(book, no_triggers):
    prices, spreads, changes = BOOKS[book]
    given = opened(prices, spreads, lot_size=1, **changes)
    fills = trade_portfolio(*given).fills.query("not written_off")
    closes, seen = pd.concat([leg["close"] for leg in given[0].legs], axis=1), 0
    for bars in range(360, 400, 2) if book == "chosen" else range(300, 360):
        if closes.iloc[bars].isna().to_numpy()[1:2].any() or bars in range(330, 334):
            continue  # nobody could know that a leg would not trade
        filled = fills[fills["time"] == closes.index[bars]]
        expected = dict(zip(filled["instrument"], filled["size"], strict=True))
        assert sizes(figures_at(bars, *given)) == pytest.approx(expected), bars
        seen += len(expected)
    assert seen >= 8


def test_without_lots_the_orders_are_whole_and_leave_no_remainder(no_triggers):
    given = opened(WIDE, SPREADS, max_exposure=3)
    positions, held = trade_portfolio(*given).positions, pd.Series(0, WIDE.columns)
    for bars in range(40, 160):
        orders = sizes(figures_at(bars, *given))
        assert all(isinstance(size, int) for size in orders.values())
        held = held.add(pd.Series(orders, dtype=int), fill_value=0)
        assert (held - positions.iloc[bars]).abs().max() <= 0.5
    assert positions.iloc[40:160].any().all()


@pytest.mark.parametrize(
    "changes", [{}, {"log_prices": True}, {"preset": "classic", "window": 60, "max_pvalue": 0.5}]
)
@pytest.mark.parametrize("names", [["D"], ["A", "B"]])
def test_a_close_just_past_a_trigger_enters_and_one_just_short_does_not(names, changes):
    given, tried = opened(WIDE, [names], **changes), 0
    for bars in range(300, 400, 3):
        if tried >= 4:
            break
        for trigger in figures_at(bars, *given)["triggers"]:
            ends = [(trigger["price"], 1)] + [(trigger["limit"], -1)] * bool(trigger["limit"])
            for (level, inward), past in itertools.product(ends, (1, -1)):
                prices = WIDE[names].iloc[: bars + 1].copy()
                prices.iloc[-1] = prices.iloc[-2]
                way = past if trigger["when"] == "above" else -past
                prices.iloc[-1, 0] = level + inward * way * 0.001
                desk, _ = trade_to_end(*opened(prices, [names], **changes))
                wanted = desk.book.state.legs["wanted"][0, 0] * (trigger["side"] == "long" or -1)
                assert (wanted > 0) == (past > 0)
            tried += 1
    assert tried >= 4


def test_a_sheet_leaves_the_desk_as_it_was():
    given = opened(WIDE[:300], SPREADS, target_volatility=0.1)
    desk, chunk = trade_to_end(*given)
    arrays = [*desk.book.state, desk.observer.lives, desk.observer.tape.listings]
    arrays += [array for each in desk.observer.estimators for array in each.state.values()]
    before = [array.tobytes() for array in arrays]
    assert order_sheet(desk, chunk, given[0]).figures["triggers"]
    assert before == [array.tobytes() for array in arrays]


@pytest.mark.parametrize("log_prices", [False, True])
def test_a_pair_leaves_where_the_sheet_said_that_it_would(log_prices):
    changes = {"preset": "classic", "rule": "fixed", "window": 60, "log_prices": log_prices}
    quoted = {"A": WIDE["A"] * 3.0, "B": WIDE["B"] * 1.2}
    frames = {x: pd.DataFrame({"close": quoted[x], "adj close": WIDE[x]}) for x in "AB"}
    given = opened(frames, [("A", "B")], lot_size=1, **changes)
    entry = trade_portfolio(*given).trades.query("bars_held > 2")["entry_time"].iloc[-1]
    bars = WIDE.index.get_loc(entry) + 1
    (position,) = figures_at(bars, *given)["positions"]
    assert position["legs"][0]["price"] == pytest.approx(quoted["A"][entry])
    side, slope = position["side"] == "long" or -1, position["legs"][1]["slope"]
    for kind, way in (("stop", -side), ("take", side)):
        for past in (1, -1):
            level = position[f"{kind}_price"] + slope * 0.05 + way * past * 0.002
            moved = {name: frame.iloc[: bars + 1].copy() for name, frame in frames.items()}
            moved["A"].iloc[-1] = level, level / 3.0
            moved["B"].iloc[-1] = moved["B"].iloc[-2] + [0.05, 0.05 / 1.2]
            then = figures_at(bars + 1, *opened(moved, [("A", "B")], lot_size=1, **changes))
            assert then["positions"][0]["exit_reason"] == (kind if past > 0 else None)


def test_risk_and_last_day():
    new = figures_at(*scripted(98.0, fee=0.05, risk=0.0016, lot_size=1))["positions"][0]
    assert (new["status"], new["legs"][0]["size"], new["stop_price"]) == ("new", 100, 96.5)
    assert new["at_risk"] == pytest.approx(160.0)
    (trade,) = ox.backtest(script(*[98.0] * 12), engine="fast", **KNOWN).trades.itertuples()
    for held in range(1, 10):
        position = figures_at(*scripted(*[98.0] * held))["positions"][0]
        assert (position["last_day"], trade.exit_reason) == (trade.exit_time, "horizon")


def test_resting_orders_are_told_from_exits_at_the_close():
    resting = sheet_at(*scripted(98.0, 98.2, monitor="intrabar")).summary()
    assert "a sell stop order rests at 96.5." in resting
    assert "a sell limit order rests at 99." in resting
    assert "if X closes at or above 103.5." in sheet_at(*scripted(102.0, 102.0)).summary()


@pytest.mark.parametrize(
    ("step", "sold"), [(1.02, 600), (2.0, 1200), (1.5 * 1.01, 900), (0.125, 75), (1.16, 600)]
)
def test_shares_change_with_a_split_but_not_with_a_dividend(step, sold):
    bars = script(98.0, 98.0, 98.0, 99.5)
    quoted = bars.mul([step] * (len(bars) - 2) + [1.0] * 2, axis=0)
    length, *given = scripted(
        quoted.assign(adj_close=bars["close"]), lot_size=100, risk=0.0095 * step, max_exposure=9
    )
    (bought,) = figures_at(length - 3, *given)["orders"]
    assert (bought["quantity"], bought["price"]) == (600, pytest.approx(98.0 * step))
    assert sizes(figures_at(length, *given)) == {"X": -sold}


def test_with_holdings_only_the_difference_is_listed():
    holding = scripted(98.0, 98.0, risk=0.0015)
    assert sizes(figures_at(*holding)) == sizes(figures_at(*holding, held={"x": 100})) == {}
    assert sizes(figures_at(*holding, held={})) == {"X": 100}
    figures = figures_at(*holding, held={"X": 130, "TSLA": 5})
    assert sizes(figures) == {"X": -30}
    assert figures["orders"][0]["reason"] == "you hold 130, the strategy 100"
    assert "left alone: TSLA" in figures["warnings"][-1]
    assert sizes(figures_at(*scripted(98.0, 98.0, 99.5), held={})) == {}


def test_sizes_for_another_equity_stay_put_while_the_trade_lasts():
    for bars in ([98.0], [98.0, 98.0, 97.0]):
        given = scripted(*bars, risk=0.015, lot_size=10, max_exposure=2)
        assert sizes(figures_at(*given, held={}, equity=25_900.0)) == {"X": 250}


def test_what_whole_units_cannot_give_is_said_or_traded_in_parts():
    future = figures_at(*scripted(98.0, multiplier=500, max_exposure=9))
    assert sizes(future) == {"X": 1}
    assert "wants 1.33 of X" in future["warnings"][-1]
    assert sizes(figures_at(*scripted(98.0, cash=100))) == {"X": 0.6667}


def test_a_leg_that_has_ended_gets_no_order():
    prices = pd.DataFrame({"X": script(*[98.0] * 6)["close"], "Y": 100.0})
    prices.iloc[-3:, 0] = np.nan
    given = opened(prices, ["X", "Y"], **KNOWN, preset="classic", max_absent=3)
    assert "price of X is stale" in figures_at(len(prices) - 1, *given)["warnings"][-1]
    figures = figures_at(len(prices), *given)
    assert (sizes(figures), "have ended" in figures["warnings"][-1]) == ({}, True)


HOURS = pd.date_range("2024-02-05", "2024-03-09", freq="h", tz="America/New_York")
HOURS = HOURS[(HOURS.day_of_week < 5) & (HOURS.hour >= 10) & (HOURS.hour < 16)]
WEEKDAYS = pd.bdate_range("2024-01-01", "2024-03-08").drop("2024-02-19")  # ends on a Friday


@pytest.mark.parametrize(
    ("index", "following", "fresh", "stale"),
    [
        (WEEKDAYS, "2024-03-11", "2024-03-11 23:00", "2024-03-12 08:00"),
        (pd.date_range("2024-01-01", "2024-03-08"), "2024-03-09", "2024-03-09 23:00", "2024-03-10"),
        (HOURS, "2024-03-11 10:00", "2024-03-11 10:59", "2024-03-11 11:00"),
        (
            pd.date_range("2023", "2024-03-08", freq="W-FRI"),
            "2024-03-15",
            "2024-03-14",
            "2024-03-23",
        ),
    ],
)
def test_the_clock_knows_the_markets_hours(index, following, fresh, stale):
    clock = Clock(index)
    following, fresh, stale = (pd.Timestamp(x, tz=index.tz) for x in (following, fresh, stale))
    assert (clock.after(1), clock.missing(fresh), clock.missing(stale)) == (following, 0, 1)


def test_an_exit_that_is_paced_by_volume_is_listed_a_part_at_a_time():
    bars = script(*[98.0] * 7, *[99.5] * 12).assign(volume=[1e5] * 13 + [1.0] * 18)
    given = opened(
        {"X": bars}, ["X"], **KNOWN, preset="classic", lot_size=1, max_participation=0.005
    )
    fills = trade_portfolio(*given).fills
    assert (fills["size"] < 0).sum() > 1
    for fill in fills.itertuples():
        assert sizes(figures_at(bars.index.get_loc(fill.time), *given)) == {"X": fill.size}


def test_the_sheet_gives_holdings_a_forecast_and_a_word_on_costs():
    given = opened(WIDE, [["A", "B"], ["D"]], commission=0.0)
    sheets = (figures_at(bars, *given) for bars in range(300, 400))
    figures = next(x for x in sheets if any(each["status"] == "new" for each in x["positions"]))
    for order in figures["orders"]:
        assert figures["holdings"].get(order["instrument"], 0) == order["target"]
    notes = " ".join(figures["notes"])
    assert "The forecast for what is new is" in notes
    assert "No costs were stated" in notes
