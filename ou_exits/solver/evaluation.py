"""The figures of one exit rule, to a known accuracy."""

import math
from dataclasses import dataclass

from ou_exits.errors import SolverError
from ou_exits.solver.arguments import checked_cost, checked_stop, finite, positive
from ou_exits.solver.figures import RawMoments, rate_moments, trade_moments
from ou_exits.solver.mesh import FINE_POINTS, mesh
from ou_exits.solver.moments import solve_moments

_AGREEMENT = 3e-7  # between two meshes, for the finer to count as good to 1e-6
_LARGEST_SHARPE = 1e3  # beyond it, rounding in F - E^2 alone costs 1e-6
_FAINTEST_SPREAD = 3e-4  # of rate times horizon; below it, one trade in 1e13 moves the Sharpe ratio
_MOST_PANELS = 40  # to each halving of time
_LEAST_PNL_SD = 1e-7  # anything smaller is rounding error


@dataclass(frozen=True, slots=True)
class ExitStats:
    """What a long position earns under an exit rule, net of cost.

    P&L is in units of ``sigma / sqrt(kappa)``, and time in units of ``1 / kappa``.

    Attributes
    ----------
    sharpe : float
        The per-time Sharpe ratio, ``rate_mean / rate_sd``. A random walk can score 0.707.
    rate_mean, rate_sd : float
        The mean and s.d. of P&L over holding time.
    duration : float
        The mean holding time.
    p_take, p_stop, p_horizon : float
        The probability of each exit.
    pnl_mean, pnl_sd : float
        Of the P&L. The s.d. is at least 1e-7: as near to certain as the solver can tell.
    pnl_sharpe : float
        The per-trade Sharpe ratio, ``pnl_mean / pnl_sd``. Beyond 1e4, only its sign is reliable.
    """

    sharpe: float
    rate_mean: float
    rate_sd: float
    duration: float
    p_take: float
    p_stop: float
    p_horizon: float
    pnl_mean: float
    pnl_sd: float
    pnl_sharpe: float


def evaluate(
    theta: float, horizon: float, stop: float, take: float, cost: float = 0.0
) -> ExitStats:
    """The figures of a long position whose P&L follows ``dx = (theta - x) dt + dW`` from 0.

    Prices are in units of ``sigma / sqrt(kappa)``, and time in units of ``1 / kappa``.

    Parameters
    ----------
    theta : float
        How far the mean lies above the entry. For a short position, pass minus its theta.
    horizon : float
        The longest hold.
    stop, take : float
        The levels of P&L that end the trade, ``stop < 0 < take``. Either may be infinite.
    cost : float
        Of the round trip.

    Returns
    -------
    ExitStats

    Raises
    ------
    SolverError
        If the answer does not settle, as for an almost certain take that differs from the cost by
        less than about 1e-4.

    Notes
    -----
    Sharpe, duration, probabilities and P&L mean are within 1e-6 for theta -5..5, horizon 0.05..20,
    levels 0.05..6 from the entry or infinite, and cost 0..0.5. Beyond that, up to a theta of 50
    either way and horizons of 1e-6..1e5, the mesh is refined until two answers agree to 3e-7.

    Examples
    --------
    >>> round(ox.evaluate(theta=1.0, horizon=1.96, stop=-2.0, take=1.0).sharpe, 3)
    1.023
    """
    theta, horizon = finite("theta", theta), positive("horizon", horizon)
    stop, take, cost = checked_stop(stop), positive("take", take, or_inf=True), checked_cost(cost)
    check_reach(theta, horizon)
    if math.isclose(cost, take, rel_tol=1e-14):
        cost = take  # as 0.1 + 0.2 is meant to be 0.3
    if _is_routine(theta, horizon, stop, take, cost):
        stats = _stats(quick_moments(theta, horizon, stop, take), cost)
        if _is_well_conditioned(stats, horizon):
            return stats
    return _refined(theta, horizon, stop, take, cost)


