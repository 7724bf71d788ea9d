"""P-values of the Dickey-Fuller and Engle-Granger statistics, for a regression with a constant.

They follow the response surfaces of MacKinnon (1994): p = N(polynomial in tau). statsmodels
supplies those for up to six series, and benchmarks/simulate_unit_roots.py fitted the rest.
"""

import math

import numpy as np
from numba.extending import overload
from numba.np.unsafe.ndarray import to_fixed_tuple

from ou_exits._compiled.decorators import kernel

# For 7 series and more: the lowest tau, the tau where the polynomials meet, the highest tau, then
# the left and the right polynomial, each from its constant up.
_SIMULATED = (
    (-25, -4.2377, 0.12229, 5.5654, 1.6026, 0.03102, 3.8192, 0.10399, -0.40078, -0.041466),
    (-16.564, -4.4967, 0.22332, 6.7074, 1.8984, 0.057305, 4.1649, 0.16327, -0.35715, -0.0343),
    (-15.861, -4.7304, 0.18957, 7.3462, 1.9894, 0.062715, 4.4602, 0.14153, -0.35675, -0.033304),
    (-21.704, -4.9616, 0.49839, 7.1227, 1.7733, 0.040851, 4.944, 0.36074, -0.27413, -0.023942),
    (-25, -5.1792, -0.18917, 6.2677, 1.3683, 0.0051056, 4.5981, -0.14997, -0.39849, -0.033452),
    (-25, -5.3827, 0.49734, 7.4599, 1.6703, 0.029572, 6.2778, 0.93725, -0.12051, -0.010172),
)
MAX_SERIES = 6 + len(_SIMULATED)
_REACH, _STEP = 5.0, 1 / 32


def _taylor_table() -> np.ndarray:
    """The normal distribution's derivative k + 1 is He_k(-z) times its density."""
    z = np.arange(-_REACH, _REACH + _STEP, _STEP)
    slopes = np.polynomial.hermite_e.hermevander(-z, 5) / np.cumprod(np.arange(1, 7))
    density = np.exp(-0.5 * z * z) / math.sqrt(2.0 * math.pi)
    levels = [0.5 * math.erfc(-each * math.sqrt(0.5)) for each in z]
    return np.column_stack([levels, slopes * density[:, None]])


_TAYLOR = _taylor_table()


def _surfaces() -> np.ndarray:
    """A row for each number of series."""
    from statsmodels.tsa import adfvalues as adf

    limits = adf.tau_min_c, adf.tau_star_c, adf.tau_max_c
    return np.vstack([np.column_stack([*limits, adf.tau_c_smallp, adf.tau_c_largep]), _SIMULATED])


def _surface(series: int) -> tuple[float, ...]:
    return tuple(_surfaces()[series - 1])


@overload(_surface, jit_options={"forceinline": True})
def _frozen_surface(series):  # type: ignore[no-untyped-def]
    """Compiled in as a constant, so that only a run that compiles waits for statsmodels to load."""
    surfaces = _surfaces()
    return lambda series: to_fixed_tuple(surfaces[series - 1], 10)


@kernel
def unit_root_pvalue(tau: float, series: int) -> float:
    """The chance that random walks give a t statistic as low as `tau`.

    `series` is the number of legs where the weights are estimated, and otherwise 1.
    """
    c = _surface(series)
    if tau < c[0]:
        return 0.0
    if tau > c[2]:
        return 1.0
    if tau <= c[1]:
        z = c[3] + tau * (c[4] + tau * c[5])
    else:
        z = c[6] + tau * (c[7] + tau * (c[8] + tau * c[9]))
    return _normal_cdf(z)


@kernel
def _normal_cdf(z: float) -> float:
    """By the Taylor series at the nearest node: good to 1e-15, and five times as fast as erfc."""
    if not abs(z) < _REACH:
        return 0.5 * math.erfc(-z * math.sqrt(0.5))
    node = np.uint64((z + _REACH) / _STEP + 0.5)
    c, h = _TAYLOR[node], z + _REACH - node * _STEP
    return c[0] + h * (c[1] + h * (c[2] + h * (c[3] + h * (c[4] + h * (c[5] + h * c[6])))))
