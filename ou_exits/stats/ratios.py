"""Figures of an equity curve and of a sample."""

import math

import numpy as np

_ROUNDING = 1e-12  # a spread this small beside the mean is rounding error


def period_returns(equity: np.ndarray) -> np.ndarray:
    """The simple return from each bar to the next; 0 once the equity is gone."""
    before = equity[:-1]
    returns = np.subtract(equity[1:], before, dtype=float)
    if len(before) and before.min() <= 0.0:
        before = np.where(before > 0.0, before, math.inf)
    returns /= before
    return returns


def ratio(mean: float, sd: float) -> float:
    """A Sharpe ratio from its parts; NaN when nothing varies."""
    return float(mean / sd) if sd > _ROUNDING * abs(mean) else math.nan


def sharpe_ratio(sample: np.ndarray) -> float:
    """Mean over sample standard deviation; NaN when fewer than two values differ."""
    if len(sample) < 2:
        return math.nan
    count, mean = len(sample), np.einsum("i->", sample) / len(sample)
    squares = np.einsum("i,i", sample, sample) - count * mean * mean
    if not squares > count * mean * mean:  # then that subtraction lost digits
        squares = np.square(sample - mean).sum()
    return ratio(mean, math.sqrt(squares / (count - 1)))


def annual_sharpe(equity: np.ndarray, bars_per_year: float) -> float:
    """The Sharpe ratio of the bar returns, by the year, with no risk-free rate; NaN if flat."""
    return sharpe_ratio(period_returns(equity)) * math.sqrt(bars_per_year)


def drawdown(equity: np.ndarray) -> np.ndarray:
    """How far each bar stands below the highest equity so far, as a fraction: 0 or negative."""
    return equity / np.maximum.accumulate(equity) - 1.0
