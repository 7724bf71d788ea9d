"""Which estimator the settings ask for."""

from collections.abc import Hashable
from typing import Any

from ou_exits.estimators.bank.estimator import Bank
from ou_exits.estimators.base import Estimator, Weights
from ou_exits.estimators.known import KnownProcess
from ou_exits.estimators.window.estimator import WindowEstimator
from ou_exits.settings import Settings

ESTIMATORS: dict[str, type[Estimator]] = {
    "window": WindowEstimator,
    "bank": Bank,
    "known": KnownProcess,
}


def spec_for(settings: Settings) -> tuple[str, Hashable]:
    """The estimator's name and the settings that it reads: equal specs give equal beliefs."""
    name = "known" if settings.known_process else settings.estimator
    spec: Any = ESTIMATORS[name].Spec
    return name, spec(*(getattr(settings, field) for field in spec._fields))


def new_estimator(settings: Settings, legs: int, weights: Weights, forecast: bool) -> Estimator:
    """An estimator that has seen no bar. `weights=None` estimates them."""
    name, spec = spec_for(settings)
    return ESTIMATORS[name](spec, legs, weights, forecast)
