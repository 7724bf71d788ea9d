"""What every estimator is: prices of a spread's legs in, a belief about the spread out."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ou_exits._compiled.records import Array, Grid, Struct

STATUSES = ("ok", "warm_up", "skipped", "flat", "trending", "explosive", "negative_autocorrelation")
OK, WARM_UP, SKIPPED, FLAT, TRENDING, EXPLOSIVE, NEGATIVE_AUTOCORRELATION = range(len(STATUSES))

Weights = tuple[float, ...] | None  # a spread's fixed weights, or None to estimate them


class Belief(Struct):
    """The Ornstein-Uhlenbeck process believed at one close: per bar, in units of the spread."""

    status: int  # the figures of the process are NaN unless this is OK
    theta: float  # (mean - spread) * sqrt(kappa) / sigma
    pvalue: float  # of a unit root; 0 where there is no gate
    kappa: float
    mean: float
    sigma: float
    kappa_se: float
    mean_se: float
    sigma_se: float
    theta_se: float  # this and the next come only from an estimator that has a posterior
    p_revert: float  # the probability that the spread is no random walk
    spread: float
    # The level that the spread is expected to head for, such as the window's average, and the
    # share of its distance to the spread by which that level moves in a bar. NaN if there is none.
    centre: float
    follow: float
    wander: float  # the share of the gap to `centre` that the centre closes, and not the spread
    # The forecast's world: a bar closes the share `pull` of the distance to `centre`, and `delay`
    # of a bar's variance passes between a close and the next open. Set only with `forecast`.
    pull: float
    delay: float
    noise: float  # the variance of the noise in a quote, over that of a bar's shock


class Weight(Struct):
    """One leg at one close. At other weights w, the centre moves by (w - weight) * anchor."""

    weight: float
    anchor: float


class Levels(NamedTuple):
    """Consecutive bars of a spread's legs: prices, or their logarithms. A row is a leg."""

    closes: np.ndarray  # NaN on a bar to skip: a leg is absent, or the session is shut
    opens: np.ndarray
    after_gap: np.ndarray  # by bar: True where the step into it spans the end of a session


class Estimator(ABC):
    """Follows one spread. Its beliefs depend on no trade, and not on how the bars are chunked.

    `spec` is a NamedTuple of the settings that it reads, under their own names: runs with equal
    specs share their beliefs. With estimated weights the first leg's is 1.
    """

    Spec: type[Any]
    scored = True  # whether past trades' scores should correct the forecast

    def __init__(self, spec: Any, legs: int, weights: Weights, forecast: bool) -> None:
        self.spec, self.legs, self.weights, self.forecast = spec, legs, weights, forecast

    @property
    @abstractmethod
    def warm_up(self) -> int:
        """Bars before the first belief."""

    @property
    @abstractmethod
    def state(self) -> dict[str, np.ndarray]:
        """All that it remembers, as arrays that a checkpoint reads and writes in place."""

    @abstractmethod
    def update(self, levels: Levels, beliefs: Array[Belief], weights: Grid[Weight]) -> None:
        """Take the next bars. Write `beliefs[bar]` and `weights[bar, leg]` for each."""
