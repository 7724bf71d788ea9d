"""OUPortfolio in a user's Cerebro."""

import pickle

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.backtrader import OUPortfolio
from tests.backtrader.cerebro import LiveFeed, build, build_named, run, taped
from tests.book.books import random_book, universe
from tests.worlds import assert_same_run

pytestmark = pytest.mark.filterwarnings("ignore::ou_exits.OUExitsWarning")
FRAMES = universe(4, 300, seed=1)
SPREADS = [("A", "B"), ("C", "B"), ("A", "C", "D")]


def same_book(result, expected):
    pd.testing.assert_frame_equal(result.fills, expected.fills, rtol=1e-9, atol=1e-8)
    assert_same_run(result, expected)


@pytest.mark.parametrize("seed", range(9))
def test_a_random_book_gives_the_fast_engines_fills_and_the_brokers_value(seed):
    frames, keywords = random_book(seed)
    options = [{}, {"runonce": False}, {"preload": False}][seed % 3]
    cerebro = build_named(dict(reversed(frames.items())), **options)
    result, tape = taped(cerebro, OUPortfolio, **keywords)
    same_book(result, ox.portfolio(frames, **keywords))
    assert cerebro.broker.getvalue() == pytest.approx(result.equity.iloc[-1], rel=1e-9)
    assert {order.getstatusname() for order in tape.orders.values()} <= {
        "Completed",
        "Canceled",
        "Accepted",
    }
    for name, held in result.positions.iloc[-1].items():
        assert cerebro.broker.getposition(cerebro.datasbyname[name]).size == pytest.approx(held)


@pytest.mark.parametrize("feed", [bt.feeds.PandasData, LiveFeed])
def test_the_default_is_adaptive_on_any_feed(feed):
    result = run(build_named(FRAMES, feed), OUPortfolio, spreads=SPREADS, commission=1e-4)
    assert result.settings.preset == "adaptive"
    assert len(result.trades) > 10
    same_book(result, ox.portfolio(FRAMES, SPREADS, commission=1e-4))


@pytest.mark.parametrize("options", [{}, {"preload": False}])
def test_without_spreads_it_chooses_its_own(options):
    closes = ox.simulate_universe(10, 700, reverting=0.8, half_life=3)
    closes.iloc[:100, 0] = closes.iloc[600:, 1] = np.nan
    frames = {name: closes[name].dropna() for name in closes}
    keywords = {"formation": 250, "reselect": 60, "commission": 1e-4}
    result = run(build_named(frames, **options), OUPortfolio, **keywords)
    assert len(result.trades) > 10
    same_book(result, ox.portfolio(closes, **keywords))


@pytest.mark.parametrize("options", [{}, {"preload": False}])
def test_feeds_that_stamp_a_day_at_its_start_and_at_its_end_share_its_bar(tmp_path, options):
    cerebro = build_named({name: FRAMES[name] for name in "ACD"}, **options)
    FRAMES["B"].to_csv(path := str(tmp_path / "b.csv"), date_format="%Y-%m-%d")
    feed = bt.feeds.GenericCSVData(dataname=path, dtformat="%Y-%m-%d", openinterest=-1)
    cerebro.adddata(feed, name="B")
    same_book(run(cerebro, OUPortfolio, spreads=SPREADS), ox.portfolio(FRAMES, SPREADS))


def test_the_brokers_terms_by_feed_size_a_spread_in_contracts():
    spread = [{"A": 2, "B": -3}]
    cerebro = build_named(FRAMES)
    cerebro.broker.setcommission(0.5, margin=1.0, mult=15, name="A")
    cerebro.broker.setcommission(0.2, margin=1.0, mult=10, name="B")
    terms = {"A": ox.Instrument(multiplier=15, fee=0.5), "B": ox.Instrument(multiplier=10, fee=0.2)}
    expected = ox.portfolio(FRAMES, spread, instruments=terms, lot_size=1)
    assert len(expected.trades) > 3
    same_book(run(cerebro, OUPortfolio, spreads=spread, lot_size=1), expected)


def test_hooks_see_each_spread_and_a_late_feeds_indicator_holds_up_only_its_own():
    class Picky(OUPortfolio):
        def __init__(self):
            self.average = bt.ind.SMA(self.dnames["D"], period=150)

        def allow_entry(self, plan):
            return plan.spread != "C/B"

    frames = FRAMES | {"D": FRAMES["D"][50:]}
    trades = run(build_named(frames), Picky, spreads=SPREADS).trades
    first = trades.groupby("spread")["signal_time"].min()
    assert set(first.index) == {"A/B", "A/C/D"}
    assert first["A/B"] < frames["D"].index[149] <= first["A/C/D"]


def test_close_leaves_the_trades_with_a_leg_in_that_feed():
    class Wary(OUPortfolio):
        def next(self):
            super().next()
            self.close("D")

    trades = run(build_named(FRAMES), Wary, spreads=SPREADS).trades
    assert set(trades.query("exit_reason == 'manual'")["spread"]) == {"A/C/D"}
    assert trades.query("spread == 'A/C/D'")["bars_held"].max() == 1


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"spreads": [("EWA", "EWX")]}, "'EWX', which the prices lack. Did you mean"),
        ({"spreads": ["EWA"], "instruments": {"GLB": ox.Instrument()}}, "Did you mean 'GLD'"),
        ({"spreads": [("EWA", "EWA")]}, "cancel"),
        ({"spreads": []}, "must list some spreads"),
        ({"spread": ["EWA"]}, "Did you mean 'spreads'"),
    ],
)
def test_mistakes_are_named(params, message):
    with pytest.raises(ox.OUExitsError, match=message):
        run(build_named({"EWA": FRAMES["A"], "GLD": FRAMES["B"]}), OUPortfolio, **params)


@pytest.mark.parametrize("spreads", [None, [("A", "B")]])
def test_feeds_need_names(spreads):
    with pytest.raises(ox.SettingsError, match="name="):
        run(build(FRAMES["A"], FRAMES["B"]), OUPortfolio, spreads=spreads)


def test_optstrategy_sweeps_lists_of_spreads():
    cerebro = build_named(FRAMES, maxcpus=1)
    cerebro.optstrategy(OUPortfolio, spreads=[SPREADS[:1], SPREADS[1:]], commission=1e-4)
    for (each,) in pickle.loads(pickle.dumps(cerebro.run())):
        same_book(each.analyzers.ou.result, ox.portfolio(FRAMES, each.p.spreads, commission=1e-4))
