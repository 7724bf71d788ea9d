"""The calibrator for one bar at a time."""

import math
from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from ou_exits._compiled.records import Record
from ou_exits.calibration.estimate import FIT, STATUSES
from ou_exits.calibration.rolling import Window, new_window, push_all
from ou_exits.errors import DataError
from ou_exits.settings import Settings


@dataclass(frozen=True)
class Fit:
    """The estimate at one bar, per bar and in spread units. NaN unless `status` is "ok"."""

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


FIGURES = tuple(field.name for field in fields(Fit) if field.name != "status")


def figure(fits: Record, name: str) -> np.ndarray:
    """One of `FIGURES`, from a fit record or an array of them."""
    return math.log(2.0) / fits["kappa"] if name == "half_life" else fits[name]


def window_for(settings: Settings, legs: int) -> Window:
    """An empty window for these settings."""
    hedge = 0.0 if legs == 1 else math.nan if settings.hedge == "rolling" else settings.hedge
    return new_window(settings.window, float(hedge), settings.log_prices, settings.known_process)


def check_logarithms(lowest: float) -> None:
    """Refuse log prices when the `lowest` price has no logarithm."""
    if lowest <= 0.0:
        raise DataError(
            f"Log prices need positive prices, and one is {lowest:g}. Turn log_prices off."
        )


class Calibrator:
    """A rolling OU estimate at O(1) a bar. It gives the same numbers as `calibrate`.

    For a pair pass both closes to `update`; the spread is `price - hedge * other`.
    """

    def __init__(
        self,
        window: int = Settings.window,
        *,
        hedge: float | Literal["rolling"] = Settings.hedge,
        log_prices: bool = Settings.log_prices,
    ) -> None:
        self._settings = Settings(window=window, hedge=hedge, log_prices=log_prices)
        self._window: Window | None = None
        self._legs = 0

    def update(self, price: float, other: float | None = None) -> Fit:
        """Take the latest close, or closes. A bar with a NaN is skipped."""
        try:
            closes = np.array([[price]] if other is None else [[price], [other]], dtype=float)
        except (TypeError, ValueError) as error:
            raise DataError(f"A price must be one number, not {price!r} or {other!r}.") from error
        (fit,) = self._push(closes)
        figures = {name: float(figure(fit, name)) for name in FIGURES}
        return Fit(**figures, status=STATUSES[fit["status"]])

    def _push(self, closes: np.ndarray) -> np.ndarray:
        """The fit records for `closes`, an array of shape (legs, bars)."""
        if self._window is None:
            self._legs = len(closes)
            self._window = window_for(self._settings, self._legs)
        if len(closes) != self._legs:
            raise DataError(
                f"This calibrator began with {self._legs} price(s) a bar and now got "
                f"{len(closes)}. Use a new Calibrator."
            )
        if self._settings.log_prices:
            check_logarithms(np.nanmin(closes, initial=math.inf))
        fits = np.empty(closes.shape[1], FIT)
        push_all(*self._window, closes, fits)
        return fits
