"""The calibrator for one bar at a time."""

import math

import numpy as np

from ou_exits._compiled.records import Record
from ou_exits.calibration.rolling import Window, new_window
from ou_exits.estimators.calibrator import FIGURES, check_logarithms
from ou_exits.settings import Settings

__all__ = ["FIGURES", "check_logarithms", "figure", "window_for"]


def figure(fits: Record, name: str) -> np.ndarray:
    """One of `FIGURES`, from a fit record or an array of them."""
    return math.log(2.0) / fits["kappa"] if name == "half_life" else fits[name]


def window_for(settings: Settings, legs: int) -> Window:
    """An empty window for these settings."""
    hedge = 0.0 if legs == 1 else math.nan if settings.hedge == "rolling" else settings.hedge
    return new_window(settings.window, float(hedge), settings.log_prices, settings.known_process)
