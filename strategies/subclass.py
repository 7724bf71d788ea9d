"""A subclass that filters entries and changes the plan.  Usage: python subclass.py [FILE]"""

import sys

import backtrader as bt

import ou_exits as ox
from ou_exits.backtrader import OUStrategy, Plan


class CalmAndBrief(OUStrategy):
    """Stays out while volatility is unusually high, and holds for `longest` bars at most."""

    params = (("longest", 20),)

    def __init__(self, **unknown) -> None:
        super().__init__(**unknown)
        moves = abs(self.data.close - self.data.close(-1))
        self.recent, self.usual = bt.ind.SMA(moves, period=10), bt.ind.SMA(moves, period=100)

    def allow_entry(self, plan: Plan) -> bool:
        return self.recent[0] < 1.5 * self.usual[0]

    def adjust_plan(self, plan: Plan) -> Plan:
        return plan.replace(horizon_bars=min(plan.horizon_bars, self.p.longest))


if __name__ == "__main__":
    bars = sys.argv[1] if len(sys.argv) > 1 else ox.sample_bars("AUDNZD")
    result = ox.backtest(bars, strategy=CalmAndBrief, preset="adaptive", commission=0.0001)
    print(result.summary())
