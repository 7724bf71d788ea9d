"""An interval for the difference in Sharpe ratio between two rules that traded the same bars.

This is the symmetric, studentized circular block bootstrap of Ledoit and Wolf (2008). Both rules
are resampled on the same blocks, so the luck that they share cancels.
"""

import math

import numpy as np

CONFIDENCE = 0.95
RESAMPLES = 1999

_HOLDS_A_BLOCK = 2.0  # a trade's returns undo each other, so most must fall within one block
_MIN_BLOCKS, _MAX_BLOCKS = 10, 100


def margin(returns: np.ndarray, baseline: np.ndarray, hold: float, seed: int) -> float:
    """Half the interval's width, in Sharpe ratio per bar; NaN if the rules differ too seldom.

    `returns` and `baseline` have one return a bar, and `hold` is a trade's mean length in bars.
    """
    bars = len(returns)
    blocks = min(max(int(bars / (_HOLDS_A_BLOCK * max(hold, 1.0))), _MIN_BLOCKS), _MAX_BLOCKS)
    length = max(bars // blocks, 1)
    # means[:, i] holds each rule's mean return and mean square in the block that starts at bar i.
    means = np.empty((4, bars))
    for row, (series, power) in zip(
        means, ((returns, 1), (returns, 2), (baseline, 1), (baseline, 2)), strict=True
    ):
        totals = np.cumsum(np.concatenate([[0.0], series, series[: length - 1]]) ** power)
        row[:] = (totals[length:] - totals[:-length]) / length
    starts = np.random.default_rng(seed).integers(bars, size=(RESAMPLES, blocks))
    with np.errstate(all="ignore"):
        difference, spread = _difference(means)
        differences, spreads = _difference(means[:, starts])
        t = np.sort(np.abs(differences - difference) / spreads)  # NaN sorts last: it counts against
        half_width = float(spread * t[round(CONFIDENCE * (RESAMPLES + 1)) - 1])
    return half_width if math.isfinite(half_width) else math.nan


def _difference(means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From blocks along the last axis: the difference, and the s.d. of their influence on it."""
    sharpes, influences = [], []
    for first, second in (means[:2], means[2:]):
        m1, m2 = first.mean(axis=-1, keepdims=True), second.mean(axis=-1, keepdims=True)
        sd = np.sqrt(m2 - m1 * m1)
        sharpes.append((m1 / sd)[..., 0])
        influences.append((m2 * first - 0.5 * m1 * second) / sd**3)  # the gradient of m1 / sd
    return sharpes[0] - sharpes[1], (influences[0] - influences[1]).std(axis=-1)
