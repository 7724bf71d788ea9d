"""The usual statistics of an equity curve, defined as quantstats defines them."""

import math

import numpy as np

from ou_exits.stats.ratios import drawdown, ratio


def cagr(growth: float, years: float) -> float:
    """The compound annual growth rate. NaN under a year, where compounding would only mislead."""
    return growth ** (1.0 / years) - 1.0 if years >= 1.0 and growth > 0.0 else math.nan


def sortino_ratio(returns: np.ndarray) -> float:
    """The mean over the root mean square of the losses, with gains counted as no loss."""
    if not len(returns):
        return math.nan
    return ratio(returns.mean(), math.sqrt(np.mean(np.minimum(returns, 0.0) ** 2)))


def profit_factor(outcomes: np.ndarray) -> float:
    """The sum of the gains over that of the losses; infinite with gains alone."""
    gains, losses = outcomes[outcomes > 0.0].sum(), -outcomes[outcomes < 0.0].sum()
    return float(gains / losses) if losses else math.inf if gains else math.nan


def beta(returns: np.ndarray, market: np.ndarray) -> float:
    """The slope of `returns` on the market's."""
    if len(market) < 2 or not np.ptp(market):
        return math.nan
    deviations = market - market.mean()
    return float(deviations @ returns / (deviations @ deviations))


def drawdown_spells(equity: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each spell below a peak: its first bar, its last bar, and its depth as a positive share."""
    below = drawdown(equity)
    edges = np.flatnonzero(np.diff(below < 0.0, prepend=False, append=False))
    first, last = edges[::2], edges[1::2] - 1
    return first, last, -np.minimum.reduceat(below, first) if len(first) else np.empty(0)
