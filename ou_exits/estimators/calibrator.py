"""The estimate for one bar at a time."""

import math
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from ou_exits._compiled.records import Array, Grid
from ou_exits.errors import DataError
from ou_exits.estimators.base import STATUSES, Belief, Estimator, Levels, Weight
from ou_exits.estimators.registry import new_estimator
from ou_exits.settings import Settings, warn_of_ignored


@dataclass(frozen=True)
class Fit:
    """The estimate at one bar, per bar and in the spread's units.

    Attributes
    ----------
    kappa, mean, sigma : float
        The process ``dX = kappa (mean - X) dt + sigma dW``. NaN unless `status` is "ok".
    half_life : float
        ``ln 2 / kappa``, in bars.
    theta : float
        The scaled mispricing, ``(mean - spread) * sqrt(kappa) / sigma``.
    pvalue : float
        Of the unit-root test: how often a random walk looks this reverting.
    kappa_se, mean_se, sigma_se : float
        Standard errors.
    hedge, spread : float
        What was fitted: ``spread = price - hedge * other``. One instrument has a hedge of 0.
    status : str
        "ok", or why there is no estimate.
    """

    kappa: float
    mean: float
    sigma: float
    half_life: float
    theta: float
    pvalue: float
    kappa_se: float
    mean_se: float
    sigma_se: float
    hedge: float
    spread: float
    status: str


@dataclass(frozen=True)
class BankFit(Fit):
    """The bank's `Fit`. Its `pvalue` is 0, and its `theta` leaves out the noise in the quote.

    Attributes
    ----------
    theta_se : float
        The uncertainty of theta that comes from the mean's.
    p_revert : float
        The probability that the series reverts now, and is no random walk.
    """

    theta_se: float
    p_revert: float


FITS: dict[str, type[Fit]] = {"window": Fit, "bank": BankFit}


def figure_names(estimator: str) -> tuple[str, ...]:
    """The numbers in that estimator's `Fit`."""
    return tuple(field.name for field in fields(FITS[estimator]) if field.name != "status")


FIGURES = figure_names("window")


def figures(
    beliefs: Array[Belief], weights: Grid[Weight], names: tuple[str, ...] = FIGURES
) -> dict[str, np.ndarray]:
    """A column for each of `names`. The hedge is minus the second leg's weight."""
    weight = weights["weight"]
    derived = {
        "half_life": math.log(2.0) / beliefs["kappa"],
        "hedge": 0.0 - weight[:, 1] if weight.shape[1] > 1 else np.zeros(len(weight)),
    }
    return {name: derived[name] if name in derived else beliefs[name] for name in names}


def check_logarithms(lowest: float) -> None:
    """Refuse log prices when the `lowest` price has no logarithm."""
    if lowest <= 0.0:
        raise DataError(
            f"Log prices need positive prices, and one is {lowest:g}. Turn log_prices off."
        )


class Calibrator:
    """The OU estimate at O(1) a bar. It gives the same numbers as `calibrate`.

    Parameters
    ----------
    window : int
        Bars in each estimate.
    hedge : float or "rolling"
        A pair's spread is ``price - hedge * other``. "rolling" estimates it from past bars.
    log_prices : bool
        Fit the logarithms of the prices.
    preset, estimator : str, optional
        ``estimator="bank"``, or ``preset="adaptive"``, takes the bank of filters, with no window.

    Examples
    --------
    >>> calibrator = Calibrator(window=250)
    >>> calibrator.update(101.5).status
    'warm_up'
    """

    def __init__(
        self,
        window: int = Settings.window,
        *,
        hedge: float | Literal["rolling"] = Settings.hedge,
        log_prices: bool = Settings.log_prices,
        preset: str = Settings.preset,
        estimator: str | None = None,
    ) -> None:
        self._settings = Settings(preset=preset, window=window, hedge=hedge, log_prices=log_prices)
        if estimator is not None:
            self._settings = self._settings.replace(estimator=estimator)
        warn_of_ignored(self._settings)
        self._names = figure_names(self._settings.estimator)
        self._estimator: Estimator | None = None

    def update(self, price: float, other: float | None = None) -> Fit:
        """Take the next bar.

        Parameters
        ----------
        price, other : float
            Its close, or a pair's two. A NaN skips the bar.

        Returns
        -------
        Fit
            From this bar and those before it. The bank's also has `theta_se` and `p_revert`.
        """
        try:
            closes = np.array([[price]] if other is None else [[price], [other]], dtype=float)
        except (TypeError, ValueError) as error:
            raise DataError(f"A price must be one number, not {price!r} or {other!r}.") from error
        beliefs, weights = self._push(closes)
        columns = figures(beliefs, weights, self._names)
        values: dict[str, Any] = {name: column.item() for name, column in columns.items()}
        return FITS[self._settings.estimator](**values, status=STATUSES[beliefs["status"].item()])

    def _push(self, closes: np.ndarray) -> tuple[Array[Belief], Grid[Weight]]:
        """The beliefs and weights for `closes`, an array of shape (legs, bars)."""
        (legs, bars), settings = closes.shape, self._settings
        if self._estimator is None:
            fixed = None if settings.hedge == "rolling" else (1.0, -settings.hedge)[:legs]
            self._estimator = new_estimator(settings, legs, fixed, forecast=False)
        if legs != self._estimator.legs:
            raise DataError(
                f"This calibrator began with {self._estimator.legs} price(s) a bar and now got "
                f"{legs}. Use a new Calibrator."
            )
        if settings.log_prices:
            check_logarithms(np.nanmin(closes, initial=math.inf))
            closes = np.log(closes)
        beliefs, weights = Belief.zeros(bars), Weight.grid(bars, legs)
        self._estimator.update(Levels(closes, closes, np.zeros(bars, bool)), beliefs, weights)
        return beliefs, weights
