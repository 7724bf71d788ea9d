"""Settings as the record that compiled code reads."""

import math
from typing import Any

from ou_exits._compiled.records import Struct
from ou_exits.settings import NAMES, Settings
from ou_exits.settings.kinds import Hours

DAY = 86_400.0


class Config(Struct):
    """A field that has a setting's name holds that setting, unless `config_for` says otherwise."""

    entry: float
    max_pvalue: float
    min_forecast: float
    only_side: int
    policy: int
    horizon: float
    horizon_bars: int
    own_horizon: int  # none was given, so the policy may choose a shorter one
    max_loss: float
    margin: float  # a scaled cost that the annual policy's levels allow for, and nobody pays
    take: float
    intrabar: int
    moves: int
    risk: float
    max_exposure: float
    max_net_exposure: float
    max_participation: float
    max_volatility: float
    limited: int  # the book has some limit other than `max_exposure`
    ruin: float
    max_absent: int
    window: int
    log_prices: int
    forecast: int
    paths: int  # in a forecast
    scored: int  # past trades' scores correct the forecast
    session_start: float
    session_length: float
    flat_by_close: int


_LIMITS = ("target_volatility", "max_net_exposure", "max_position", "max_participation")
_AS_GIVEN = tuple(name for name in Config.dtype.names or () if name in NAMES)


def config_for(settings: Settings, **fields: Any) -> Config:
    """The record of these settings, with `fields` laid over it."""
    start, end = Hours.seconds(settings.session) if settings.session else (0, 0)
    derived = {
        "min_forecast": -math.inf if settings.min_forecast is None else settings.min_forecast,
        "max_net_exposure": settings.max_net_exposure or math.inf,
        "max_participation": settings.max_participation or math.inf,
        "limited": any(getattr(settings, name) for name in _LIMITS),
        "only_side": {"both": 0, "long": 1, "short": -1}[settings.sides],
        "horizon_bars": settings.horizon_bars or 0,
        "own_horizon": settings.changed.keys().isdisjoint(("horizon", "horizon_bars")),
        "window": settings.window if settings.estimator == "window" else 0,
        "intrabar": settings.monitor == "intrabar",
        "session_start": start,
        "session_length": ((end - start) % DAY or DAY) if settings.session else 0.0,
    }
    return Config.new(**{name: getattr(settings, name) for name in _AS_GIVEN} | derived | fields)
