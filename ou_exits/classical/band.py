"""The no-trade band of a mean-reverting signal under linear costs (de Lataillade and others)."""

import math

import numpy as np
import scipy

from ou_exits.classical._arguments import within
from ou_exits.errors import SolverError

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_PANEL = 3.0  # in standard deviations of the signal's move over one step
_MOST_PANELS = 150


def no_trade_band(cost: float, step: float) -> float:
    """The threshold q: be fully long above q, fully short below -q, and do nothing in between.

    The signal is the scaled OU process, and is the expected gain of one unit held for a step.

    Parameters
    ----------
    cost : float
        Paid on each unit bought or sold, in the signal's units: the article's Γ. For a band on the
        price itself, with a scaled cost c, pass ``c / (1 - exp(-step))``.
    step : float
        The time between looks, in units of ``1 / kappa`` and from 1e-6: the article's Δ.

    Returns
    -------
    float
        q, in the signal's units. It may be up to about 400 s.d. of one step's move.
    """
    cost, step = within("cost", cost, 0, 1e9), within("step", step, 1e-6, math.inf)
    memory, sd = math.exp(-step), math.sqrt(-math.expm1(-2 * step) / 2)

    def mismatch(q: float) -> float:
        return _gain_at_edge(q, cost, memory, sd) - cost

    # g(q) lies between q and q / (1 - memory), the gain from holding for ever.
    low = high = cost * -math.expm1(-step)
    while high < cost and mismatch(high) < 0:
        low, high = high, min(1.25 * high + sd, cost)
    if low == high or mismatch(high) <= 0:  # a bound is the root, to rounding error
        return high
    return scipy.optimize.brentq(mismatch, low, high, xtol=1e-13 * high)


def _gain_at_edge(q: float, cost: float, memory: float, sd: float) -> float:
    """g(q) from the article's Fredholm equation. g is odd, so Nyström's method needs [0, q]."""
    panels = math.ceil(q / (_PANEL * sd))
    if panels > _MOST_PANELS:
        raise SolverError(
            f"The band is too wide to resolve: hundreds of times the signal's move in one step "
            f"({sd:.3g}). Use a lower cost or a longer step."
        )
    half = q / max(panels, 1) / 2
    y = half * (2 * np.arange(panels)[:, None] + 1 + _NODES).ravel()
    x = np.append(y, q)
    ahead = memory * x

    def normal(distance: np.ndarray) -> np.ndarray:
        return np.exp(-((distance / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi))

    kernel = normal(y - ahead[:, None]) - normal(y + ahead[:, None])
    kernel *= half * np.tile(_WEIGHTS, panels)
    f = x + cost * (scipy.special.ndtr((ahead - q) / sd) - scipy.special.ndtr((-ahead - q) / sd))
    g = np.linalg.solve(np.eye(y.size) - kernel[:-1], f[:-1])
    return f[-1] + kernel[-1] @ g
