"""The decision for a driver that calls from Python on every bar."""

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits.calibration.estimate import FIT
from ou_exits.trading.decision import confirm, decide, observe
from ou_exits.trading.records import BAR
from ou_exits.trading.trader import Observer, Trader


@kernel
def _observe_and_decide(
    equity: float,
    bars: np.ndarray,
    fits: np.ndarray,
    config: np.ndarray,
    calendar: np.ndarray,
    progress: np.ndarray,
    state: np.ndarray,
    track: np.ndarray,
    trade: np.ndarray,
    steps: np.ndarray,
    sums: np.ndarray,
    table: np.ndarray,
    curve: np.ndarray,
) -> int:
    observe(config[0], calendar[0], progress[0], steps, sums, bars, fits)
    return decide(config[0], state[0], track[0], trade[0], bars[0], fits[0], equity, table, curve)


class Stepper:
    """Write a bar to `bars[0]`, book its fills, call `decide`, and `confirm` a proposal."""

    def __init__(self, observer: Observer, trader: Trader) -> None:
        self.bars, fits = np.zeros(1, BAR), np.zeros(1, FIT)
        self.bar, self.fit, self._trader = self.bars[0], fits[0], trader
        progress, *window = observer.window
        t = trader
        records = t.config, observer.calendar, progress, t.state, t.track, t.trade
        # numba takes the array of one that holds a record ten times as fast as the record itself.
        holders = (record.base for record in records)
        self._arguments = (self.bars, fits, *holders, *window, *trader.tables)

    def decide(self, equity: float) -> int:
        """STAY, PROPOSE or LEAVE."""
        return _observe_and_decide(equity, *self._arguments)

    def confirm(self, contracts: float) -> bool:
        """Whether to send the proposed trade's orders."""
        t = self._trader
        records = t.config, t.state, t.track, t.trade, self.bar, self.fit
        return confirm(*records, contracts, *t.simulation)
