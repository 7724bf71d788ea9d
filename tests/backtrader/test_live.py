"""Live feeds, and a broker that is not Backtrader's own and answers late."""

from collections import defaultdict, deque
from functools import partial

import backtrader as bt
import numpy as np
import pytest

import ou_exits as ox
from ou_exits.backtrader import OUPortfolio, OUStrategy
from tests.backtrader.cerebro import BUSY, LiveFeed, build, build_named, run, same_money, taped
from tests.book.books import universe
from tests.worlds import assert_same_run, pair

BARS = ox.simulate(400, half_life=5, seed=1, ohlc=True)


class Remote(bt.BrokerBase):
    """Fills at the next open or at a touched level, and confirms a cancellation a turn later."""

    params = (("refuse", lambda order: False),)

    def start(self):
        super().start()
        self.positions, self.notes = defaultdict(bt.Position), deque()
        self.sent, self.cancelling, self.most_resting = [], [], 0

    def getvalue(self, datas=None):
        return 100_000.0

    getcash = getvalue
    fundshares = fundvalue = 1.0

    def getposition(self, data):
        return self.positions[data]

    def get_notification(self):
        return self.notes.popleft() if self.notes else None

    def submit(self, kind, owner, data, size, price, exectype, oco, **_):
        order = kind(owner=owner, data=data, size=size, price=price, exectype=exectype, oco=oco)
        order.addinfo(bar=len(data), status=data._laststatus)
        (order.reject if self.p.refuse(order) else order.accept)(self)
        self.sent.append(order)
        return order

    def buy(self, owner, data, **how):
        return self.submit(bt.BuyOrder, owner, data, **how)

    def sell(self, owner, data, **how):
        return self.submit(bt.SellOrder, owner, data, **how)

    def cancel(self, order):
        self.cancelling.append(order)

    def next(self):
        while self.cancelling:
            if (order := self.cancelling.pop()).alive():
                order.cancel()
        alive = [order for order in self.sent[-20:] if order.alive()]
        self.most_resting = max(self.most_resting, len(alive))
        for order in alive:
            if order.alive() and len(order.data) > order.info.bar:
                self.try_to_fill(order, alive)

    def try_to_fill(self, order, alive):
        data, size, level = order.data, order.created.size, order.created.price
        price = data.open[0]
        if order.exectype != order.Market:
            rising = (size > 0) == (order.exectype == order.Stop)
            if data.high[0] < level if rising else data.low[0] > level:
                return
            price = (max if rising else min)(price, level)
            for other in alive:
                if other is not order:
                    other.cancel()
        self.positions[data].update(size, price)
        order.execute(data.datetime[0], size, price, 0, 0, 0, size, 0, 0.01 * abs(size), 0, 0, 0, 0)


def remote(cerebro, **params):
    cerebro.broker = Remote(**params)
    return cerebro


@pytest.mark.parametrize("broker", [bt.BackBroker, Remote])
def test_no_order_goes_out_on_a_backfill(broker):
    backfill = {*range(200), *range(280, 320)}
    cerebro = build(BARS, feed=partial(LiveFeed, backfill=backfill))
    cerebro.broker = broker()
    sent = []
    for name in ("buy", "sell"):
        own = getattr(cerebro.broker, name)
        setattr(
            cerebro.broker,
            name,
            lambda owner, data, own=own, **how: (
                sent.append(len(data) - 1),
                own(owner, data, **how),
            )[1],
        )
    trades = run(cerebro, monitor="intrabar", **BUSY).trades
    assert len(trades) > 3
    assert backfill.isdisjoint(sent)
    assert backfill.isdisjoint(BARS.index.get_indexer(trades["signal_time"]))


def test_live_legs_that_arrive_apart_are_traded_together():
    class Lagging(LiveFeed):
        """Delivers each bar only after the strategy has had a turn with the other leg's."""

        def _load(self):
            shown = len(self._env.runningstrats[0]) > 2 * self._row
            return super()._load() if shown or self._row == 400 else None

    a, b = pair(400, seed=1)
    for strategy, params in [(OUPortfolio, {"spreads": ["A/B"]}), (OUStrategy, {})]:
        cerebro = build_named({"A": a}, partial(LiveFeed, idle=2))
        cerebro.adddata(Lagging(b, idle=0), name="B")
        result = run(cerebro, strategy, preset="classic", **params, **BUSY)
        same_money(result, ox.backtest(a, b, engine="fast", **BUSY))


def test_a_live_feed_that_dies_does_not_hold_up_the_rest():
    frames = universe(3, 300, seed=1)
    frames["C"] = frames["C"][:150]
    result = run(build_named(frames, LiveFeed), OUPortfolio, spreads=["A/B", "C/B"])
    assert len(result.equity) == 299
    assert (result.trades["entry_time"] > frames["C"].index[-1]).sum() > 3


def test_a_live_broker_gets_net_orders_at_the_close():
    frames, keywords = universe(3, 300, seed=1), {"spreads": ["A/B", "C/B", "A/C"], "fee": 0.01}
    cerebro = remote(build_named(frames, LiveFeed))
    result = run(cerebro, OUPortfolio, **keywords)
    assert_same_run(result, ox.portfolio(frames, **keywords))
    sent = [(order.info.bar, order.data._name) for order in cerebro.broker.sent]
    assert len(set(sent)) == len(sent) > 20
    bars = result.equity.index.get_indexer(result.fills["time"])
    assert set(zip(bars, result.fills["instrument"], strict=True)) == {
        each for each in sent if each[0] < 300
    }


def test_a_leg_that_a_live_broker_leaves_alone_is_unwound():
    cerebro = build(*pair(400, seed=1), feed=LiveFeed)
    trades = run(
        remote(cerebro, refuse=lambda order: order.data is cerebro.datas[1]), **BUSY
    ).trades
    assert set(trades["exit_reason"]) == {"unwind"}
    assert set(trades["bars_held"]) == {1}
    np.testing.assert_allclose(trades["costs"], 0.02 * trades["size"].abs())


@pytest.mark.parametrize("settings", [{"preset": "adaptive"}, BUSY | {"horizon_bars": 4}])
def test_resting_orders_are_replaced_only_once_the_old_ones_are_cancelled(settings):
    settings = settings | {"monitor": "intrabar", "fee": 0.01}
    cerebro = remote(build(BARS, feed=LiveFeed))
    same_money(run(cerebro, **settings), ox.backtest(BARS, engine="fast", **settings))
    assert cerebro.broker.most_resting == 2


def test_a_position_that_a_live_broker_cannot_close_is_pointed_out():
    a, b = pair(400, seed=1)
    trades = ox.backtest(a, b, engine="fast", **BUSY).trades
    end = a.index.get_loc(trades.query("bars_held > 5")["entry_time"].iloc[1]) + 2
    cerebro = remote(build(a, b[:end], feed=LiveFeed))
    with pytest.warns(ox.OUExitsWarning, match="The broker still holds"):
        result, _ = taped(cerebro, **BUSY)
    assert result.trades["exit_reason"].iloc[-1] == "delisted"
    assert not cerebro.broker.getposition(cerebro.datas[0])
