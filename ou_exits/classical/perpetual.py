"""The best take for a given stop, when a position may be held for ever at a price for waiting.

The position's value V meets the level x at the stop l and at the take u, where also V' = 1.
Each case below is a `mismatch(u)` in that last condition: positive while u is too low.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from ou_exits.classical._arguments import from_mean, within
from ou_exits.classical.jumps import JumpProblem
from ou_exits.errors import SettingsError

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_SMALLEST_RATE, _LARGEST_RATE = 1e-12, 1e3
_OUT_OF_REACH = 10.0  # at the smallest rate, a farther stop moves the take by under 1e-25
_NARROW = 1e-4  # below it the closed forms cancel, and V - x is a cubic


def perpetual_take(
    stop: float,
    *,
    discount: float | None = None,
    opportunity_cost: float | None = None,
    jump_rate: float = 0.0,
    jump_decay: float = 1.0,
) -> float:
    """The level at which to sell a long position that has a stop but no horizon.

    Parameters
    ----------
    stop : float
        Measured from the mean, in units of ``sigma / sqrt(kappa)``. Without jumps and with
        λ > 0 it may be -inf.
    discount, opportunity_cost : float
        Give one price of waiting, the article's λ: 0, or 1e-12 to 1,000. `discount` shrinks a sale
        at time t by ``exp(-λt/2)``, and is ``2 r / kappa`` for an interest rate r a bar.
        `opportunity_cost` takes ``λt/2`` off it, and is ``2 c / kappa`` for a scaled charge c.
    jump_rate : float
        Jumps per unit of scaled time. A jump across a level sells where it lands.
    jump_decay : float
        A jump J has the density ``(k/2) exp(-k|J|)`` for this k, so its mean size is 1 / k.

    Returns
    -------
    float
        The take, measured from the mean; it does not depend on the entry. Holding pays only below
        ``-opportunity_cost / 2``, or below the mean with a discount. For a stop at or above that,
        the result is `stop` itself: sell at once.
    """
    if (discount is None) == (opportunity_cost is None):
        raise SettingsError("Give exactly one of discount and opportunity_cost.")
    discount, charge = _rate("discount", discount), _rate("opportunity_cost", opportunity_cost)
    stop = within("stop", stop, -math.inf, math.inf)
    jump_rate = within("jump_rate", jump_rate, 0, 1e3)
    jump_decay = within("jump_decay", jump_decay, 1e-3, 1e3)

    break_even = -charge / 2  # where the pull to the mean just pays for waiting
    if stop >= break_even:
        return stop
    if break_even - stop < _NARROW:
        return break_even + (break_even - stop) / 2
    if jump_rate:
        stop = from_mean("With jumps, stop", stop)
        return JumpProblem(stop, discount, charge, jump_rate, jump_decay).best_take()

    if rate := discount or charge:
        stop = max(stop, break_even - _OUT_OF_REACH)
        ceiling = 2 * math.sqrt(math.log1p(1 / rate))  # above the take with no stop at all
    else:
        stop, ceiling = from_mean("With no price of waiting, stop", stop), math.inf
    mismatch = _discounted(stop, discount) if discount else _charged(stop, charge)
    ceiling = min(ceiling, 2 * break_even - stop)
    return scipy.optimize.brentq(mismatch, break_even, ceiling, xtol=1e-13)


def _rate(name: str, value: float | None) -> float:
    if value is None or within(name, value, 0, _LARGEST_RATE) == 0:
        return 0.0
    return within(f"{name}, when not 0,", value, _SMALLEST_RATE, _LARGEST_RATE)


def _discounted(stop: float, rate: float) -> Callable[[float], float]:
    """V'' - 2xV' = λV, solved by an even and an odd Kummer function with Wronskian exp(x²)."""
    kummer, a = scipy.special.hyp1f1, rate / 4
    even_at_stop = kummer(a, 0.5, stop**2)
    odd_at_stop = stop * kummer(a + 0.5, 1.5, stop**2)

    def mismatch(u: float) -> float:
        z = u * u
        a0 = (rate + 2) / 3 * u * z * kummer(a + 1.5, 2.5, z)
        a1 = kummer(a, 0.5, z) - rate * z * kummer(a + 1, 1.5, z)
        return (stop - (a0 * even_at_stop + a1 * odd_at_stop) * math.exp(-z)) / even_at_stop

    return mismatch


def _charged(stop: float, rate: float) -> Callable[[float], float]:
    """V'' - 2xV' = λ: the article's equation in I, F and G, divided through by exp(l²)."""
    dawson = scipy.special.dawsn

    def rate_times_f(x: np.ndarray) -> np.ndarray:
        return rate * math.sqrt(math.pi) / 2 * scipy.special.erfcx(-x) if rate else 0 * x

    def mismatch(u: float) -> float:
        half, shrink = (u - stop) / 2, math.exp(u * u - stop * stop)
        net_gain = half * (_WEIGHTS @ (1 - rate_times_f(stop + half * (1 + _NODES))))
        scale = shrink * dawson(u) - dawson(stop)
        return scale * (1 - rate_times_f(np.asarray(u))) - shrink * net_gain

    return mismatch
