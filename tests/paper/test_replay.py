"""A replay is the backtest, however often it is stopped."""

import gc
import json
import time
import weakref

import backtrader as bt
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.backtrader import OUStrategy
from ou_exits.paper import paper_status, paper_trade
from ou_exits.settings import RULES
from tests.paper.helpers import (
    BUSY,
    COSTS,
    assert_identical,
    column,
    contents,
    one_by_one,
    prices,
    rows,
    trade_until,
)
from tests.worlds import pair, with_gaps


def _hourly():
    bars = prices(400, freq="h")
    stamps = pd.date_range("2024-03-01", periods=len(bars), freq="h", tz="America/New_York")
    return bars.set_axis(stamps)  # the clocks change on the 10th


def _thin():
    bars = prices().assign(volume=100.0)
    bars.loc[bars.index[2::3], "volume"] = 0.0
    return bars


def _mismatched():
    a, b = pair(300, seed=2)
    return a.drop(a.index[50::17]), b.drop(b.index[45::23])


CASES = {
    "plain": lambda: ([prices()], BUSY),
    "costs": lambda: ([prices()], BUSY.replace(**COSTS, multiplier=5, lot_size=1, log_prices=True)),
    "intrabar": lambda: ([with_gaps(prices(), 1)], BUSY.replace(**COSTS, monitor="intrabar")),
    "session": lambda: ([_hourly()], BUSY.replace(**COSTS, session="04:00-20:00")),
    "pair": lambda: (_mismatched(), BUSY.replace(**COSTS)),
    "adaptive": lambda: ([prices(400)], ox.Settings(preset="adaptive", **COSTS)),
    "adaptive pair": lambda: (_mismatched(), ox.Settings(preset="adaptive", commission=1e-5)),
    "no volume": lambda: ([_thin()], BUSY.replace(**COSTS)),
    "zscore": lambda: (_mismatched(), BUSY.replace(rule="zscore", hedge=1.5, lot_size=(1, 2))),
}


@pytest.mark.parametrize("case", CASES)
def test_replay_is_exactly_the_backtest(case, journal):
    legs, settings = CASES[case]()
    expected = ox.backtest(*legs, settings=settings)
    result = paper_trade(*legs, journal=journal, settings=settings)
    assert len(expected.trades) >= 8
    assert_identical(result, expected)
    assert paper_status(journal).to_dict(luck=0) == expected.to_dict(luck=0) | {"engine": "paper"}


@pytest.mark.parametrize("case", [case for case in CASES if case not in ("no volume", "adaptive")])
def test_stopping_in_every_phase_changes_nothing(case, journal, tmp_path):
    legs, settings = CASES[case]()
    legs = [leg.loc[: legs[0].index[130]] for leg in legs]
    paper_trade(*legs, journal=tmp_path / "unbroken.db", settings=settings)
    expected, seen, done = contents(tmp_path / "unbroken.db"), [], 0

    def new_situation(now):
        """Each kind of decision twice, the first bars, and the ends of the window's blocks."""
        seen.append(now.decision)
        return seen.count(now.decision) <= 2 or now.bars % (settings.window - 1) < 3

    while done < len(expected["bars"]):
        done = len(trade_until(new_situation, *legs, journal=journal, settings=settings).equity)
    assert {"enter", "hold"} <= {decision.partition("_")[0] for decision in seen}
    assert contents(journal) == expected


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("case", ["intrabar", "pair"])
def test_every_rule_trades_as_in_the_backtest_through_a_restart(rule, case, journal):
    legs, settings = CASES[case]()
    legs, settings = [leg.loc[: legs[0].index[150]] for leg in legs], settings.replace(rule=rule)
    options = {"journal": journal, "settings": settings}
    stopped = trade_until(lambda now: now.position, *legs, **options)
    result = paper_trade(*legs, **options)
    assert len(stopped.trades) < len(result.trades)
    assert_identical(result, ox.backtest(*legs, settings=settings))


def test_no_live_order_fills_on_a_bar_on_which_nothing_traded(journal):
    paper_trade(one_by_one(_thin()[:150], 70), journal=journal, settings=BUSY)
    fills = rows(journal, "SELECT volume, arrival FROM fills JOIN bars USING (bar)")
    assert set(fills) == {(100.0, "live")}


def test_a_grown_file_continues_and_a_finished_run_only_reports(journal, tmp_path):
    path, bars = tmp_path / "prices.csv", prices()
    bars[:170].to_csv(path)
    paper_trade(path, journal=journal, settings=BUSY)
    bars.to_csv(path)
    assert_identical(
        paper_trade(path, journal=journal, settings=BUSY), ox.backtest(path, settings=BUSY)
    )
    before = journal.read_bytes()
    assert len(paper_trade(path, journal=journal, settings=BUSY).equity) == len(bars)
    assert journal.read_bytes() == before


