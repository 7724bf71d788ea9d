"""Bertram's band around the mean, which gives the best return net of cost."""

from functools import cache

import numpy as np

from ou_exits._compiled.decorators import on_demand
from ou_exits.estimators.base import Belief
from ou_exits.settings import Settings
from ou_exits.trading.config import Config
from ou_exits.trading.exits.curve import interpolate, tabulate
from ou_exits.trading.records import CLEAR, COST, ENTRY, Trade

HORIZON = None
_MAX_COST = 6.0


def table(settings: Settings) -> np.ndarray:
    return _bands()


@cache
def _bands() -> np.ndarray:
    from ou_exits.classical import bertram_levels

    # His level grows like the cube root of the cost, so it is smooth in that root.
    return tabulate(lambda root: bertram_levels(root**3).exit, 0.0, _MAX_COST ** (1 / 3), 64)


@on_demand
def plan(config: Config, trade: Trade, belief: Belief, table: np.ndarray) -> int:
    if trade.cost > _MAX_COST:
        return COST
    band = interpolate(table, trade.cost ** (1 / 3))
    trade.take = abs(trade.theta) + band
    return ENTRY if abs(trade.theta) < band else CLEAR
