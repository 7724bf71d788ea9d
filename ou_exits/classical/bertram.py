"""Bertram's rule: buy at one level, sell at another, wait for the first again, for ever."""

import math
from dataclasses import dataclass

import scipy

from ou_exits.classical._arguments import within
from ou_exits.classical.duration import round_trip_time
from ou_exits.errors import SettingsError, suggest

_OBJECTIVES = ("return", "sharpe")
_LARGEST_CHARGE = 30.0  # beyond it the variance of a round trip nears the largest float
_NEGLIGIBLE = 1e-100


@dataclass(frozen=True)
class BertramLevels:
    """Where to buy and sell, and what that earns in the long run.

    Attributes
    ----------
    entry, exit : float
        Measured from the mean, in units of ``sigma / sqrt(kappa)``.
    return_rate : float
        The net P&L per unit of scaled time, the wait for the next entry included.
    sharpe : float
        The excess P&L over its s.d., per square root of scaled time.
    """

    entry: float
    exit: float
    return_rate: float
    sharpe: float


def bertram_levels(
    cost: float, objective: str = "return", *, risk_free: float = 0.0
) -> BertramLevels:
    """Bertram's levels: buy at one, sell at the other and wait for the first again, with no stop.

    Parameters
    ----------
    cost : float
        Of a round trip, in units of ``sigma / sqrt(kappa)``. At no cost the best return is the
        limit of ever smaller trades: both levels are 0.
    objective : {"return", "sharpe"}
        What to maximize. The Sharpe ratio's only risk is the number of round trips completed.
    risk_free : float
        A hurdle for each round trip, in the units of `cost`; their sum may be up to 30. The Sharpe
        objective needs one. Every round trip earns the same, so without it the profit cancels out
        of the ratio, which then favours trades that only just pay their cost.

    Returns
    -------
    BertramLevels
        They are symmetric about the mean.
    """
    if objective not in _OBJECTIVES:
        raise SettingsError(f"objective is {objective!r}. {suggest(objective, _OBJECTIVES)}")
    cost = within("cost", cost, 0, _LARGEST_CHARGE)
    risk_free = within("risk_free", risk_free, 0, _LARGEST_CHARGE - cost)
    if objective == "sharpe":
        return _best_sharpe(cost, risk_free)
    if cost < _NEGLIGIBLE:
        # As the levels close, a round trip's mean is 2√π (u - l) and its variance 2 ln 2 times so.
        sharpe = -math.inf if risk_free else 1 / math.sqrt(2 * math.log(2))
        return BertramLevels(0.0, 0.0, 1 / (2 * math.sqrt(math.pi)), sharpe)
    return _figures(2 * _best_return_exit(cost) - cost, cost, risk_free)


def _best_return_exit(cost: float) -> float:
    """The root of u - D(u) = cost/2, with Dawson's D, in a form that does not cancel near 0."""
    small = math.cbrt(0.75 * cost)

    def mismatch(u: float) -> float:
        return u * math.cbrt(scipy.special.hyp1f1(1, 2.5, -u * u)) - small

    return scipy.optimize.brentq(mismatch, small / 2, 2 * small + cost, xtol=1e-15 * small)


def _best_sharpe(cost: float, risk_free: float) -> BertramLevels:
    if risk_free < 1e-12:
        raise SettingsError(
            "Without a risk-free return, Bertram's Sharpe ratio is highest for a trade that earns "
            "nothing. Give a risk_free of at least 1e-12, or use objective='return'."
        )

    def levels(log_excess: float) -> BertramLevels:
        return _figures(risk_free + math.exp(log_excess), cost, risk_free)

    best = scipy.optimize.minimize_scalar(
        lambda log_excess: -levels(log_excess).sharpe,
        bounds=(math.log(1e-9), math.log(4)),
        method="bounded",
        options={"xatol": 1e-8},
    )
    return levels(best.x)


def _figures(profit: float, cost: float, risk_free: float) -> BertramLevels:
    """The article's r and SR at the levels that earn a net `profit` on each round trip."""
    u = (profit + cost) / 2
    trip = round_trip_time(-u, u)
    sharpe = (1 - risk_free / profit) * math.sqrt(trip.mean / trip.variance)
    return BertramLevels(-u, u, profit / trip.mean, sharpe)
