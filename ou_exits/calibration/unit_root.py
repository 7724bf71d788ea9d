"""P-values of the Dickey-Fuller and Engle-Granger statistics, for a regression with a constant.

They follow the response surfaces of MacKinnon (1994), "Approximate asymptotic distribution
functions for unit-root and cointegration tests": p = N(polynomial in tau).
"""

import math

from ou_exits._compiled.decorators import kernel

# Lowest tau, the tau where the two polynomials meet, highest tau, then the polynomials.
_DICKEY_FULLER = (
    (-18.83, -1.61, 2.74),
    (2.1659, 1.4412, 0.038269, 0.0),
    (1.7339, 0.93202, -0.12745, -0.010368),
)
_ENGLE_GRANGER = (
    (-18.86, -2.62, 0.92),
    (2.92, 1.5012, 0.039796, 0.0),
    (2.1945, 0.64695, -0.29198, -0.042377),
)


@kernel
def unit_root_pvalue(tau: float, hedge_estimated: bool) -> float:
    """The chance that a random walk gives a t statistic as low as `tau`."""
    (lowest, join, highest), low, high = _ENGLE_GRANGER if hedge_estimated else _DICKEY_FULLER
    if tau < lowest:
        return 0.0
    if tau > highest:
        return 1.0
    c = low if tau <= join else high
    return 0.5 * math.erfc(-(c[0] + tau * (c[1] + tau * (c[2] + tau * c[3]))) / math.sqrt(2.0))
