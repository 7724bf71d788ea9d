"""Mean and variance of the time that the process takes to reach a barrier.

The article's closed forms subtract terms of size exp(x²), which costs every digit at wide barriers.
Here its Green's function is applied to positive sources, in logarithms, so that nothing cancels.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from ou_exits.classical._arguments import FARTHEST_LEVEL, from_mean, round_trip_levels, within
from ou_exits.errors import SettingsError, SolverError

_NODES, _WEIGHTS = legendre.leggauss(16)
# Turns a function's values at the nodes into its integrals from -1 to each node.
_PARTIAL = np.linalg.solve(
    legendre.legvander(_NODES, 15).T, legendre.legval(_NODES, legendre.legint(np.eye(16), lbnd=-1))
)
_OUT_OF_REACH = 60.0  # in x²: a barrier this much farther out is hit first with chance exp(-60)
_NARROWEST = 1e-100


@dataclass(frozen=True)
class Duration:
    """The moments of a random time.

    Attributes
    ----------
    mean, variance : float
        In units of ``1 / kappa``, and of its square.
    """

    mean: float
    variance: float


def trade_duration(theta: float, stop: float, take: float) -> Duration:
    """How long a long position lasts when only `stop` or `take` can end it.

    Parameters
    ----------
    theta : float
        How far the mean lies above the entry, in units of ``sigma / sqrt(kappa)``.
    stop, take : float
        Levels of the P&L in the same units, ``stop < 0 < take``. One of the two may be infinite.

    Returns
    -------
    Duration
    """
    start = -from_mean("theta", theta)
    stop = within("stop", stop, -math.inf, -_NARROWEST)
    take = within("take", take, _NARROWEST, math.inf)
    if math.isinf(stop) and math.isinf(take):
        raise SettingsError("With no stop and no take the trade never ends. Make one finite.")
    return _exit_time(start, stop, take)


def hitting_time(start: float, level: float) -> Duration:
    """The time from `start` to the first touch of `level`.

    Parameters
    ----------
    start, level : float
        Measured from the mean, in units of ``sigma / sqrt(kappa)``. Near 19 the variance overflows.

    Returns
    -------
    Duration
    """
    start, level = from_mean("start", start), from_mean("level", level)
    if abs(level - start) < _NARROWEST:
        return Duration(0.0, 0.0)
    return _exit_time(start if level > start else -start, -math.inf, abs(level - start))


def round_trip_time(low: float, high: float) -> Duration:
    """The time from `low` up to `high` and back.

    Parameters
    ----------
    low, high : float
        Measured from the mean, in units of ``sigma / sqrt(kappa)``.

    Returns
    -------
    Duration
    """
    low, high = round_trip_levels(low, high)
    up = hitting_time(low, high)
    down = up if low == -high else hitting_time(high, low)
    if math.isinf(up.variance + down.variance):
        raise _too_long()
    return Duration(up.mean + down.mean, up.variance + down.variance)


def _exit_time(start: float, stop: float, take: float) -> Duration:
    """The mean g solves g''/2 - x g' = -1, and the variance the same with -(g')² on the right."""
    nearest = max(abs(start), min(abs(start + stop), abs(start + take)))
    if nearest > FARTHEST_LEVEL:
        raise _too_long()
    reach = math.sqrt(nearest**2 + _OUT_OF_REACH)
    stop, take = max(stop, -reach - start), min(take, reach - start)

    # Panels on either side of the start, so narrow that exp(x²) is a polynomial on each.
    below, above = math.ceil(-stop * reach), math.ceil(take * reach)
    half = np.repeat([-stop / below / 2, take / above / 2], [below, above])[:, None]
    x = start + half * (2 * np.arange(-below, above)[:, None] + 1 + _NODES)

    # Every name from here on holds the logarithm of what it says.
    def from_stop(f: np.ndarray) -> np.ndarray:
        return _log_running_integral(f, half)

    def to_take(f: np.ndarray) -> np.ndarray:
        return _log_running_integral(f[::-1, ::-1], half[::-1])[::-1, ::-1]

    def total(f: np.ndarray, panels: slice) -> float:
        terms = f[panels] + np.log(half[panels] * _WEIGHTS)
        return terms.max() + math.log(np.exp(terms - terms.max()).sum())

    left, right = slice(below), slice(below, None)
    scale_left, scale_right = total(x**2, left), total(x**2, right)
    speed = math.log(2) - x**2 - np.logaddexp(scale_left, scale_right)
    rising, falling = from_stop(x**2) + speed, to_take(x**2) + speed

    def green(source: np.ndarray | float) -> float:
        return np.logaddexp(
            scale_right + total(rising + source, left), scale_left + total(falling + source, right)
        )

    ahead, behind = to_take(falling), from_stop(rising)
    gap = np.maximum(-np.expm1(-np.abs(ahead - behind)), sys.float_info.min)
    slope = x**2 + np.maximum(ahead, behind) + np.log(gap)
    try:
        return Duration(math.exp(green(0.0)), math.exp(green(2 * slope)))
    except OverflowError:
        raise _too_long() from None


def _log_running_integral(log_f: np.ndarray, half: np.ndarray) -> np.ndarray:
    """Log of the integral of f up to each node. Rows are panels, of half-width `half`."""
    peak = log_f.max(axis=1, keepdims=True)
    f, scale = np.exp(log_f - peak), peak + np.log(half)
    whole = np.logaddexp.accumulate(np.log(f @ _WEIGHTS) + scale[:, 0])
    before = np.concatenate([[-np.inf], whole[:-1]])
    return np.logaddexp(before[:, None], np.log(f @ _PARTIAL) + scale)


def _too_long() -> SolverError:
    return SolverError(
        "The wait for that barrier is so long that its variance overflows a float. "
        "Bring a barrier within 18 scaled units of the mean."
    )
