"""The perpetual problem with double-exponential jumps, by Chebyshev collocation.

With v = V - x, which is 0 outside the stop l and the take u, and m its mean after a jump,

    v'' - 2xv' + 2ν(m - v) - discount v = charge + (2 + discount) x,     v(l) = v(u) = 0,
    m'' = k²(m - v),                                                      m' = ±km at l and u.

m is the article's (k/2)(I₊ + I₋). Its shooting method is not used: errors there grow like exp(l²).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from numpy.polynomial import Chebyshev, chebyshev

from ou_exits.errors import SolverError

_DEGREES = (32, 48, 72, 108, 162, 243, 364)
_TOLERANCE = 1e-7  # between the takes at two successive degrees
_STRIDE = 0.5  # far above the best take the system is ill-conditioned, so approach from below


@dataclass(frozen=True)
class JumpProblem:
    """A long position under jumps. `charge` is the opportunity cost; ν and k are the last two."""

    stop: float
    discount: float
    charge: float
    jump_rate: float
    jump_decay: float

    def best_take(self) -> float:
        """The take at which v' = 0, refined until two resolutions agree."""
        previous = np.nan
        for degree in _DEGREES:
            take = self._smooth_fit(degree)
            if abs(take - previous) < _TOLERANCE:
                return take
            previous = take
        raise SolverError(
            "The best take under these jumps did not settle. Use a nearer stop, "
            "a higher price of waiting or a smaller jump_decay."
        )

    def holding_gain(self, take: float, degree: int) -> Chebyshev:
        """v between the stop and `take`: what holding is worth above selling at once."""
        nodes, value, first, second = _basis(degree)
        half, k = (take - self.stop) / 2, self.jump_decay
        x = self.stop + half * (1 + nodes)
        first, second, jumps = first / half, second / half**2, 2 * self.jump_rate * value
        system = np.block(
            [
                [second - 2 * x[:, None] * first - self.discount * value - jumps, jumps],
                [k**2 * value, second - k**2 * value],
            ]
        )
        source = np.concatenate([self.charge + (2 + self.discount) * x, 0 * x])

        n = degree + 1
        ends = [0, n - 1, n, -1]
        system[ends], source[ends] = 0, 0
        system[ends[:2], :n] = value[[0, -1]]
        system[ends[2:], n:] = first[0] - k * value[0], first[-1] + k * value[-1]
        size = np.abs(system).max(axis=1)
        coefficients = np.linalg.solve(system / size[:, None], source / size)
        return Chebyshev(coefficients[:n], domain=[self.stop, take])

    def _smooth_fit(self, degree: int) -> float:
        """The first root of v'(u) above break-even, or NaN when `degree` is too low to find it."""

        def slope(take: float) -> float:
            return self.holding_gain(take, degree).deriv()(take)

        low = -self.charge / 2
        ceiling = 2 * low - self.stop
        if slope(low) < 0:
            while low < ceiling:
                high = min(low + _STRIDE, ceiling)
                if slope(high) > 0:
                    return scipy.optimize.brentq(slope, low, high, xtol=1e-10)
                low = high
        return np.nan


@cache
def _basis(degree: int) -> tuple[np.ndarray, ...]:
    """Nodes on [-1, 1], and there the Chebyshev polynomials with their first two derivatives."""
    nodes, unit = chebyshev.chebpts2(degree + 1), np.eye(degree + 1)
    return nodes, *(
        chebyshev.chebvander(nodes, degree - order) @ chebyshev.chebder(unit, order)
        for order in range(3)
    )