def test_orders_and_fills_add_up_to_the_trades(journal):
    result = paper_trade(prices(), journal=journal, settings=BUSY, monitor="intrabar")
    orders = rows(journal, "SELECT DISTINCT kind, status FROM orders WHERE status != 'open'")
    resting = {(kind, status) for kind in ("stop", "limit") for status in ("filled", "cancelled")}
    assert set(orders) == {("market", "filled"), *resting}
    money = column(journal, "-size * price - costs", "fills")
    pnl = [money[2 * i] + money[2 * i + 1] for i in range(len(result.trades))]
    assert pnl == pytest.approx(result.trades["pnl"].tolist())
    early = "SELECT * FROM fills JOIN orders ON order_id = orders.id WHERE fills.bar <= orders.bar"
    assert not rows(journal, early)
    assert rows(journal, "SELECT min(json_valid(json)) FROM trades") == [(1,)]


def test_snapshots_agree_with_the_report(journal):
    shown = []
    result = paper_trade(prices(), journal=journal, settings=BUSY, on_bar=shown.append)
    trades = result.trades
    assert [now.equity for now in shown] == result.equity.tolist()
    assert shown[-1].realized_mean == pytest.approx(trades["pnl_scaled"].mean())
    assert shown[-1].forecast_mean == pytest.approx(trades["forecast_mean"].mean())
    assert [now.closed[0] for now in shown if now.closed] == trades["exit_reason"].tolist()
    for now in shown:
        if held := now.position:
            assert (held.to_stop <= 0) == (now.decision == "exit_stop")
            assert (held.to_take <= 0) == (now.decision == "exit_take")
            assert held.bars_left > 0 or now.decision.startswith("exit")
            assert held.bars_left == 0 or now.decision != "exit_horizon"
    assert "exit_horizon" in {now.decision for now in shown}


class AboveAverage(OUStrategy):
    def __init__(self):
        super().__init__()
        self.average = bt.ind.SMA(period=50)

    def allow_entry(self, plan):
        return self.average[0] > self.data.close[-20]

    def notify_trade(self, trade):
        assert trade.isclosed == (not self.position)


class Sized(OUStrategy):
    """It has params of its own, and reads the broker."""

    params = (("window", 50), ("monitor", "intrabar"), ("max_loss", 1.0))

    def start(self):
        self.setsizer(bt.sizers.PercentSizer(percents=10))

    def adjust_plan(self, plan):
        return plan.replace(take=0.8 if self.broker.getvalue() > 100_000 else 0.6)


@pytest.mark.parametrize("strategy", [AboveAverage, Sized])
def test_a_subclass_keeps_its_hooks_and_indicators_through_a_restart(strategy, journal):
    options = {"settings": BUSY.replace(**COSTS), "strategy": strategy}
    trade_until(lambda now: now.bars > 120 and now.position, prices(), journal=journal, **options)
    result = paper_trade(prices(), journal=journal, **options)
    assert (result.to_dict(luck=0)["blocked"]["filter"] > 0) == (strategy is AboveAverage)
    expected = ox.backtest(prices(), **options)
    exact = strategy is AboveAverage  # a sizer sees the broker's own sum of the cash
    pd.testing.assert_frame_equal(result.trades, expected.trades, check_exact=exact, rtol=1e-11)
    assert result.equity.tolist() == pytest.approx(expected.equity.tolist(), rel=1e-13)
    assert paper_status(journal).settings == expected.settings


def test_a_subclass_whose_params_are_edited_keeps_its_position(journal):
    options = {"journal": journal, "settings": BUSY}
    before = trade_until(lambda now: now.position, prices(), strategy=Sized, **options)
    edited, shown = type("Sized", (Sized,), {"params": (("window", 70),)}), []
    result = paper_trade(prices(), strategy=edited, on_bar=shown.append, **options)
    assert shown[0].position
    assert result.equity[: len(before.equity)].equals(before.equity)
    assert shown[-1].theta == pytest.approx(ox.calibrate(prices(), window=70)["theta"].iloc[-1])


def test_pace_spaces_the_bars_after_the_window(journal):
    times = []
    paper_trade(
        prices(46),
        journal=journal,
        settings=BUSY,
        pace=0.03,
        on_bar=lambda _: times.append(time.monotonic()),
    )
    assert times[-1] - times[0] >= 5 * 0.03


@pytest.mark.parametrize("strategy", [None, type("Plain", (OUStrategy,), {})])
def test_nothing_piles_up(strategy, journal):
    counts = {}

    def count(now):
        if now.bars in (200, 800):
            gc.collect()
            # sqlite3 keeps weak references to up to 200 past cursors.
            counts[now.bars] = sum(type(each) is not weakref.ref for each in gc.get_objects())

    options = {"settings": BUSY, "monitor": "intrabar", "on_bar": count, "strategy": strategy}
    assert len(paper_trade(prices(800), journal=journal, **options).trades) > 60
    assert counts[800] - counts[200] < 75
    assert len(json.loads(contents(journal)["state"][0][0])["orders"]["working"]) <= 2
