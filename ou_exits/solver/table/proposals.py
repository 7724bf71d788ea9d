"""The table's proposed takes, found by dense search on its own spline of moments."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ou_exits._compiled.decorators import compiled
from ou_exits.solver.figures import rate_moments
from ou_exits.solver.table import layout
from ou_exits.solver.table.layout import coordinate, level_axes, values
from ou_exits.solver.table.stored import rule_moments

_COSTS = np.array(values(layout.COST_AXIS, layout.TAKES[3]))
_CLEAR_LEAD = 0.02  # of Sharpe; more than a branch can make up between two nodes where it trails


def best_takes(table: np.ndarray, theta: float, horizon: float) -> np.ndarray:
    """By loss and cost: log(take - cost) at the highest local optimum, and its lead over no take.

    Both are NaN where there is no such optimum.
    """
    loss_axis, take_axis = level_axes(theta, horizon)
    takes = np.array([*values(take_axis, 150), math.inf])
    found = np.empty((layout.TAKES[0], len(_COSTS), 2))
    for row, loss in enumerate(values(loss_axis, layout.TAKES[0])):
        moments = _moments(table, theta, horizon, loss, takes)
        mean, variance = rate_moments(tuple(moments[:, :, None]), _COSTS)
        sharpe = mean / np.sqrt(np.maximum(variance, 1e-300))  # by take and cost
        for column, cost in enumerate(_COSTS):
            lowest = cost + layout.MIN_TAKE
            first = int(np.searchsorted(takes, lowest * 0.99999))
            take, top = _highest_peak(takes[first:-1], sharpe[first:-1, column], at_start=lowest)
            found[row, column] = math.log(take - cost), top - sharpe[-1, column]
    return found


def without_hopeless(proposals: np.ndarray) -> np.ndarray:
    """The proposed takes of all nodes, infinite where holding on clearly leads all around.

    That spares a lookup the larger spline, which is most of its work.
    """
    log_gains, leads = np.moveaxis(proposals, -1, 0)
    neighbours = sliding_window_view(np.pad(leads > -_CLEAR_LEAD, 1), (3, 3, 3, 3))
    return np.where(neighbours.any(axis=(4, 5, 6, 7)), log_gains, math.inf)


def _highest_peak(places: np.ndarray, heights: np.ndarray, at_start: float) -> tuple[float, float]:
    """Place and height of the highest local maximum. The first place stands for `at_start`."""
    rises = np.diff(heights, prepend=-np.inf) > 0
    peaks = np.flatnonzero(rises[:-1] & ~rises[1:])
    if not len(peaks):
        return math.nan, math.nan
    peak = peaks[heights[peaks].argmax()]
    if peak == 0:
        return at_start, heights[0]
    before, top, after = heights[peak - 1 : peak + 2]
    offset = (after - before) / (2 * (2 * top - before - after))  # the parabola's vertex
    return places[peak] + offset * (places[peak + 1] - places[peak - 1]) / 2, top


@compiled(nogil=True)
def _moments(
    table: np.ndarray, theta: float, horizon: float, loss: float, takes: np.ndarray
) -> np.ndarray:
    """The interpolated moments, a column for each take."""
    loss_axis, take_axis = level_axes(theta, horizon)
    at_horizon = coordinate(layout.HORIZON_AXIS, horizon)
    at = (coordinate(loss_axis, loss), at_horizon, coordinate(layout.THETA_AXIS, theta))
    found = np.empty((14, len(takes)))
    for column, take in enumerate(takes):
        moments = rule_moments(table, (*at, coordinate(take_axis, take)), horizon, -loss, take)
        for row in range(14):
            found[row, column] = moments[row]
    return found
