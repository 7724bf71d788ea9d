"""The entry and take that are best for the equity curve, with a take that follows the belief.

Where the mean wanders, the gap to the centre is still an Ornstein-Uhlenbeck process, but the price
closes only the share `gain` of it. That is the table's problem at a cost of cost / gain.
"""

import math

import numpy as np

from ou_exits._compiled.decorators import kernel, on_demand
from ou_exits.estimators.base import Belief
from ou_exits.settings import Settings
from ou_exits.solver.table.annual import annual_rule, load_annual_table
from ou_exits.trading.config import Config
from ou_exits.trading.records import CLEAR, COST, ENTRY, Trade

PATHS = 128  # in a forecast: this policy makes many short trades

# Closes overshoot a level by this many of a bar's standard deviations on average (Broadie,
# Glasserman and Kou), so the levels of continuous time are moved in by as much.
OVERSHOOT = 0.5826
_HURDLE = 0.01  # added to the scaled cost, or a take would shrink to nothing along with the cost
_FULL_STAKE = 0.5  # the size of theta from which a trade gets all of `risk`
_GAIN_KEPT = 0.3  # a trade has lost its edge when less than this share of its gain is left

# An estimate goes stale, so a trade on one is short: this much scaled time, and more where leaving
# and entering again would waste a dear round trip or a bar of fast reversion.
_SHORTEST, _PATIENCE = 0.8, 8.0


def table(settings: Settings) -> np.ndarray:
    return load_annual_table()


@kernel
def annual_levels(
    table: np.ndarray, kappa: float, gain: float, cost: float, max_loss: float
) -> tuple[float, float, float]:
    """The scaled gaps at which to enter and to leave, and the equity's Sharpe ratio per bar."""
    gain *= math.exp(-kappa)  # a bar may pass before the fill
    entry, take, sharpe = annual_rule(table, (cost + _HURDLE) / gain, max_loss)
    inset = min(OVERSHOOT * math.sqrt(kappa), 0.5 * take)
    return entry - inset, entry - take + inset, gain * sharpe * math.sqrt(kappa)


@on_demand
def plan(config: Config, trade: Trade, belief: Belief, table: np.ndarray) -> int:
    gain, cost = 1.0 - trade.wander, trade.cost + config.margin
    entry, leave, sharpe = annual_levels(table, trade.kappa, gain, cost, config.max_loss)
    if not sharpe > 0.0:
        return COST if trade.cost > _HURDLE else ENTRY
    trade.threshold = gain * entry
    if not trade.centre >= entry:
        return ENTRY
    trade.take, trade.offset, trade.least_gain = trade.centre - leave, leave, _GAIN_KEPT * gain
    trade.stake = min(gain * trade.centre / _FULL_STAKE, 1.0)
    horizon = _SHORTEST + _PATIENCE * (trade.cost + trade.kappa)
    if config.own_horizon and belief.kappa_se > 0.0 and horizon < trade.horizon:
        trade.horizon, trade.horizon_bars = horizon, int(min(horizon / trade.kappa, 1e15) + 0.5)
    return CLEAR


@kernel
def revise(
    stop: float, take: float, offset: float, pnl: float, centre: float
) -> tuple[float, float]:
    return stop, centre - offset
