"""A spread's weights, by regressing the first leg on the others as the bars come.

What is regressed is each leg's distance from its own moving average. The average keeps pace with
how fast the spread's mean is believed to move: it follows at once for a random walk, which makes
this a regression of returns, and slowly for a spread that holds its mean, which makes it one of
levels.
"""

import math

import numpy as np

from ou_exits._compiled.decorators import kernel

LAST, AVERAGE, WEIGHT, DISTANCE, COVARIANCE = range(5)  # rows of `legs`; a column is a leg
MEMORY = 500.0  # bars over which the regression forgets, at least
_OWN = 1e-10  # a leg with a smaller share of its variance to itself repeats the others


def new_legs(legs: int, weights: tuple[float, ...] | None) -> np.ndarray:
    """The rows above, then the covariance matrix and room to solve it."""
    rows = np.zeros((COVARIANCE + 2 * legs, legs))
    rows[WEIGHT] = np.eye(legs)[0] if weights is None else weights
    return rows


@kernel
def add_bar(legs: np.ndarray, follow: float, fade: float) -> None:
    """Add the latest levels to the covariance, of which the lower triangle is kept."""
    size = follow * (2.0 - follow)  # a random walk's distances then have the variance of its steps
    for i in range(legs.shape[1]):
        distance = legs[LAST, i] - legs[AVERAGE, i]
        legs[DISTANCE, i] = distance
        legs[AVERAGE, i] += follow * distance
        for j in range(i + 1):
            old = legs[COVARIANCE + i, j]
            legs[COVARIANCE + i, j] = fade * old + size * distance * legs[DISTANCE, j]


@kernel
def regress(legs: np.ndarray) -> None:
    """Solve for the weights by Cholesky's method. A leg that adds nothing gets none."""
    n = legs.shape[1]
    factor = COVARIANCE + n  # its first column holds the right-hand side
    for i in range(1, n):
        for j in range(1, i + 1):
            left = legs[COVARIANCE + i, j]
            for m in range(1, j):
                left -= legs[factor + i, m] * legs[factor + j, m]
            if j < i:
                legs[factor + i, j] = left * legs[factor + j, j]
            else:  # the diagonal is kept inverted
                own = left > _OWN * legs[COVARIANCE + i, i]
                legs[factor + i, i] = 1.0 / math.sqrt(left) if own else 0.0
        left = legs[COVARIANCE + i, 0]
        for m in range(1, i):
            left -= legs[factor + i, m] * legs[factor + m, 0]
        legs[factor + i, 0] = left * legs[factor + i, i]
    for i in range(n - 1, 0, -1):
        left = legs[factor + i, 0]
        for m in range(i + 1, n):
            left += legs[factor + m, i] * legs[WEIGHT, m]
        legs[WEIGHT, i] = -left * legs[factor + i, i]
