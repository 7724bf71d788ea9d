"""Evidence that one price, or the spread of two, reverts over a whole period."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ou_exits.errors import DataError
from ou_exits.estimators.unit_root import unit_root_pvalue

_ROUNDING = 1e-20  # a spread with this share of a leg's variance is rounding error


class Evidence(NamedTuple):
    """`hedge` is NaN for one instrument, and `half_life`, in bars, where there is no pull."""

    tau: float
    pvalue: float
    half_life: float
    hedge: float


def lags_for(bars: int) -> int:
    """Schwert's shorter rule. Without lags, a bid-ask bounce would pass for reversion."""
    return int(4 * (bars / 100) ** 0.25)


def evidence(a: np.ndarray, b: np.ndarray | None = None, hedge: float | None = None) -> Evidence:
    """The augmented Dickey-Fuller test; for a pair with no hedge given, Engle and Granger's."""
    estimated = b is not None and hedge is None
    spread = centred = a - a.mean()
    if b is not None:
        if not np.ptp(b):
            raise DataError("The second leg does not move in the early period.")
        b = b - b.mean()
        if hedge is None:
            hedge = float((centred * b).sum() / (b * b).sum())
        spread = centred - hedge * b
    if not np.ptp(a) or spread.var() <= _ROUNDING * centred.var():
        raise DataError("The price or spread does not move in the early period.")

    # Regress each change on the level before it and on the changes before that.
    spread, lags = spread / spread.std(), lags_for(len(spread))
    changes = sliding_window_view(np.diff(spread), lags + 1)
    columns = np.vstack([spread[lags:-1], changes.T])
    if not estimated:  # the hedge's regression has already used up the constant
        columns -= columns.mean(axis=1, keepdims=True)
    products = np.einsum("it,jt->ij", columns, columns)  # unlike BLAS, the same on any thread count
    inverse = np.linalg.pinv(products[:-1, :-1], hermitian=True)
    slopes = inverse @ products[:-1, -1]
    residual = products[-1, -1] - slopes @ products[:-1, -1]
    if residual <= 1e-12 * products[-1, -1] or not inverse[0, 0] > 0.0:
        raise DataError("The price or spread moves with no noise in the early period.")
    freedom = len(changes) - len(slopes) - (not estimated)
    tau = float(slopes[0] / math.sqrt(residual / freedom * inverse[0, 0]))
    phi = (spread[1:] * spread[:-1]).sum() / (spread[:-1] ** 2).sum()
    half_life = math.log(0.5) / math.log(phi) if 0.0 < phi < 1.0 else math.nan
    pvalue = unit_root_pvalue(tau, 1 + estimated)
    return Evidence(tau, pvalue, half_life, math.nan if hedge is None else hedge)
