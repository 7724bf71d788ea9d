"""The user's own take, stop and horizon."""

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits.estimators.base import Belief
from ou_exits.trading.config import Config
from ou_exits.trading.records import CLEAR, Trade


@kernel
def plan(config: Config, trade: Trade, belief: Belief, table: np.ndarray) -> int:
    trade.take = config.take
    return CLEAR
