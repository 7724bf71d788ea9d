"""One instrument in a Cerebro of your own.  Usage: python single.py [FILE]"""

import sys

import backtrader as bt

import ou_exits as ox
from ou_exits.backtrader import BarFeed, OUAnalyzer, OUStrategy

# BarFeed reads a file as the command does: adjusted for dividends and splits, where it has them.
bars = sys.argv[1] if len(sys.argv) > 1 else ox.sample_bars("AUDNZD")

cerebro = bt.Cerebro()
cerebro.adddata(BarFeed(dataname=bars))
cerebro.broker.setcash(100_000)
cerebro.broker.setcommission(commission=0.0001)  # the strategy plans for the broker's costs
cerebro.addstrategy(OUStrategy, preset="adaptive")
cerebro.addanalyzer(OUAnalyzer, _name="ou")

(strategy,) = cerebro.run()
result = strategy.analyzers.ou.result
print(result.summary())
