"""Refused and partial orders never leave a naked leg or a double exit."""

import backtrader as bt
import numpy as np
import pytest

import ou_exits as ox
from ou_exits.backtrader import OUStrategy
from tests.backtrader.cerebro import build, run
from tests.worlds import KNOWN, pair, script


class Watched(OUStrategy):
    def start(self):
        self.env.held = []

    def next(self):
        self.env.held.append([self.getposition(feed).size for feed in self.datas])
        super().next()


class Refusing(bt.brokers.BackBroker):
    params = (("refuse", None),)

    def transmit(self, order, check=True):
        if not self.p.refuse(order):
            return super().transmit(order, check)
        order.reject()
        self.notify(order)
        return order


def trade_with(cerebro, **params):
    result = run(cerebro, Watched, **params)
    held, trades = np.array(cerebro.held), result.trades
    index = result.equity.index
    for trade in trades.itertuples():
        during = held[index.get_loc(trade.entry_time) : index.get_loc(trade.exit_time) + 1]
        assert (during[:, 0] * (1 if trade.side == "long" else -1) >= 0).all()
        assert not during[-1].any()
    if len(trades):
        last = trades["exit_time"].iloc[-1]
        assert result.equity[last] == pytest.approx(100_000 + trades["pnl"].sum(), rel=1e-9)
    return result, held


def refusing(legs, refuse):
    cerebro = build(*legs)
    cerebro.setbroker(Refusing(cash=100_000, refuse=refuse))
    return cerebro


@pytest.mark.parametrize("leg", [0, 1])
def test_an_orphan_leg_is_unwound_on_the_next_bar(leg):
    cerebro = refusing(pair(700, seed=1), lambda order: order.data is cerebro.datas[leg])
    result, _ = trade_with(cerebro, commission=1e-4)
    assert set(result.trades["exit_reason"]) == {"unwind"}
    assert set(result.trades["bars_held"]) == {1}
    assert "unwind" in result.summary()


@pytest.mark.parametrize("seed", range(4))
def test_orders_refused_at_random(seed):
    rng = np.random.default_rng(seed)
    result, _ = trade_with(refusing(pair(900, seed), lambda _: rng.random() < 0.3), fee=0.01)
    assert {"unwind", "take"} <= set(result.trades["exit_reason"])


def test_a_buy_beyond_the_cash_is_counted_as_refused():
    cerebro = build(script(98.0, (99.5, 99.5, 99.5, 99.5), 99.5))
    result, held = trade_with(cerebro, **KNOWN, risk=1, max_exposure=1)
    assert not held.any()
    assert result.to_dict()["blocked"]["refused"] == 1


def test_a_losing_short_is_covered_even_without_the_cash():
    result, _ = trade_with(build(script(102, 102, 130, 130, 130)), **KNOWN, risk=1, max_exposure=50)
    assert result.trades["exit_reason"].tolist() == ["ruin"]


def thin(bars, seed, most):
    return bars.assign(volume=np.random.default_rng(seed).integers(0, 4, len(bars)) * most / 3)


@pytest.mark.parametrize("monitor", ["close", "intrabar"])
def test_partial_fills_of_one_instrument(monitor):
    cerebro = build(thin(ox.simulate(1500, half_life=5, seed=2, ohlc=True), 2, 400))
    cerebro.broker.set_filler(bt.broker.fillers.FixedBarPerc(perc=100))
    result, _ = trade_with(cerebro, monitor=monitor, commission=1e-4)
    assert len(result.trades) > 20


@pytest.mark.parametrize("lot_size", [0, 1])
def test_partial_fills_of_a_pair_are_trimmed_to_the_hedge(lot_size):
    legs = [thin(ox.read_bars(leg), seed, 150) for seed, leg in enumerate(pair(1500, seed=3))]
    cerebro = build(*legs)
    cerebro.broker.set_filler(bt.broker.fillers.FixedBarPerc(perc=100))
    result, held = trade_with(cerebro, hedge=1.5, lot_size=lot_size)
    long_ones = result.trades.query("bars_held > 8 and exit_reason != 'unwind'")
    assert len(long_ones) > 3
    both_trade = np.flatnonzero((legs[0]["volume"] > 0) & (legs[1]["volume"] > 0))
    entries = both_trade.searchsorted(result.equity.index.get_indexer(long_ones["entry_time"]))
    for a, b in held[both_trade[entries + 2]]:
        assert b == pytest.approx(-1.5 * a, abs=1.5 * lot_size + 1e-9)
