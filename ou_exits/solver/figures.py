"""From the moments of a trade to its figures. Runs as Python and inside compiled code."""

import math
from typing import Any

from ou_exits.solver.jit import inlined

RawMoments = tuple[Any, ...]
"""What a solve gives, whatever the cost. For the stop and then for the take: the level (0 if there
is none) and the integrals of g, t g, g / t and g / t^2. Then the horizon, and the integrals of
1, x and x^2 over the trades still open there. Floats, or arrays of them for many solves."""


@inlined
def rate_moments(moments: RawMoments, cost: Any) -> tuple[Any, Any]:
    """Mean and variance of net P&L per unit of holding time: the article's E and F - E^2."""
    stop, _, _, stop_1, stop_2, take, _, _, take_1, take_2, horizon, p_open, x, xx = moments
    loss, gain = stop - cost, take - cost
    mean = loss * stop_1 + gain * take_1 + (x - cost * p_open) / horizon
    at_horizon = (xx - cost * (2 * x - cost * p_open)) / horizon**2
    return mean, loss * loss * stop_2 + gain * gain * take_2 + at_horizon - mean * mean


@inlined
def trade_moments(moments: RawMoments) -> tuple[Any, Any, Any, Any, Any]:
    """Mean duration, the chances of take and of stop, and mean and variance of gross P&L."""
    stop, p_stop, t_stop, _, _, take, p_take, t_take, _, _, horizon, p_open, x, xx = moments
    mean = stop * p_stop + take * p_take + x
    at_horizon = xx - mean * (2 * x - mean * p_open)
    variance = (stop - mean) ** 2 * p_stop + (take - mean) ** 2 * p_take + at_horizon
    return t_stop + t_take + horizon * p_open, p_take, p_stop, mean, variance


@inlined
def free_moments(theta: float, start: float, time: float) -> tuple[float, float]:
    """Mean and variance of the P&L after `time`, without barriers."""
    decay = -math.expm1(-time)
    return start + (theta - start) * decay, 0.5 * decay * (2.0 - decay)
