"""From a spread's sums to the OU parameters, or to the reason why there are none."""

import math

from ou_exits._compiled.decorators import kernel
from ou_exits.estimators.base import EXPLOSIVE, FLAT, NEGATIVE_AUTOCORRELATION, TRENDING, Belief
from ou_exits.estimators.beliefs import set_process
from ou_exits.estimators.unit_root import unit_root_pvalue
from ou_exits.estimators.window.hedge import ROUNDING, SpreadSums

_TREND_T = 4.0  # a random walk's time trend exceeds this t statistic in under 1% of windows
_EXPLOSIVE_T = 2.0


@kernel
def estimate(
    belief: Belief, sums: SpreadSums, series: int, origin: float, floor: float
) -> tuple[float, float]:
    """Regress the spread's change d on its level x, which the sums measure from `origin`.

    Squares of x up to `floor` are rounding error. Return the s.d. of one bar's shock and the
    spread's variance over the window, or zeros if the window has no noise.
    """
    n, t, tt, x, d, tx, td, xx, xd, dd = sums
    per_step = 1.0 / n
    x_bar, d_bar, t_bar = x * per_step, d * per_step, t * per_step
    sxx, sxd, sdd = xx - x * x_bar, xd - x * d_bar, dd - d * d_bar
    if not sxx > floor:
        belief.status = FLAT
        return 0.0, 0.0
    belief.centre, variance = origin + x_bar, sxx * per_step
    per_sxx = 1.0 / sxx
    slope = sxd * per_sxx
    rss = sdd - slope * sxd
    if rss <= ROUNDING * dd:  # a line or a geometric series: no noise at all
        belief.status = _noiseless_status(slope)
        return 0.0, 0.0
    shock_variance = rss / (n - 2.0)
    noise, slope_se = math.sqrt(shock_variance), math.sqrt(shock_variance * per_sxx)
    if series == 1:
        tau = slope / slope_se
    else:
        # Engle-Granger: the residual of the hedge regression is centred, and gets no constant.
        centre = (x + belief.spread - origin) / (n + 1.0)
        rr, rd = sxx + n * (x_bar - centre) ** 2, xd - centre * d
        tau = rd / math.sqrt((dd * rr - rd * rd) / (n - 1.0))

    # What a time trend adds to the regression (Frisch-Waugh), for its t statistic.
    stx = tx - t * x_bar
    t_left, td_left = tt - t * t_bar - stx * stx * per_sxx, td - t * d_bar - stx * slope
    trend = td_left * td_left * (n - 3.0) > _TREND_T**2 * (rss * t_left - td_left * td_left)
    # Kendall's bias, E[OLS] = phi - (1 + 3 phi) / n, solved for phi.
    unbias = n / (n - 3.0)
    phi = (1.0 + slope + per_step) * unbias
    if slope > _EXPLOSIVE_T * slope_se:
        belief.status = EXPLOSIVE
    elif slope <= -1.0:
        belief.status = NEGATIVE_AUTOCORRELATION
    elif trend or phi >= 1.0:
        belief.status = TRENDING
    else:
        # Exact discretisation: phi = exp(-kappa), shock variance = sigma^2 (1 - phi^2) / (2 kappa).
        kappa = -math.log(phi)
        sigma = noise * math.sqrt(2.0 * kappa / (1.0 - phi * phi))
        offset = -d_bar / slope
        set_process(belief, kappa, belief.centre + offset, sigma)
        # The delta method on the regression's covariance.
        belief.kappa_se = slope_se * unbias / phi
        belief.mean_se = -noise / slope * math.sqrt(per_step + offset * offset * per_sxx)
        through_kappa = (0.5 / kappa - phi * phi / (1.0 - phi * phi)) * belief.kappa_se
        belief.sigma_se = sigma * math.sqrt(0.5 / (n - 2.0) + through_kappa * through_kappa)
    belief.pvalue = unit_root_pvalue(tau, series)
    return noise, variance


@kernel
def _noiseless_status(slope: float) -> int:
    if slope <= -1.0:
        return NEGATIVE_AUTOCORRELATION
    return EXPLOSIVE if slope > 1e-9 else TRENDING
