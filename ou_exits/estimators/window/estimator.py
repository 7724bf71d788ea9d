"""The rolling window as an Estimator."""

from typing import Any, NamedTuple

import numpy as np

from ou_exits._compiled.records import Array, Grid
from ou_exits.errors import SettingsError
from ou_exits.estimators.base import Belief, Estimator, Levels, Weight, Weights
from ou_exits.estimators.unit_root import MAX_SERIES
from ou_exits.estimators.window.rolling import (
    MIN_STEPS,
    WEIGHT,
    WindowState,
    rebuild_sums,
    update_window,
)
from ou_exits.estimators.window.sums import new_sums
from ou_exits.estimators.window.track_record import TrackRecord


class WindowSpec(NamedTuple):
    """The settings that the window reads."""

    window: int
    log_prices: bool
    flat_by_close: bool


class WindowEstimator(Estimator):
    """Least squares on the last `window` bars, at O(1) a bar."""

    Spec: type[Any] = WindowSpec

    def __init__(self, spec: Any, legs: int, weights: Weights, forecast: bool) -> None:
        super().__init__(spec, legs, weights, forecast)
        series = legs if weights is None else 1
        _check_series(series, spec.window)
        self._progress, self._track = WindowState.zeros(1), TrackRecord.zeros(1)
        self._last = np.zeros((2, legs))
        self._last[WEIGHT] = 1.0 if weights is None else weights
        self._steps = np.zeros((spec.window - 1, 2 * series + 1))
        self._sums = new_sums(series, spec.window - 1)
        self._seen, self._summed = self._progress["seen"], 0

    @property
    def warm_up(self) -> int:
        return self.spec.window - 1

    @property
    def state(self) -> dict[str, np.ndarray]:
        """A bar changes one row of `steps`. The sums are left out, since the steps give them."""
        progress, track = np.asarray(self._progress), np.asarray(self._track)
        return {"progress": progress, "last": self._last, "steps": self._steps, "track": track}

    def update(self, levels: Levels, beliefs: Array[Belief], weights: Grid[Weight]) -> None:
        if self._seen.item() != self._summed:  # a checkpoint was restored
            rebuild_sums(self._steps, self._sums, self._seen.item())
        memory = self._progress, self._last, self._steps, self._sums, self._track
        options = self.spec.log_prices, self.forecast, self.spec.flat_by_close
        update_window(*memory, *options, *levels, beliefs, weights)
        self._summed = self._seen.item()


def _check_series(series: int, window: int) -> None:
    if series > MAX_SERIES:
        raise SettingsError(
            f"Weights can be estimated for at most {MAX_SERIES} legs, and a spread has {series}. "
            "Give its weights, or use fewer legs."
        )
    if window < (least := series + MIN_STEPS):
        raise SettingsError(
            f"window={window} is too short to estimate the weights of {series} legs. "
            f"Use at least {least} bars, and better several hundred."
        )
