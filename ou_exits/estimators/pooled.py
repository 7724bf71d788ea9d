"""The estimator of a chosen spread: gaps at several speeds, at their worth across the universe.

A price made of OU parts and a random walk has a Kalman predictor that is a weighted sum of moving
averages of its past shocks. Those averages are the gaps, and the selector supplies their weights,
the `loadings`. Their sum is the edge: the drift expected after the fill, in s.d. of a bar.
"""

import math
from typing import Annotated

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Array, Grid, Struct
from ou_exits.estimators.base import SKIPPED, Belief, Estimator, Levels, Weight
from ou_exits.estimators.beliefs import no_belief, set_process

HALF_LIVES = (2, 5, 12, 30, 80)
SPEEDS = len(HALF_LIVES)
GAPS = 2 * SPEEDS  # of the moves from close to close, then of those from open to close
MAX_LEGS = 8

_KEEP = tuple(0.5 ** (1 / half_life) for half_life in HALF_LIVES)
_TAKE = tuple(math.sqrt(1 - keep**2) for keep in _KEEP)  # gives a gap a variance of 1
_LARGEST_SHOCK = 2.0  # in s.d. The rest of a move is news, and stays.
_VARIANCE_BARS = 60.0


class GapFilter(Struct):
    """All that is known of one chosen spread."""

    weights: Annotated[np.ndarray, "f8", MAX_LEGS]
    level: float  # the spread at its last close
    variance: float  # of a bar's step
    least_variance: float
    gaps: Annotated[np.ndarray, "f8", GAPS]
    loadings: Annotated[np.ndarray, "f8", GAPS]
    edge_sd: float
    decay: float  # the share of the edge that goes in a bar
    pull: float  # the part of `decay` that is the price moving, and not its mean


@kernel
def step_sd(state: GapFilter) -> float:
    """The s.d. of the spread's next step."""
    return math.sqrt(max(state.variance, state.least_variance))


@kernel
def advance(state: GapFilter, start: float, close: float) -> float:
    """Take a bar's open and close of the spread. Return its shock, in s.d."""
    step, sd, gaps = close - state.level, step_sd(state), state.gaps
    shock = min(max(step / sd, -_LARGEST_SHOCK), _LARGEST_SHOCK)
    within = min(max((close - start) / sd, -_LARGEST_SHOCK), _LARGEST_SHOCK)
    for k in range(SPEEDS):
        gaps[k] = _KEEP[k] * gaps[k] - _TAKE[k] * shock
        gaps[SPEEDS + k] = _KEEP[k] * gaps[SPEEDS + k] - _TAKE[k] * within
    state.level = close
    state.variance += (step * step - state.variance) / _VARIANCE_BARS
    return shock


@kernel
def gain_at_signal(pull: float, decay: float) -> float:
    """The share of the gap that the price closes, with the bar before the fill put back."""
    return min(pull / decay / (1.0 - decay), 0.99)


@kernel
def _believe(
    states: Array[GapFilter],
    closes: np.ndarray,
    opens: np.ndarray,
    beliefs: Array[Belief],
    weights: Grid[Weight],
) -> None:
    """State the edge as the OU gap that has its variance and its decay."""
    state = states[0]
    kappa, gain = -math.log1p(-state.decay), gain_at_signal(state.pull, state.decay)
    gap_sd = 1.0 / math.sqrt(state.decay * (2.0 - state.decay))
    for i in range(len(beliefs)):
        belief, start, close = beliefs[i], 0.0, 0.0
        for k in range(len(closes)):
            start += state.weights[k] * opens[k, i]
            close += state.weights[k] * closes[k, i]
            # Anchored at the close, a trade at older weights sees the same gap.
            weights[i, k].weight, weights[i, k].anchor = state.weights[k], closes[k, i]
        no_belief(belief, SKIPPED)
        if math.isnan(close):
            continue
        advance(state, start, close)
        edge = 0.0
        for k in range(GAPS):
            edge += state.loadings[k] * state.gaps[k]
        sd = step_sd(state) * gap_sd
        gap = sd * edge / state.edge_sd
        belief.spread, belief.centre, belief.wander = close, close + gap, 1.0 - gain
        set_process(belief, kappa, close + gain * gap, sd * math.sqrt(2.0 * kappa))
        belief.pull, belief.follow = state.pull, state.decay - state.pull
        belief.pvalue = belief.delay = 0.0  # the edge was learnt after the fill


class Pooled(Estimator):
    """Follows a spread from where the selector left it. The selector rewrites `filter`."""

    scored = False  # the selector has scored the whole universe

    def __init__(self, legs: int) -> None:
        super().__init__((), legs, None, forecast=True)
        self.filter = GapFilter.zeros(1)

    @property
    def warm_up(self) -> int:
        return 0

    @property
    def state(self) -> dict[str, np.ndarray]:
        return {"filter": np.asarray(self.filter)}

    def update(self, levels: Levels, beliefs: Array[Belief], weights: Grid[Weight]) -> None:
        _believe(self.filter, levels.closes, levels.opens, beliefs, weights)
