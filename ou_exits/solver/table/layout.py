"""What the table holds, and where. Any change here needs a new FORMAT and a rebuilt file.

The table is one float32 array: the format version, then three blocks.

- `WITH_TAKE` and `NO_TAKE` hold cubic B-spline coefficients of a rule's moments, which are smooth
  and do not depend on the cost. They give the figures of whatever rule is chosen.
- `TAKES` holds the best finite take, as log(take - cost): NaN where that branch has no local
  optimum, infinite where it cannot win in any cell around the node. It only proposes a rule, so
  no figure is ever interpolated across the jump to no take.

Each axis is uniform in a coordinate that runs from 0 to 1.
"""

import math

from ou_exits.solver.figures import free_moments
from ou_exits.solver.jit import inlined

FORMAT = 1

THETA = (0.0, 5.0)
HORIZON = (0.1, 10.0)
MAX_LOSS = (0.5, 6.0)
COST = (0.0, 1.5)
MIN_TAKE = 0.1

FIELDS = 10  # see `ou_exits.solver.table.stored.rule_moments`
WITH_TAKE = (11, 15, 15, 23)  # nodes in loss, horizon, theta and take
NO_TAKE = (16, 18, 18)  # loss, horizon, theta
TAKES = (13, 19, 28, 26)  # loss, horizon, theta, cost

WITH_TAKE_AT = 1
NO_TAKE_AT = WITH_TAKE_AT + FIELDS * math.prod(nodes + 2 for nodes in WITH_TAKE)
TAKES_AT = NO_TAKE_AT + FIELDS * math.prod(nodes + 2 for nodes in NO_TAKE)
LENGTH = TAKES_AT + math.prod(TAKES)

# Each axis is (low, high, shift), and its coordinate is linear in log(value + shift).
Axis = tuple[float, float, float]
THETA_AXIS = (*THETA, 2.0)
HORIZON_AXIS = (*HORIZON, 0.0)
COST_AXIS = (*COST, 0.3)


@inlined
def level_axes(theta: float, horizon: float) -> tuple[Axis, Axis]:
    """The axes of the stop's distance and of the take, which end where the level stops mattering.

    A stop at the far end is met by about exp(-22) of trades, so it stands for any wider one.
    """
    mean, variance = free_moments(theta, 0.0, horizon)
    w = 2.0 * variance
    half = theta * w * (1.0 + w) / 2.0
    widest = math.sqrt(half * half + 22.0 * w) - half  # L^2 / w + theta L (1 + w) = 22
    farthest = 0.6 * mean + 3.3 * math.sqrt(variance)
    return (MAX_LOSS[0], widest, 0.0), (MIN_TAKE, farthest, 0.1)


@inlined
def coordinate(axis: Axis, value: float) -> float:
    low, high, shift = axis
    return math.log((value + shift) / (low + shift)) / math.log((high + shift) / (low + shift))


def values(axis: Axis, nodes: int) -> list[float]:
    """The values at an axis's nodes."""
    low, high, shift = axis
    growth = (high + shift) / (low + shift)
    return [low + (low + shift) * (growth ** (node / (nodes - 1)) - 1) for node in range(nodes)]
