"""From a spread's sums to the OU parameters, or to the reason why there are none.

Every figure is computed whatever the status, with no call to the C library, so that a loop over
bars vectorizes.
"""

import math
from typing import NamedTuple

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits.estimators.base import EXPLOSIVE, FLAT, NEGATIVE_AUTOCORRELATION, OK, TRENDING
from ou_exits.estimators.window.hedge import ROUNDING, SpreadSums

_TREND_T = 4.0  # a random walk's time trend exceeds this t statistic in under 1% of windows
_EXPLOSIVE_T = 2.0
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


class Regression(NamedTuple):
    """One window's estimate. The figures from `kappa` on mean nothing unless `status` is OK."""

    status: float
    average: float
    noise: float  # the s.d. of one bar's shock; 0 if the window has none
    speed: float  # about the uncorrected pull per bar, and positive in every window
    tau: float  # the unit-root statistic
    kappa: float
    mean: float
    sigma: float
    theta: float
    kappa_se: float
    mean_se: float
    sigma_se: float


@kernel
def _log(x: float) -> float:
    """ln x = e ln 2 + 2 atanh((m - 1) / (m + 1)), where x = m 2^e and m is near 1."""
    bits = np.float64(x).view(np.int64)
    e = (bits - _ROOT_HALF_BITS) >> 52
    m = np.int64(bits - (e << 52)).view(np.float64)
    s, series = (m - 1.0) / (m + 1.0), 0.0
    for k in range(10):
        series = series * (s * s) + 2.0 / (19 - 2 * k)
    return np.int32(e) * math.log(2.0) + s * series


@kernel
def regress(sums: SpreadSums, hedged: bool) -> Regression:
    """Regress the spread's change d on its level x. `hedged`: its weights were estimated."""
    n, t, tt, x, d, tx, td, xx, xd, dd, origin, latest, floor = sums
    per_step, per_freedom = 1.0 / n, 1.0 / (n - 2.0)
    x_bar, d_bar, t_bar = x * per_step, d * per_step, t * per_step
    sxx, sxd, sdd = xx - x * x_bar, xd - x * d_bar, dd - d * d_bar
    per_sxx = 1.0 / sxx
    slope = sxd * per_sxx
    rss = sdd - slope * sxd
    shock_variance = rss * per_freedom
    noise, slope_se = math.sqrt(shock_variance), math.sqrt(shock_variance * per_sxx)
    # Engle-Granger: the residual of the hedge regression is centred, and gets no constant.
    centre = (x + latest - origin) / (n + 1.0)
    rr, rd = sxx + n * (x_bar - centre) ** 2, xd - centre * d
    tau = rd * math.sqrt((n - 1.0) / (dd * rr - rd * rd)) if hedged else slope / slope_se

    # What a time trend adds to the regression (Frisch-Waugh), for its t statistic.
    stx = tx - t * x_bar
    t_left, td_left = tt - t * t_bar - stx * stx * per_sxx, td - t * d_bar - stx * slope
    trend = td_left * td_left * (n - 3.0) > _TREND_T**2 * (rss * t_left - td_left * td_left)
    # Kendall's bias, E[OLS] = phi - (1 + 3 phi) / n, solved for phi.
    unbias = n / (n - 3.0)
    phi = (1.0 + slope + per_step) * unbias
    # Exact discretisation: phi = exp(-kappa), shock variance = sigma^2 (1 - phi^2) / (2 kappa).
    kappa, stationary, per_slope = -_log(phi), 1.0 / (1.0 - phi * phi), -1.0 / slope
    scale = math.sqrt(2.0 * shock_variance * stationary)
    sigma, average, offset = scale * math.sqrt(kappa), origin + x_bar, d_bar * per_slope
    # The delta method on the regression's covariance.
    kappa_se = slope_se * unbias / phi
    mean_se = noise * per_slope * math.sqrt(per_step + offset * offset * per_sxx)
    through_kappa = (0.5 / kappa - phi * phi * stationary) * kappa_se
    sigma_se = sigma * math.sqrt(0.5 * per_freedom + through_kappa * through_kappa)

    noisy, varies = rss > ROUNDING * dd, sxx > floor  # a line or a geometric series has no noise
    status = TRENDING if trend | (phi >= 1.0) | (not noisy) else OK
    status = NEGATIVE_AUTOCORRELATION if slope <= -1.0 else status
    status = EXPLOSIVE if slope > (_EXPLOSIVE_T * slope_se if noisy else 1e-9) else status
    return Regression(
        float(np.int32(status if varies else FLAT)),
        average if varies else math.nan,
        noise if noisy & varies else 0.0,
        0.5 * shock_variance * per_sxx * n,
        tau,
        kappa,
        average + offset,
        sigma,
        (average + offset - latest) / scale,
        kappa_se,
        mean_se,
        sigma_se,
    )
