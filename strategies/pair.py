"""A pair, traded as two real legs.  Usage: python pair.py [FILE_A FILE_B]

It gives the result of
    ou-exits backtest FILE_A FILE_B --preset adaptive --log-prices --commission 0.0001
"""

import sys

import backtrader as bt

import ou_exits as ox
from ou_exits.backtrader import BarFeed, OUAnalyzer, OUStrategy

legs = sys.argv[1:3] or [ox.sample_bars(name) for name in ("EURNOK", "EURSEK")]

cerebro = bt.Cerebro()
for leg in legs:
    cerebro.adddata(BarFeed(dataname=leg))  # adjusted for dividends and splits
cerebro.broker.setcash(100_000)
# The hedge ratio is estimated from past bars, and frozen for the life of each trade.
cerebro.addstrategy(OUStrategy, preset="adaptive", log_prices=True, commission=0.0001)
cerebro.addanalyzer(OUAnalyzer, _name="ou")

(strategy,) = cerebro.run()
result = strategy.analyzers.ou.result
print(result.summary())
print(result.trades[["entry_time", "side", "hedge", "exit_reason", "pnl"]].tail())
