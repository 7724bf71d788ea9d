"""The exit rule with the highest Sharpe ratio: the article's problems A and B."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ou_exits.errors import SettingsError, SolverError
from ou_exits.solver.arguments import checked_cost, finite, number, positive
from ou_exits.solver.evaluation import check_reach, evaluate, quick_moments
from ou_exits.solver.figures import free_moments, rate_moments
from ou_exits.solver.search import Point, maximize
from ou_exits.solver.table.layout import MIN_TAKE

_HORIZONS = np.geomspace(0.05, 20.0, 18).tolist()  # where problem B looks
_NEAREST_STOP = 0.05
_REACH = 5.5  # standard deviations beyond which a level is as good as none


@dataclass(frozen=True, slots=True)
class ExitRule:
    """When to leave a trade, alike for long and short.

    Attributes
    ----------
    stop, take : float
        Levels of gross P&L, in units of ``sigma / sqrt(kappa)``. `take` is infinite when it is best
        to hold to the horizon.
    horizon : float
        The longest hold, in units of ``1 / kappa``.
    sharpe : float
        The rule's per-time Sharpe ratio, net of cost, as in `ExitStats`.
    """

    stop: float
    take: float
    horizon: float
    sharpe: float


def optimize(
    theta: float,
    horizon: float | None = None,
    max_loss: float = 4.0,
    cost: float = 0.0,
    min_take: float = MIN_TAKE,
    max_take: float = math.inf,
) -> ExitRule:
    """The exit rule with the highest per-time Sharpe ratio, for a trade towards the mean.

    Prices are in units of ``sigma / sqrt(kappa)``, and time in units of ``1 / kappa``.

    Parameters
    ----------
    theta : float
        The distance to the mean. Its sign does not matter.
    horizon : float, optional
        The longest hold. By default it is sought too, between 0.05 and 20.
    max_loss : float
        The stop is sought between ``-max_loss`` and -0.05.
    cost : float
        Of the round trip.
    min_take, max_take : float
        The take is sought between ``cost + min_take`` and `max_take`.

    Returns
    -------
    ExitRule
        Among rules within 1e-7 of the best, the widest stop, the farthest take and the shortest
        horizon win. A negative `sharpe` means that no rule pays the cost.

    Examples
    --------
    >>> round(ox.optimize(theta=0.5, horizon=4.26, max_loss=4.0).take, 2)
    0.91
    """
    theta, cost = abs(finite("theta", theta)), checked_cost(cost)
    max_loss = positive("max_loss", max_loss, or_inf=True)
    takes = _take_bounds(cost, min_take, max_take)

    @cache
    def best_at(time: float) -> tuple[float, float, float]:
        check_reach(theta, time)
        return _best_levels(theta, time, max_loss, cost, takes)

    if horizon is None:
        horizon = maximize(lambda time: best_at(time)[0], _HORIZONS)[1]
    horizon = positive("horizon", horizon)
    found, stop, take = best_at(horizon)
    sharpe = evaluate(theta, horizon, stop, take, cost).sharpe
    if not abs(sharpe - found) <= 1e-4:
        raise _unreliable(theta, horizon)
    return ExitRule(stop, take, horizon, sharpe)


def _take_bounds(cost: float, min_take: float, max_take: float) -> tuple[float, float]:
    margin, highest = finite("min_take", min_take), number("max_take", max_take)
    lowest = cost + margin
    if margin < 0 or lowest == 0:
        raise SettingsError(f"min_take is {margin:g}. Give the least net gain of a take, above 0.")
    if highest < lowest and not math.isclose(highest, lowest):
        raise SettingsError(
            f"max_take is {highest:g}, below cost + min_take = {lowest:g}. "
            "Raise max_take or lower min_take."
        )
    return min(lowest, highest), highest


def _best_levels(
    theta: float, horizon: float, max_loss: float, cost: float, takes: tuple[float, float]
) -> tuple[float, float, float]:
    """Problem A: the Sharpe ratio, the stop and the take."""
    mean, variance = free_moments(theta, 0.0, horizon)
    sd = math.sqrt(variance)
    take_grid = _levels(*takes, reach=mean + _REACH * sd, sd=sd)

    @cache
    def best_take(loss: float) -> Point:
        return maximize(lambda take: _sharpe(theta, horizon, -loss, take, cost), take_grid)

    loss = max_loss
    # A nearer stop lowers the mean rate and raises its spread, which helps only a negative ratio.
    # That is not proved: benchmarks/validate_solver.py holds it against a search over both levels.
    if best_take(loss)[0] < 0:
        loss_grid = _levels(min(_NEAREST_STOP, max_loss), max_loss, reach=_REACH * sd, sd=sd)
        loss = maximize(lambda each: best_take(each)[0], loss_grid)[1]
    sharpe, take = best_take(loss)
    return sharpe, -loss, take


def _levels(nearest: float, farthest: float, reach: float, sd: float) -> list[float]:
    """Distances from the entry, farthest first, close enough that no peak hides between two."""
    levels, level = [], nearest
    while level < min(farthest, max(reach, 1.01 * nearest)):
        levels.append(level)
        level += min(0.5 * level, max(0.7 * sd, 0.02 * level))
    if level < farthest < math.inf:
        levels.append(level)  # so that the last peak's bracket does not stretch to `farthest`
    return [farthest, *reversed(levels)]


def _sharpe(theta: float, horizon: float, stop: float, take: float, cost: float) -> float:
    mean, variance = rate_moments(quick_moments(theta, horizon, stop, take), cost)
    if not math.isfinite(variance):
        raise _unreliable(theta, horizon)
    return mean / math.sqrt(variance) if variance > 0 else 0.0


def _unreliable(theta: float, horizon: float) -> SolverError:
    return SolverError(
        f"Cannot compare rules reliably at theta {theta:g}, horizon {horizon:g}. Move towards "
        "theta 0..5, horizon 0.05..20, and max_loss and min_take of at least 0.05."
    )
