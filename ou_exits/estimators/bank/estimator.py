"""The bank as an estimator: from the legs' levels to the steps that its filters see."""

import math
from typing import NamedTuple

import numpy as np

from ou_exits._compiled.decorators import compiled, kernel
from ou_exits._compiled.records import Array, Grid, Struct
from ou_exits.estimators.bank import weights as w
from ou_exits.estimators.bank.filters import Mixture, believe, kalman_step, new_filters
from ou_exits.estimators.base import (
    FLAT,
    SKIPPED,
    WARM_UP,
    Belief,
    Estimator,
    Levels,
    Weight,
    Weights,
)
from ou_exits.estimators.beliefs import no_belief

_BARS_A_WEIGHT = 10  # to estimate the weights, before the spread has any step
_FIRST_STEPS = 10  # give the volatility with which the filters start
_LEARNING_STEPS = 40  # then pass before the first belief
_REFIT = 8  # bars between regressions
_STALE = 20  # after this many steps of nothing the spread is flat, and no more of them count
_ROUNDING = 1e-13  # a step this small beside the legs' levels is nothing
_PACE = 0.2  # under 1, since much of the mean's wander is only the error of the weights
_SLOWEST_FOLLOW = 0.005
_DELAY_FADE = 0.999


class BankState(Struct):
    """What the bank remembers besides its filters and legs."""

    estimates: int  # 1 if the weights are estimated
    lead: int  # bars before the first step
    bars: int
    first_steps: int
    still: int  # steps of nothing in a row
    follow: float
    fade: float
    open_squares: float  # of moves from a close to the next open
    step_squares: float


class BankSpec(NamedTuple):
    """The bank has no window and no gate, so it reads no setting."""


class Bank(Estimator):
    """Kalman filters over half-lives and over how much the mean wanders, at O(1) a bar.

    With estimated weights, each step is taken at the weights known before it. So the filters see
    what holding the spread would have earned, and never the fit of the weights.
    """

    Spec = BankSpec

    def __init__(self, spec: BankSpec, legs: int, weights: Weights, forecast: bool) -> None:
        super().__init__(spec, legs, weights, forecast)
        estimates = weights is None and legs > 1
        self._lead = 1 + estimates * _BARS_A_WEIGHT * legs
        self._progress = BankState.new(estimates=estimates, lead=self._lead, follow=1.0, fade=1.0)
        self._mixture = Mixture.new(total=1.0)
        self._filters = new_filters()
        self._legs = w.new_legs(legs, weights)

    @property
    def warm_up(self) -> int:
        return self._lead + _FIRST_STEPS + _LEARNING_STEPS - 1

    @property
    def state(self) -> dict[str, np.ndarray]:
        return {
            "progress": self._progress.base,
            "mixture": self._mixture.base,
            "filters": self._filters,
            "legs": self._legs,
        }

    def update(self, levels: Levels, beliefs: Array[Belief], weights: Grid[Weight]) -> None:
        progress, mixture = self._progress.base, self._mixture.base
        _update(progress, mixture, self._filters, self._legs, *levels, beliefs, weights)


@compiled(_nrt=False)
def _update(
    progresses: Array[BankState],
    mixtures: Array[Mixture],
    filters: np.ndarray,
    legs: np.ndarray,
    closes: np.ndarray,
    opens: np.ndarray,
    after_gap: np.ndarray,
    beliefs: Array[Belief],
    weights: Grid[Weight],
) -> None:
    progress, mixture = progresses[0], mixtures[0]
    for bar in range(len(beliefs)):
        belief = beliefs[bar]
        step = to_open = size = 0.0
        for leg in range(len(closes)):
            weight, last = legs[w.WEIGHT, leg], legs[w.LAST, leg]
            step += weight * (closes[leg, bar] - last)
            to_open += weight * (opens[leg, bar] - last)
            size += abs(weight * last)
        status = SKIPPED
        if math.isfinite(step):
            for leg in range(len(closes)):
                legs[w.LAST, leg] = closes[leg, bar]
            progress.bars += 1
            if progress.estimates:
                _reweigh(progress, legs)
            status = WARM_UP
            if progress.bars > progress.lead:
                step = step if abs(step) > _ROUNDING * size else 0.0
                status = _take_step(progress, mixture, filters, step, after_gap[bar])
                if not after_gap[bar] and math.isfinite(to_open):
                    progress.open_squares = _DELAY_FADE * progress.open_squares + to_open * to_open
                    progress.step_squares = _DELAY_FADE * progress.step_squares + step * step

        if status:
            no_belief(belief, status)
        belief.spread = 0.0
        for leg in range(len(closes)):
            weights[bar, leg].weight = legs[w.WEIGHT, leg]
            weights[bar, leg].anchor = closes[leg, bar]  # other weights add no gap
            belief.spread += legs[w.WEIGHT, leg] * closes[leg, bar]
        late = progress.open_squares / progress.step_squares
        belief.delay = late if late < 1.0 else 1.0
        if not status:
            believe(filters, mixture, belief)
            if progress.estimates and progress.bars % _REFIT == 0:
                _set_pace(progress, belief)


@kernel
def _take_step(
    progress: BankState, mixture: Mixture, filters: np.ndarray, step: float, after_gap: bool
) -> int:
    """Return the status. A step across a session's end moves the states, but is no evidence."""
    progress.still = progress.still + 1 if step == 0.0 else 0
    if progress.still > _STALE:
        return FLAT
    if progress.first_steps < _FIRST_STEPS:
        if step != 0.0 and not after_gap:
            progress.first_steps += 1
            mixture.variance += step * step / _FIRST_STEPS
        return WARM_UP
    kalman_step(filters, mixture, step, not after_gap)
    return WARM_UP if mixture.steps < _LEARNING_STEPS else 0


@kernel
def _reweigh(progress: BankState, legs: np.ndarray) -> None:
    if progress.bars == 1:
        for leg in range(legs.shape[1]):
            legs[w.AVERAGE, leg] = legs[w.LAST, leg]
    w.add_bar(legs, progress.follow, progress.fade)
    if progress.bars % _REFIT == 0 or progress.bars == progress.lead:
        w.regress(legs)


@kernel
def _set_pace(progress: BankState, belief: Belief) -> None:
    """How fast the regression's averages follow the legs, and how fast it forgets."""
    follow = _PACE * belief.wander * belief.kappa
    trust = min(2.0 * (1.0 - belief.wander), 1.0)
    progress.follow = min(max(follow**trust, _SLOWEST_FOLLOW), 1.0)
    progress.fade = 1.0 - min(1.0 / w.MEMORY, 0.05 * belief.kappa)
