"""A user's own Cerebro."""

import backtrader as bt
import numpy as np

from ou_exits.backtrader import BarFeed, OUAnalyzer, OUStrategy

# Short warm-ups and many trades.
BUSY = {"window": 60, "entry": 0.7, "max_pvalue": 0.6}


def build(*legs, feed=BarFeed, **options):
    cerebro = bt.Cerebro(**{"stdstats": False} | options)
    cerebro.broker.setcash(100_000)
    for leg in legs:
        cerebro.adddata(feed(dataname=leg))
    cerebro.addanalyzer(OUAnalyzer, _name="ou")
    return cerebro


def build_named(frames, feed=BarFeed, **options):
    """With a margin account, which refuses nothing."""
    cerebro = build(**options)
    cerebro.broker.setcommission(leverage=1000)
    for name, frame in frames.items():
        cerebro.adddata(feed(dataname=frame), name=name)
    return cerebro


def run(cerebro, strategy=OUStrategy, **params):
    cerebro.addstrategy(strategy, **params)
    return cerebro.run()[-1].analyzers.ou.result


def same_money(result, expected):
    assert len(expected.trades) > 10
    assert result.trades["entry_time"].tolist() == expected.trades["entry_time"].tolist()
    np.testing.assert_allclose(result.trades["pnl"], expected.trades["pnl"], rtol=1e-8)
    np.testing.assert_allclose(result.equity, expected.equity, rtol=1e-9)


class LiveFeed(BarFeed):
    """Answers None between bars, as a store's feed does. Rows in `backfill` are history."""

    params = (("backfill", ()), ("idle", 1))
    waited = 0

    def islive(self):
        return True

    def _load(self):
        if self._row == len(self.columns["close"]):
            return False
        if self.waited < self.p.idle:
            self.waited += 1
            return None
        self.waited = 0
        self.put_notification(self.DELAYED if self._row in self.p.backfill else self.LIVE)
        return super()._load()


class Tape(bt.Analyzer):
    """The strategy's orders and fills as Backtrader tells of them, and the broker's value."""

    def start(self):
        self.orders, self.fills, self.values, self.net = {}, [], [], 0.0

    def notify_order(self, order):
        self.orders[order.ref] = order
        for bit in order.executed.iterpending():
            self.fills.append(
                (bt.num2date(bit.dt), order.data._name, bit.size, bit.price, bit.comm)
            )

    def notify_trade(self, trade):
        self.net += trade.pnlcomm * trade.isclosed

    def next(self):
        self.values.append(self.strategy.broker.getvalue())


def taped(cerebro, strategy=OUStrategy, **params):
    cerebro.addanalyzer(Tape, _name="tape")
    cerebro.addstrategy(strategy, **params)
    analyzers = cerebro.run()[-1].analyzers
    return analyzers.ou.result, analyzers.tape
