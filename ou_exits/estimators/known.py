"""A process whose kappa, mean and sigma the user supplies."""

import math
from typing import Any, NamedTuple

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Array, Grid
from ou_exits.errors import SettingsError
from ou_exits.estimators.base import SKIPPED, WARM_UP, Belief, Levels, Weight, Weights
from ou_exits.estimators.beliefs import set_process
from ou_exits.estimators.window.estimator import WindowEstimator


class KnownSpec(NamedTuple):
    """The process, and the window that measures `delay` and sets the warm-up."""

    window: int
    log_prices: bool
    flat_by_close: bool
    kappa: float
    mean: float
    sigma: float


class KnownProcess(WindowEstimator):
    """Believes the given process on every bar after the warm-up."""

    Spec = KnownSpec
    scored = False

    def __init__(self, spec: Any, legs: int, weights: Weights, forecast: bool) -> None:
        if weights is None and legs > 1:
            raise SettingsError(
                "Known kappa, mean and sigma describe one spread. Give a fixed hedge."
            )
        super().__init__(spec, legs, weights, forecast)

    def update(self, levels: Levels, beliefs: Array[Belief], weights: Grid[Weight]) -> None:
        super().update(levels, beliefs, weights)
        _believe(beliefs, self.spec.kappa, self.spec.mean, self.spec.sigma)


@kernel
def _believe(beliefs: Array[Belief], kappa: float, mean: float, sigma: float) -> None:
    pull = -math.expm1(-kappa)
    for bar in range(len(beliefs)):
        belief = beliefs[bar]
        if belief.status != WARM_UP and belief.status != SKIPPED:
            set_process(belief, kappa, mean, sigma)
            belief.pvalue = belief.kappa_se = belief.mean_se = belief.sigma_se = 0.0
            belief.centre, belief.follow, belief.pull = mean, 0.0, pull
