"""Take when a close crosses the window's average."""

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits.estimators.base import Belief
from ou_exits.trading.config import Config
from ou_exits.trading.records import CLEAR, Trade

HORIZON = None


@kernel
def plan(config: Config, trade: Trade, belief: Belief, table: np.ndarray) -> int:
    trade.take, trade.take_rests = trade.centre, 0
    trade.moves = int(belief.follow > 0.0)  # a known mean stands still
    return CLEAR


@kernel
def revise(
    stop: float, take: float, offset: float, pnl: float, centre: float
) -> tuple[float, float]:
    return stop, centre