def check_reach(theta: float, horizon: float) -> None:
    """Refuse at once what no mesh can serve."""
    if abs(theta) > 50 or not 1e-6 <= horizon <= 1e5:
        raise SolverError(
            f"theta is {theta:g} and horizon is {horizon:g}, but the solver reaches only |theta| "
            "up to 50 and horizons from 1e-6 to 1e5. Check that both are in scaled units: "
            "theta = (mean - price) * sqrt(kappa) / sigma, horizon = kappa * bars."
        )


def quick_moments(theta: float, horizon: float, stop: float, take: float) -> RawMoments:
    """One unchecked solve, on the mesh that suffices in the routine range."""
    points = 16 if horizon <= 20 else 24
    return solve_moments(theta, horizon, stop, take, mesh(_panels(theta, stop, take), points))


def _panels(theta: float, stop: float, take: float) -> int:
    """Panels to each halving of time: a strong drift makes arrival at a barrier sharply timed."""
    ahead = take if theta > 0 else -stop
    distance = min(ahead, abs(theta)) if ahead < abs(theta) + 8 else 0.0
    return 1 + int(math.sqrt(distance * abs(theta) / 10))


def _is_routine(theta: float, horizon: float, stop: float, take: float, cost: float) -> bool:
    return abs(theta) <= 5 and 0.05 <= horizon <= 20 and min(-stop, take) >= 0.05 and cost <= 1.5


def _is_well_conditioned(stats: ExitStats, horizon: float) -> bool:
    """False when rare trades make all the variance, as with a take that just pays the cost."""
    return stats.rate_sd * horizon > 0.1 and stats.pnl_sd > 0.01


def _refined(theta: float, horizon: float, stop: float, take: float, cost: float) -> ExitStats:
    panels, points = _panels(theta, stop, take), FINE_POINTS
    coarse = None
    while panels <= _MOST_PANELS and points <= 4 * FINE_POINTS:
        fine = _stats(solve_moments(theta, horizon, stop, take, mesh(panels, points)), cost)
        if take != cost and fine.p_take > 0.5 and fine.rate_sd * horizon < _FAINTEST_SPREAD:
            raise SolverError(
                f"Nearly every trade ends at the take and nets only {take - cost:.3g}, so the "
                "Sharpe ratio hangs on events too rare to compute. "
                "Move the take away from the cost."
            )
        if coarse is not None and _agree(coarse, fine) and abs(fine.sharpe) < _LARGEST_SHARPE:
            return fine
        coarse, panels, points = fine, panels + 1 + panels // 2, points + FINE_POINTS // 2
    raise SolverError(
        f"Cannot reach an accuracy of 1e-6 at theta {theta:g}, horizon {horizon:g}, stop {stop:g}, "
        f"take {take:g}, cost {cost:g}. Move towards theta -5..5, horizon 0.05..20 and levels at "
        "least 0.05 from the entry, and check that the arguments are in scaled units."
    )


def _agree(coarse: ExitStats, fine: ExitStats) -> bool:
    return all(
        abs(getattr(coarse, name) - getattr(fine, name)) <= _AGREEMENT
        for name in ("sharpe", "duration", "p_take", "p_stop", "pnl_mean")
    )


def _stats(moments: RawMoments, cost: float) -> ExitStats:
    rate_mean, rate_variance = rate_moments(moments, cost)
    duration, p_take, p_stop, gross_mean, pnl_variance = trade_moments(moments)
    rate_sd = math.sqrt(max(rate_variance, 0.0))
    pnl_sd = math.sqrt(max(pnl_variance, _LEAST_PNL_SD**2))
    p_take, p_stop = min(max(p_take, 0.0), 1.0), min(max(p_stop, 0.0), 1.0)  # by rounding only
    pnl_mean = gross_mean - cost
    return ExitStats(
        _sharpe(rate_mean, rate_sd),
        rate_mean,
        rate_sd,
        duration,
        p_take,
        p_stop,
        max(1.0 - p_take - p_stop, 0.0),
        pnl_mean,
        pnl_sd,
        pnl_mean / pnl_sd,
    )


def _sharpe(mean: float, sd: float) -> float:
    if sd == 0:  # a certain take that just pays the cost scores 0; anything else will be refused
        return math.copysign(math.inf, mean) if abs(mean) > 1e-9 else 0.0
    return mean / sd
