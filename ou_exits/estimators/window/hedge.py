"""From the legs' sums to the weights, and to the sums of the spread that they make."""

from typing import NamedTuple

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.stack import stack
from ou_exits.estimators.unit_root import MAX_SERIES
from ou_exits.estimators.window.sums import CHANGE, LEVEL, ONE, TIME, Window, product

ROUNDING = 1e-12  # a variance this small beside the sums it came from is rounding error
_RESOLUTION = 1e-29  # the same for the variance of prices beside their square: about 14 ulps


class SpreadSums(NamedTuple):
    """Sums over a window's n steps: x is the level before a step, d its change, t its position."""

    n: float
    t: float
    tt: float
    x: float
    d: float
    tx: float
    td: float
    xx: float
    xd: float
    dd: float
    origin: float  # from which x is measured
    latest: float  # the spread at the last close
    floor: float  # squares of x up to this are rounding error


@kernel
def regress_legs(series: int, window: Window, latest: np.ndarray, weights: np.ndarray) -> bool:
    """Least squares of the first leg on the others, over the window and the `latest` levels.

    Write the residual's weights. False means that the other legs are constant or collinear.
    """
    per_bar, m = 1.0 / (product(window, ONE, ONE) + 1.0), stack((MAX_SERIES, MAX_SERIES))
    for i in range(series):
        sum_i = product(window, LEVEL + 2 * i, ONE) + latest[i]
        for j in range(i + 1):
            sum_j = product(window, LEVEL + 2 * j, ONE) + latest[j]
            squares = product(window, LEVEL + 2 * i, LEVEL + 2 * j) + latest[i] * latest[j]
            m[i, j] = squares - sum_i * sum_j * per_bar
    # Gaussian elimination of the covariance matrix, from the last leg up.
    for k in range(series - 1, 0, -1):
        pivot = m[k, k]
        if pivot <= ROUNDING * (product(window, LEVEL + 2 * k, LEVEL + 2 * k) + latest[k] ** 2):
            return False
        for i in range(1, k):
            factor = m[k, i] / pivot
            for j in range(i + 1):
                m[i, j] -= factor * m[k, j]
    weights[0] = 1.0
    for k in range(1, series):
        known = 0.0
        for j in range(k):
            known += m[k, j] * weights[j]
        weights[k] = -known / m[k, k]
    return True


@kernel
def spread_sums(
    series: int, window: Window, weights: np.ndarray, origin: float, latest: float, size: float
) -> SpreadSums:
    """The sums of the series' weighted total. `size` is that of the prices behind it."""
    squares = 0.0
    x = d = tx = td = xx = xd = dd = -0.0  # adding to minus zero compiles to nothing
    for i in range(series):
        w, level, change = weights[i], LEVEL + 2 * i, CHANGE + 2 * i
        x += w * product(window, level, ONE)
        d += w * product(window, change, ONE)
        tx += w * product(window, level, TIME)
        td += w * product(window, change, TIME)
        squares = max(squares, w * w * product(window, level, level))
        for j in range(series):
            both = w * weights[j]
            xx += both * product(window, level, LEVEL + 2 * j)
            xd += both * product(window, level, CHANGE + 2 * j)
            dd += both * product(window, change, CHANGE + 2 * j)
    n, t, tt = product(window, ONE, ONE), product(window, TIME, ONE), product(window, TIME, TIME)
    floor = ROUNDING * squares + _RESOLUTION * n * size * size
    return SpreadSums(n, t, tt, x, d, tx, td, xx, xd, dd, origin, latest, floor)
