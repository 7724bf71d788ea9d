"""Settings as the record that compiled code reads."""

import math

from ou_exits._compiled.records import Record, layout, new_record
from ou_exits.errors import SettingsError
from ou_exits.settings import NAMES, RULES, Settings, per_leg
from ou_exits.settings.kinds import Hours

DAY = 86_400.0
HEAT, ZSCORE, FIXED, BERTRAM, PERPETUAL = range(len(RULES))

_AS_GIVEN = (
    "entry max_pvalue horizon max_loss take risk max_exposure tick_size ruin financing borrow"
)
_PER_LEG = ("lot_size", "multiplier", "fee", "bid_ask")
CONFIG = layout(
    _AS_GIVEN + " min_forecast fill_rate session_start session_length",
    "legs window rule horizon_bars only_side intrabar log_prices known forecast flat_by_close",
    **dict.fromkeys(_PER_LEG, ("f8", 2)),
)


def config_for(settings: Settings, legs: int, forecast: bool = True) -> Record:
    """The record for `legs` instruments. `forecast=False` skips it unless a setting needs it."""
    _check_legs(settings, legs)
    start, end = Hours.seconds(settings.session) if settings.session else (0, 0)
    return new_record(
        CONFIG,
        **{name: getattr(settings, name) for name in _AS_GIVEN.split()},
        **{name: per_leg(getattr(settings, name)) for name in _PER_LEG},
        min_forecast=-math.inf if settings.min_forecast is None else settings.min_forecast,
        fill_rate=settings.commission + settings.slippage,
        session_start=start,
        session_length=((end - start) % DAY or DAY) if settings.session else 0.0,
        legs=legs,
        window=settings.window,
        rule=RULES.index(settings.rule),
        horizon_bars=settings.horizon_bars or 0,
        only_side={"both": 0, "long": 1, "short": -1}[settings.sides],
        intrabar=settings.monitor == "intrabar",
        log_prices=settings.log_prices,
        known=settings.known_process is not None,
        forecast=forecast or settings.min_forecast is not None,
        flat_by_close=settings.flat_by_close,
    )


def _check_legs(settings: Settings, legs: int) -> None:
    """Refuse a setting that cannot be honoured with this many instruments."""
    if legs == 1:
        for_pairs = [name for name in NAMES if isinstance(getattr(settings, name), tuple)]
        for_pairs += ["hedge"] * (settings.hedge != "rolling")
        if for_pairs:
            raise SettingsError(
                f"{for_pairs[0]}={getattr(settings, for_pairs[0])} describes a pair, but there is "
                "one instrument. Add the second leg, or change the setting."
            )
    elif settings.monitor == "intrabar":
        raise SettingsError(
            'monitor="intrabar" needs one instrument: the highs and lows of two legs do not give '
            'those of their spread. Use monitor="close".'
        )
    elif settings.tick_size:
        raise SettingsError("tick_size needs one instrument: a spread has no tick. Leave it at 0.")
    elif settings.known_process and settings.hedge == "rolling":
        raise SettingsError("Known kappa, mean and sigma describe one spread. Give a fixed hedge.")
