"""Many spreads in one account.  Usage: python portfolio.py [FOLDER SPREAD...]

With a folder of files such as EWA.csv, and spreads such as EWA/EWC, it gives the result of
    ou-exits portfolio FOLDER --spread EWA/EWC --commission 0.0001
With a folder alone, the book chooses its own spreads.
"""

import sys

import backtrader as bt

import ou_exits as ox
from ou_exits.backtrader import BarFeed, OUAnalyzer, OUPortfolio
from ou_exits.marketdata import read_universe

if len(sys.argv) > 1:
    prices, spreads = read_universe(sys.argv[1], adjusted=True), sys.argv[2:] or None
else:
    prices = {name: ox.sample_bars(name) for name in ("AUDNZD", "EURCHF", "EURNOK", "EURSEK")}
    spreads = [("EURNOK", "EURSEK"), ("EURSEK", "EURCHF"), "AUDNZD"]

cerebro = bt.Cerebro(stdstats=False)
for name, bars in prices.items():
    cerebro.adddata(BarFeed(dataname=bars), name=name)
cerebro.broker.setcash(100_000)
cerebro.broker.setcommission(commission=0.0001, leverage=4)  # a margin account
cerebro.addstrategy(OUPortfolio, spreads=spreads)
cerebro.addanalyzer(OUAnalyzer, _name="ou")

(strategy,) = cerebro.run()
result = strategy.analyzers.ou.result
print(result.summary())
print(result.fills.tail())
