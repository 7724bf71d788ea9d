"""Fit the Engle-Granger response surfaces for 7 to 12 series, for estimators/unit_root.py.

Quantiles of the statistic on random walks of two lengths are extrapolated in 1 / length to an
endless series, as MacKinnon's are. The same fit for 2 to 6 series is shown beside statsmodels'.
"""

import sys

import numpy as np
from scipy.special import ndtr, ndtri
from statsmodels.tsa.adfvalues import mackinnonp

SERIES, SHORT, LONG, BATCH = 12, 125, 500, 200
LEVELS = ndtr(np.linspace(-3.0, 3.0, 121))
JOIN = 0.25


def statistics(walks):
    """Tau of the last series on the ones before it, for 1 to SERIES series: (paths, SERIES)."""
    walks = walks - walks.mean(axis=2, keepdims=True)
    residuals = np.linalg.inv(np.linalg.cholesky(walks @ walks.transpose(0, 2, 1))) @ walks
    level, change = residuals[..., :-1], np.diff(residuals)
    rr, rd, dd = (
        np.einsum("pst,pst->ps", a, b)
        for a, b in [(level, level), (level, change), (change, change)]
    )
    return rd / np.sqrt((dd * rr - rd * rd) / (level.shape[2] - 1))


def quantiles(paths):
    """The statistic's limiting quantiles at LEVELS: a row for each number of series."""
    rng, short, long = np.random.default_rng(1994), [], []
    for _ in range(paths // BATCH):
        walks = rng.standard_normal((BATCH, SERIES, LONG)).cumsum(axis=2)
        short.append(statistics(walks[..., :: LONG // SHORT]))
        long.append(statistics(walks))
    short, long = (np.quantile(np.vstack(taus), LEVELS, axis=0).T for taus in (short, long))
    return long + (long - short) * SHORT / (LONG - SHORT)


def surface(taus):
    """One row of the table. The limits are where a polynomial turns, or p is 0 or 1 anyway."""
    left, z = LEVELS <= JOIN, ndtri(LEVELS)
    low = np.polynomial.polynomial.polyfit(taus[left], z[left], 2)
    high = np.polynomial.polynomial.polyfit(taus[~left], z[~left], 3)
    lowest = max(-low[1] / (2 * low[2]), -25.0) if low[2] > 0 else -25.0
    grid = np.arange(np.interp(JOIN, LEVELS, taus), 0.5, 0.01)
    return lowest, grid[0], grid[np.polyval(high[::-1], grid).argmax()], *low, *high


if __name__ == "__main__":
    table = quantiles(int(sys.argv[1]) if len(sys.argv) > 1 else 200_000)
    for series in range(2, 7):
        taus = np.interp([0.01, 0.05, 0.1, 0.5], LEVELS, table[series - 1])
        theirs = ", ".join(f"{mackinnonp(tau, 'c', series):.4f}" for tau in taus)
        print(f"# {series} series: at our 1%, 5%, 10% and 50% points statsmodels gives {theirs}")
    for taus in table[6:]:
        print(f"    ({', '.join(f'{value:.5g}' for value in surface(taus))}),")
