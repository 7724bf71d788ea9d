"""The best take for the stop when there is no horizon and gains are discounted."""

from functools import cache

import numpy as np

from ou_exits._compiled.decorators import on_demand
from ou_exits.estimators.base import Belief
from ou_exits.settings import Settings
from ou_exits.trading.config import Config
from ou_exits.trading.exits.curve import interpolate, tabulate
from ou_exits.trading.records import CLEAR, Trade

HORIZON = None


def table(settings: Settings) -> np.ndarray:
    return _takes(settings.discount)


@cache
def _takes(discount: float) -> np.ndarray:
    from ou_exits.classical import perpetual_take

    # The take stops depending on the stop well before the last node.
    return tabulate(lambda depth: perpetual_take(-depth, discount=discount), 0.05, 6.0, 128)


@on_demand
def plan(config: Config, trade: Trade, belief: Belief, table: np.ndarray) -> int:
    trade.take = abs(trade.theta) + interpolate(table, abs(trade.theta) + config.max_loss)
    return CLEAR
