"""Every entry point warns of a setting that the chosen rule or estimator does not read."""

import warnings

import backtrader as bt
import pytest

import ou_exits as ox
from ou_exits.backtrader import OUIndicator, OUStrategy
from ou_exits.paper import paper_trade

BARS, UNIVERSE = ox.simulate(400), ox.simulate_universe(3, 600)


def in_cerebro(add, what, **settings):
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(bt.feeds.PandasData(dataname=BARS[:30]))
    getattr(cerebro, add)(what, **settings)
    cerebro.run()


CALLS = {
    "backtest": lambda **given: ox.backtest(BARS, **given),
    "portfolio": lambda **given: ox.portfolio(UNIVERSE, ["S1"], **given),
    "levels": lambda **given: ox.levels(BARS, **given),
    "calibrate": lambda **given: ox.calibrate(BARS, **given),
    "study": lambda **given: ox.study(
        UNIVERSE["S1"], grid={"entry": [0, 1]}, check_bars=0, **given
    ),
    "scan": lambda **given: ox.scan(UNIVERSE, **given),
    "paper_trade": lambda **given: paper_trade(BARS[:70], journal="run.db", pace=0, **given),
    "OUStrategy": lambda **given: in_cerebro("addstrategy", OUStrategy, **given),
    "OUIndicator": lambda **given: in_cerebro("addindicator", OUIndicator, **given),
}


@pytest.mark.parametrize("name", CALLS)
def test_it_warns_once(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        CALLS[name](preset="adaptive", window=100)
    assert sum("window=100 is ignored" in str(each.message) for each in caught) == 1
