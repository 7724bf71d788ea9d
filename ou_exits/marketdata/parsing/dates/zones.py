"""Time zones: recognising one from its offsets, and applying the one that the user names."""

import datetime as dt
from collections.abc import Callable

import numpy as np
import pandas as pd

from ou_exits.errors import DataError

_EXCHANGE_ZONES = (
    "America/New_York",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "America/Sao_Paulo",
    "America/Mexico_City",
    "Europe/London",
    "Europe/Berlin",
    "Europe/Athens",
    "Europe/Moscow",
    "Europe/Istanbul",
    "Asia/Jerusalem",
    "Australia/Sydney",
    "Pacific/Auckland",
)


def zone_of_offsets(offsets: dict[int, int]) -> dt.tzinfo:
    """A zone with these UTC offsets (seconds) at these instants (nanoseconds), else UTC.

    The instants are exact whichever is chosen. The zone keeps local dates and sessions intact.
    """
    seconds = np.array(list(offsets.values()))
    if len(set(seconds)) <= 1:
        return dt.timezone(dt.timedelta(seconds=int(seconds[0]))) if seconds.any() else dt.UTC
    instants = pd.to_datetime(list(offsets), unit="ns", utc=True)
    for name in _EXCHANGE_ZONES:
        local = instants.tz_convert(name)
        if (
            (local.tz_localize(None) - instants.tz_localize(None)).total_seconds() == seconds
        ).all():
            return local.tz
    return dt.UTC


def in_zone(
    stamps: pd.DatetimeIndex, zone: str | dt.tzinfo, fault: Callable[[int, str], DataError]
) -> pd.DatetimeIndex:
    """Stamps in file order, converted to `zone` if they have one and taken to be in it if not."""
    if stamps.tz is not None:
        return stamps.tz_convert(zone)
    if stamps[0] > stamps[-1]:
        return in_zone(stamps[::-1], zone, lambda row, text: fault(len(stamps) - 1 - row, text))[
            ::-1
        ]
    local = stamps.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    if not local.hasnans:
        return local
    # When clocks go back, an hour comes twice: the second begins where the stamps step back.
    rows = np.flatnonzero(local.isna())
    first_pass = np.ones(len(stamps), dtype=bool)
    for _, night in pd.Series(stamps.asi8[rows], index=rows).groupby(stamps[rows].normalize()):
        first_pass[night.index] = (night.diff() <= 0).cumsum() == 0
    skipped = "shift_forward" if stamps.is_normalized else "NaT"
    local = stamps.tz_localize(zone, ambiguous=first_pass, nonexistent=skipped)
    if local.hasnans:
        row = int(local.isna().argmax())
        raise fault(
            row,
            f"{stamps[row]} does not exist in {zone}: the clocks went forward. Check --tz (tz=).",
        )
    return local
