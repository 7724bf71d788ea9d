"""How much of a result is owed to searching.

The deflated Sharpe ratio follows Bailey and Lopez de Prado (2014), and the probability of backtest
overfitting follows Bailey, Borwein, Lopez de Prado and Zhu (2015). Sharpe ratios here are per bar.
"""

import itertools
import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

TRADES, RETURNS, SQUARES = range(3)  # the sums that stand for a run in one period
MAX_SPLITS = 1000  # past this many ways to halve the periods, a fixed random choice of them is used
_NORMAL = NormalDist()


def sharpe_per_bar(returns: np.ndarray, squares: np.ndarray, bars: np.ndarray) -> np.ndarray:
    """Mean over standard deviation, from sums over `bars` bars. It is 0 where nothing moved."""
    variance = (squares - returns * returns / bars) / (bars - 1)
    return returns / bars / np.sqrt(np.where(variance <= 0.0, np.inf, variance))


class Moments(NamedTuple):
    """A series of returns, as the probabilistic Sharpe ratio sees it."""

    sharpe: float
    bars: int
    skewness: float
    kurtosis: float  # 3 for a normal law

    @classmethod
    def of(cls, returns: np.ndarray) -> "Moments":
        """Returns that never moved have NaN for all but `bars`."""
        sd = returns.std()
        if not sd > 0.0:
            return cls(math.nan, len(returns), math.nan, math.nan)
        z = (returns - returns.mean()) / sd
        squares = z * z
        sharpe = float(returns.mean() / returns.std(ddof=1))
        return cls(sharpe, len(returns), float((squares * z).mean()), float((squares**2).mean()))

    @property
    def error(self) -> float:
        """The standard error of `sharpe`, never taken to be less than for normal returns.

        A few lucky jumps give a large positive skewness, which would vouch for itself.
        """
        sr = self.sharpe
        variance = 1.0 - self.skewness * sr + (self.kurtosis - 1.0) / 4.0 * sr * sr
        return math.sqrt(max(variance, 1.0 + sr * sr / 2.0) / (self.bars - 1))

    def pvalue(self, benchmark: float = 0.0) -> float:
        """The chance of so high a Sharpe if the true one is `benchmark`: 1 less the PSR."""
        return 0.5 * math.erfc((self.sharpe - benchmark) / self.error / math.sqrt(2.0))


def expected_best_sharpe(trials: int, variance: float) -> float:
    """SR0: the best of `trials` Sharpe ratios with this variance, when none has an edge."""
    if trials < 2:
        return 0.0
    quantiles = _NORMAL.inv_cdf(1 - 1 / trials), _NORMAL.inv_cdf(1 - 1 / (trials * math.e))
    gamma = np.euler_gamma
    return math.sqrt(variance) * ((1 - gamma) * quantiles[0] + gamma * quantiles[1])


def deflated_sharpe(best: Moments, trials: int, variance: float) -> float:
    """The confidence, from 0 to 1, that the best trial beats what searching alone would find."""
    return 1.0 - best.pvalue(expected_best_sharpe(trials, variance))


def overfitting_probability(sums: np.ndarray, bars: np.ndarray) -> float:
    """How often the best trial on half of the periods is under the median on the other half.

    `sums` is (trial, period, SUMS) and `bars` the periods' lengths. The first of an odd number of
    periods is left out. A winner exactly at the median counts half. NaN for a single trial.
    """
    if len(sums) < 2:
        return math.nan
    periods = np.arange(len(bars) % 2, len(bars))
    returns, squares = (np.ascontiguousarray(sums[:, :, each].T) for each in (RETURNS, SQUARES))
    under = []
    for half in _halves(periods):
        one, other = (
            sharpe_per_bar(returns[part].sum(0), squares[part].sum(0), bars[part].sum())
            for part in (half, np.setdiff1d(periods, half))
        )
        for chosen_on, scored_on in ((one, other), (other, one)):
            # Tied winners share the choice, so that the order of the trials does not matter.
            winners = scored_on[chosen_on == chosen_on.max()]
            under.append(_share_under_median(winners, scored_on))
    return float(np.mean(under))


def _share_under_median(winners: np.ndarray, scores: np.ndarray) -> float:
    lead: np.ndarray | np.integer | int  # trials beaten, less trials lost to
    if len(winners) == 1:  # the usual case needs no sort
        lead = np.count_nonzero(scores < winners) - np.count_nonzero(scores > winners)
    else:
        ordered = np.sort(scores)
        lead = ordered.searchsorted(winners) + ordered.searchsorted(winners, "right") - len(scores)
    return float(np.mean(1 - np.sign(lead)) / 2)


def _halves(periods: np.ndarray) -> list[np.ndarray]:
    """One side of each way to halve the periods."""
    size = len(periods) // 2
    if math.comb(len(periods), size) <= MAX_SPLITS:
        others = itertools.combinations(periods[1:], size - 1)
        return [np.array([periods[0], *rest]) for rest in others]
    rng = np.random.default_rng(0)
    return [rng.permutation(periods)[:size] for _ in range(MAX_SPLITS // 2)]


def holm(pvalues: np.ndarray) -> np.ndarray:
    """Holm's correction for the number of tests, which holds however the tests are related."""
    order = np.argsort(pvalues, kind="stable")
    corrected = np.empty(len(pvalues))
    corrected[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(pvalues), 0, -1))
    return np.minimum(corrected, 1.0)
