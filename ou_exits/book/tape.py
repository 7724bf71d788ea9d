"""Prices as the book reads them: sessions marked, and who really traded on each bar."""

import math
from datetime import tzinfo

import numpy as np
import pandas as pd

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Array, Grid, Struct
from ou_exits.errors import SettingsError
from ou_exits.estimators.calibrator import check_logarithms
from ou_exits.marketdata import Market
from ou_exits.settings import Settings
from ou_exits.trading.config import DAY, Config, config_for
from ou_exits.trading.records import Bar, Quote
from ou_exits.trading.sessions import Calendar, mark_session, session_zone, utc_offset

FIELDS = ("open", "high", "low", "close", "volume", "quote_ratio")
_OFFSET_STEP = 900.0  # clocks change on a quarter of an hour


class Listing(Struct):
    """What one instrument's past bars leave behind."""

    close: float
    ratio: float
    absent: int
    has_volume: int  # it has shown some, so a volume of 0 means that nothing traded


def check_market(market: Market, settings: Settings) -> None:
    """Refuse settings that these bars cannot honour."""
    if settings.log_prices:
        check_logarithms(min(leg[c].min() for leg in market.legs for c in ("open", "low", "close")))
    if settings.monitor == "intrabar" and all(
        leg["high"].equals(leg["low"]) for leg in market.legs
    ):
        raise SettingsError(
            'monitor="intrabar" needs highs and lows, and these bars have closes only. '
            'Use monitor="close".'
        )


def seconds(index: pd.DatetimeIndex) -> np.ndarray:
    """Seconds since 1970 UTC, to the millisecond, which is what Backtrader's times can hold."""
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[index.unit]
    if per_second <= 1000:
        return index.asi8 / per_second
    return (index.asi8 + per_second // 2000) // (per_second // 1000) / 1000.0


@kernel
def _read(
    config: Array[Config],
    calendar: Array[Calendar],
    listings: Array[Listing],
    prices: np.ndarray,
    bars: Array[Bar],
    quotes: Grid[Quote],
) -> None:
    for i in range(len(bars)):
        new_day = bars[i].time // DAY != calendar[0].last_time // DAY
        mark_session(config[0], calendar[0], bars[i])
        for n in range(len(listings)):
            listing, quote, volume = listings[n], quotes[i, n], prices[n, 4, i]
            quote.open = quote.high = quote.low = listing.close
            quote.traded = 0
            present = not math.isnan(prices[n, 3, i])
            if not present:
                listing.absent += bars[i].inside
            else:
                listing.close = prices[n, 3, i]
                listing.ratio = prices[n, 5, i] if prices[n, 5, i] > 0.0 else 1.0
                listing.has_volume |= volume > 0.0
                if listing.has_volume and volume == 0.0:
                    # Vendors pad a dead instrument so. Quiet minutes are no sign of an end.
                    listing.absent += new_day
                else:
                    quote.open, quote.high = prices[n, 0, i], prices[n, 1, i]
                    quote.low, quote.traded, listing.absent = prices[n, 2, i], 1, 0
            quote.close, quote.ratio, quote.absent = listing.close, listing.ratio, listing.absent
            quote.volume = volume if listing.has_volume and present else math.nan


class Tape:
    """Turns prices into Bar and Quote records, the same however the bars are chunked."""

    def __init__(self, settings: Settings, instruments: int, data_zone: tzinfo | None) -> None:
        self._config, self._zone = config_for(settings).base, session_zone(settings, data_zone)
        self.calendar, self.listings = Calendar.zeros(1), Listing.zeros(instruments)
        self.listings["close"], self.listings["ratio"] = math.nan, 1.0

    def read(
        self, times: np.ndarray, prices: np.ndarray, bars: Array[Bar], quotes: Grid[Quote]
    ) -> None:
        """Write the records of the next bars.

        `times` are seconds since 1970 UTC, and `prices` is by instrument, field of FIELDS and bar.
        A NaN close is an absent bar. Volume and quote ratio are NaN where they are not known.
        """
        bars["time"] = bars["clock"] = times
        if self._zone is not None:
            starts, which = np.unique(times // _OFFSET_STEP * _OFFSET_STEP, return_inverse=True)
            bars["clock"] += np.array([utc_offset(self._zone, start) for start in starts])[which]
        _read(self._config, self.calendar, self.listings, prices, bars, quotes)


class Prices:
    """Cuts a market into the times and prices that `Tape.read` takes."""

    def __init__(self, market: Market) -> None:
        self._index = market.legs[0].index
        self._buffer = np.empty((0, 0, 0))
        self._legs = [_fields(leg) for leg in market.legs]

    def __len__(self) -> int:
        return len(self._index)

    def __getitem__(self, part: slice) -> tuple[np.ndarray, np.ndarray]:
        """The prices are valid until the next call."""
        times = seconds(self._index[part])
        if self._buffer.shape[2] != len(times):
            self._buffer = np.full((len(self._legs), len(FIELDS), len(times)), math.nan)
        for target, leg in zip(self._buffer, self._legs, strict=True):
            for fields, values in leg:
                target[fields] = values[..., part]
        return times, self._buffer


def _fields(leg: pd.DataFrame) -> list[tuple[int | slice, np.ndarray]]:
    """Places in FIELDS, with their values. All at once is quicker, but may copy a long leg."""
    names = tuple(leg.columns.tolist())
    if names == FIELDS[: len(names)] and len(leg) < 100_000:
        return [(slice(len(names)), leg.to_numpy().T)]
    return [(FIELDS.index(name), leg[name].to_numpy()) for name in names if name in FIELDS]
