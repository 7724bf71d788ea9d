"""From a window's sums to the OU parameters, or to the reason why there are none."""

import math

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Record, layout
from ou_exits.calibration import window as w
from ou_exits.calibration.unit_root import unit_root_pvalue

STATUSES = ("ok", "warm_up", "skipped", "flat", "trending", "explosive", "negative_autocorrelation")
OK, WARM_UP, SKIPPED, FLAT, TRENDING, EXPLOSIVE, NEGATIVE_AUTOCORRELATION = range(len(STATUSES))

# `average` and `variance` are the spread's over the window, `average_b` the second leg's average
# where the hedge is estimated, `noise` the s.d. of one bar's shock, and `tau` the t statistic.
FIT = layout(
    "kappa mean sigma theta pvalue kappa_se mean_se sigma_se"
    " hedge spread average average_b variance noise tau",
    "status",
)

MIN_STEPS = 8
_ROUNDING = 1e-12  # a variance this small beside the sums it came from is rounding error
_RESOLUTION = 1e-29  # the same for the variance of prices beside their square: about 14 ulps
_TREND_T = 4.0  # a random walk's time trend exceeds this t statistic in under 1% of windows
_EXPLOSIVE_T = 2.0


@kernel
def no_estimate(fit: Record, status: int) -> None:
    """Clear everything that a window yields."""
    fit.status = status
    fit.kappa = fit.mean = fit.sigma = fit.theta = fit.pvalue = math.nan
    fit.kappa_se = fit.mean_se = fit.sigma_se = math.nan
    fit.average = fit.variance = fit.noise = fit.tau = math.nan
    fit.average_b = 0.0


@kernel
def set_process(fit: Record, kappa: float, mean: float, sigma: float) -> None:
    """Record the process and the mispricing of `fit.spread` under it."""
    fit.status = OK
    fit.kappa, fit.mean, fit.sigma = kappa, mean, sigma
    fit.theta = (mean - fit.spread) * math.sqrt(kappa) / sigma


@kernel
def hedge_ratio(sums: np.ndarray, row: int, x: float, y: float) -> float:
    """The slope of the first leg on the second over the window, the latest levels included."""
    n = sums[row, w.N] + 1.0
    sum_x, sum_y = sums[row, w.X] + x, sums[row, w.Y] + y
    squares = sums[row, w.YY] + y * y
    syy = squares - sum_y * sum_y / n
    if syy <= _ROUNDING * squares:
        return math.nan
    return (sums[row, w.XY] + x * y - sum_x * sum_y / n) / syy


@kernel
def estimate(fit: Record, sums: np.ndarray, row: int, origin: float, magnitude: float) -> None:
    """Regress the spread's change d on its level x, which the sums measure from `origin`."""
    n = sums[row, w.N]
    x, d, t = sums[row, w.X], sums[row, w.D], sums[row, w.T]
    xx, xd, dd = sums[row, w.XX], sums[row, w.XD], sums[row, w.DD]
    tx, td = sums[row, w.TX], sums[row, w.TD]
    floor = _ROUNDING * xx + _RESOLUTION * n * magnitude * magnitude
    hedge_estimated = sums.shape[1] == w.SUMS
    if hedge_estimated:
        h = fit.hedge
        x -= h * sums[row, w.Y]
        d -= h * sums[row, w.E]
        xx += h * (h * sums[row, w.YY] - 2.0 * sums[row, w.XY])
        xd += h * (h * sums[row, w.YE] - sums[row, w.XE] - sums[row, w.YD])
        dd += h * (h * sums[row, w.EE] - 2.0 * sums[row, w.DE])
        tx -= h * sums[row, w.TY]
        td -= h * sums[row, w.TE]

    per_step = 1.0 / n
    x_bar, d_bar, t_bar = x * per_step, d * per_step, t * per_step
    sxx, sxd, sdd = xx - x * x_bar, xd - x * d_bar, dd - d * d_bar
    if not sxx > floor:
        fit.status = FLAT
        return
    fit.average, fit.variance = origin + x_bar, sxx * per_step
    per_sxx = 1.0 / sxx
    slope = sxd * per_sxx
    rss = sdd - slope * sxd
    if rss <= _ROUNDING * dd:  # a line or a geometric series: no noise at all
        fit.status = _noiseless_status(slope)
        return
    shock_variance = rss / (n - 2.0)
    fit.noise = math.sqrt(shock_variance)
    slope_se = math.sqrt(shock_variance * per_sxx)
    fit.tau = slope / slope_se
    if hedge_estimated:
        # Engle-Granger: the residual of the hedge regression is centred, and gets no constant.
        centre = (x + fit.spread - origin) / (n + 1.0)
        rr, rd = sxx + n * (x_bar - centre) ** 2, xd - centre * d
        fit.tau = rd / math.sqrt((dd * rr - rd * rd) / (n - 1.0))

    # What a time trend adds to the regression (Frisch-Waugh), for its t statistic.
    stx = tx - t * x_bar
    t_left, td_left = (
        sums[row, w.TT] - t * t_bar - stx * stx * per_sxx,
        td - t * d_bar - stx * slope,
    )
    trend = td_left * td_left * (n - 3.0) > _TREND_T**2 * (rss * t_left - td_left * td_left)
    # Kendall's bias, E[OLS] = phi - (1 + 3 phi) / n, solved for phi.
    unbias = n / (n - 3.0)
    phi = (1.0 + slope + per_step) * unbias
    if slope > _EXPLOSIVE_T * slope_se:
        fit.status = EXPLOSIVE
    elif slope <= -1.0:
        fit.status = NEGATIVE_AUTOCORRELATION
    elif trend or phi >= 1.0:
        fit.status = TRENDING
    else:
        # Exact discretisation: phi = exp(-kappa), shock variance = sigma^2 (1 - phi^2) / (2 kappa).
        kappa = -math.log(phi)
        sigma = fit.noise * math.sqrt(2.0 * kappa / (1.0 - phi * phi))
        offset = -d_bar / slope
        set_process(fit, kappa, fit.average + offset, sigma)
        # The delta method on the regression's covariance.
        fit.kappa_se = slope_se * unbias / phi
        fit.mean_se = -fit.noise / slope * math.sqrt(per_step + offset * offset * per_sxx)
        through_kappa = (0.5 / kappa - phi * phi / (1.0 - phi * phi)) * fit.kappa_se
        fit.sigma_se = sigma * math.sqrt(0.5 / (n - 2.0) + through_kappa * through_kappa)
    fit.pvalue = unit_root_pvalue(fit.tau, hedge_estimated)


@kernel
def _noiseless_status(slope: float) -> int:
    if slope <= -1.0:
        return NEGATIVE_AUTOCORRELATION
    return EXPLOSIVE if slope > 1e-9 else TRENDING
