"""The entry and exits that maximize the Sharpe ratio of the equity curve, idle time included."""

import math
from typing import NamedTuple

import numpy as np

from ou_exits.solver.evaluation import quick_moments
from ou_exits.solver.figures import trade_moments

HORIZON = 20.0  # so long that it ends no trade
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


class AnnualRule(NamedTuple):
    """Enter when |theta| reaches `entry`, and take at the P&L `take`. All in scaled units."""

    entry: float
    take: float
    sharpe: float  # of the equity curve, per root of scaled time


def annual_sharpe(entry: float, take: float, loss: float, cost: float) -> float:
    """m / sqrt(d (d + w)): a trade nets m in the time d, and then w passes before the next.

    After a take, |theta| must reach `entry` again. After the stop at `loss`, it must come back to
    `entry`, and a half-life must pass. The waits are the mean passage times of Siegert's formula.
    """
    from scipy.special import erf, erfcx

    duration, p_take, p_stop, gross, _ = trade_moments(quick_moments(entry, HORIZON, -loss, take))

    def passage(start: float, end: float, inwards: bool) -> float:
        y = start + (end - start) * (_NODES + 1.0) / 2.0
        slope = erfcx(y) if inwards else np.exp(y * y) * erf(y)
        return float(math.sqrt(math.pi) * (end - start) / 2.0 * (slope @ _WEIGHTS))

    wait = p_take * passage(min(abs(entry - take), entry), entry, False)
    wait += p_stop * max(passage(entry, entry + loss, True), math.log(2.0))
    return (gross - cost) / math.sqrt(duration * (duration + wait))


def optimize_annual(loss: float, cost: float) -> AnnualRule:
    """The best entry and take for a stop at `loss` and a round trip's `cost`, which is above 0."""
    from scipy.optimize import minimize

    def shortfall(logs: np.ndarray) -> float:
        entry, take = np.exp(logs)
        return -annual_sharpe(entry, take, loss, cost)

    guess = 0.45 + 0.85 * cost ** (1 / 3) + 0.3 * cost, 1.8 * cost ** (1 / 3) + 0.7 * cost
    simplex = np.log(guess) + 0.1 * np.eye(3, 2)
    options = {"xatol": 1e-4, "fatol": 1e-9, "initial_simplex": simplex}
    best = minimize(shortfall, simplex[0], method="Nelder-Mead", options=options)
    entry, take = np.exp(best.x).tolist()
    return AnnualRule(entry, take, -float(best.fun))
