"""Bars as a paper run passes them around: plain numbers, to and from frames."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from ou_exits.errors import DataError
from ou_exits.marketdata.cleaning import FIELDS
from ou_exits.marketdata.spacing import TIME_UNIT

COLUMNS = (*FIELDS, "quote_ratio")
CLOSE, VOLUME, RATIO = (COLUMNS.index(name) for name in ("close", "volume", "quote_ratio"))

# How a bar came. Warm-up bars never trade; a late one could no longer have been acted on.
REPLAYED, WARM_UP, LIVE, LATE = "replayed", "warm_up", "live", "late"


class JoinedBar(NamedTuple):
    """One stamp of all instruments."""

    time: int  # microseconds since 1970: UTC, or as written where stamps have no zone
    prices: np.ndarray  # a row of COLUMNS for each instrument, NaN if it is absent
    arrival: str
    backlog: bool = False  # the next bar follows at once


def columns_of(legs: Sequence[pd.DataFrame]) -> tuple[np.ndarray, np.ndarray]:
    """The times of aligned legs, and `prices[bar, instrument, column]`."""
    prices = np.empty((len(legs[0]), len(legs), len(COLUMNS)))
    for at, leg in enumerate(legs):
        for column, name in enumerate(COLUMNS):
            prices[:, at, column] = leg.get(name, 1.0 if column == RATIO else np.nan)
    prices[np.isnan(prices[:, :, CLOSE])] = np.nan
    return legs[0].index.as_unit("us").asi8, prices


def legs_of(times: np.ndarray, prices: np.ndarray, zone: str | None) -> tuple[pd.DataFrame, ...]:
    """The inverse of `columns_of`."""
    index = pd.DatetimeIndex(times.astype("datetime64[us]"), name="date").as_unit(TIME_UNIT)
    if zone:
        index = index.tz_localize("UTC").tz_convert(zone)
    legs = []
    for leg in prices.swapaxes(0, 1):
        adjusted = (np.abs(leg[:, RATIO] - 1.0) > 0.0).any()
        names = list(COLUMNS if adjusted else FIELDS)
        legs.append(pd.DataFrame(leg[:, : len(names)], index=index, columns=names))
    return tuple(legs)


def stamp_of(time: int, zone: str | None) -> pd.Timestamp:
    """A bar's time as its source gave it."""
    return pd.Timestamp(time, unit="us", tz=zone)


def zone_name(zone: tzinfo | None) -> str | None:
    """The name by which a journal remembers a time zone."""
    if zone is None:
        return None
    try:
        stamp_of(0, str(zone))
    except (KeyError, ValueError, OSError):
        raise DataError(
            f"The time zone {zone} has no name that a journal can keep. "
            'Convert the bars with tz_convert and a name such as "America/New_York".'
        ) from None
    return str(zone)
