"""All that the decision remembers, for the engines to drive."""

import numpy as np

from ou_exits._compiled.records import new_record
from ou_exits.calibration.stream import window_for
from ou_exits.settings import Settings
from ou_exits.trading.config import config_for
from ou_exits.trading.decision import observe
from ou_exits.trading.forecast import scratch_paths, shock_pool
from ou_exits.trading.records import BLOCKS, STATE, TRADE
from ou_exits.trading.rules import tables_for
from ou_exits.trading.sessions import CALENDAR
from ou_exits.trading.track_record import TRACK_RECORD

# The settings that an Observer depends on: runs that agree on them can share its work.
OBSERVER_SETTINGS = (
    *("window", "log_prices", "hedge", "kappa", "mean", "sigma"),
    *("session", "session_zone", "flat_by_close"),
)


class Observer:
    """The part that does not depend on any trade: sessions and calibration."""

    def __init__(self, settings: Settings, legs: int) -> None:
        self.config = config_for(settings, legs)
        self.calendar = new_record(CALENDAR)
        self.window = window_for(settings, legs)

    def observe(self, bars: np.ndarray, fits: np.ndarray) -> None:
        """Take the next BAR records, and fill `fits` with their FIT records."""
        observe(self.config, self.calendar, *self.window, bars, fits)


class Trader:
    """The position, the forecast's track record, and the tables that `decide` reads."""

    def __init__(self, settings: Settings, legs: int, forecast: bool = True) -> None:
        self.config = config_for(settings, legs, forecast)
        self.state = new_record(STATE)
        self.track = new_record(TRACK_RECORD)
        self.trade = new_record(TRADE)
        self.tables = tables_for(settings)
        self.simulation = shock_pool(), scratch_paths()

    @property
    def blocked(self) -> dict[str, int]:
        """How many bars without a position each condition kept from an entry."""
        return dict(zip(BLOCKS[1:], self.state["blocked"][1:].tolist(), strict=True))
