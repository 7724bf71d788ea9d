"""A feed that loads bars in bulk, and what is known of any feed's source."""

from datetime import tzinfo
from typing import Any

import backtrader as bt
import numpy as np
import pandas as pd

from ou_exits.backtrader.internals import ColumnFeed, feed_name, feed_zone
from ou_exits.backtrader.times import to_numbers
from ou_exits.errors import DataError
from ou_exits.marketdata import Market, load_market

_COLUMNS = ("open", "high", "low", "close", "volume")
_DAYS_IN = (
    (bt.TimeFrame.Months, 28.0),
    (bt.TimeFrame.Weeks, 7.0),
    (bt.TimeFrame.Days, 1.0),
    (bt.TimeFrame.Minutes, 1 / 1440),
    (bt.TimeFrame.Seconds, 1 / 86_400),
    (bt.TimeFrame.MicroSeconds, 1e-6 / 86_400),
)


class BarFeed(ColumnFeed):
    """Bars from a file, DataFrame or Series: `BarFeed(dataname=bars)` or `BarFeed(bars)`.

    It reads them as `backtest` does, infers the timeframe, and preloads far faster than PandasData.

    Parameters
    ----------
    bars : path, DataFrame or Series
        Anything that `read_bars` takes. A file's adjusted close is applied, as in `backtest`.
    **params
        Those of any Backtrader feed, such as `fromdate`.
    """

    params = (("timeframe", None),)

    def __init__(self, bars: Any = None) -> None:
        source = self.p.dataname if bars is None else bars
        if source is None:
            raise DataError("BarFeed needs bars. Use BarFeed(dataname=bars).")
        self.market = source if isinstance(source, Market) else load_market(source)
        (frame,) = self.market.legs
        self.columns = {name: frame[name].to_numpy() for name in _COLUMNS} | {
            "datetime": to_numbers(frame.index),
            "openinterest": np.zeros(len(frame)),
        }
        steps = np.diff(self.columns["datetime"])
        if len(steps) and steps.min() < 0.9e-3 / 86_400:
            raise DataError(
                "Some bars are under a millisecond apart, which Backtrader cannot tell apart. "
                'Resample them, or use engine="fast".'
            )
        if self.p.timeframe is None:
            step = float(np.median(steps)) if len(steps) else 1.0
            self.p.timeframe, days = next(pair for pair in _DAYS_IN if step > 0.95 * pair[1])
            self.p.compression = max(1, int(step / days + 0.1))


def name_of(feed: Any) -> str:
    """The name that a feed was added under, or else its file's; empty if it has neither."""
    return feed_name(feed) or (feed.market.names[0] if isinstance(feed, BarFeed) else "")


def zone_of(feed: Any) -> tzinfo | None:
    """The time zone of the feed's market, if it is known."""
    return feed_zone(feed) or (feed.market.legs[0].index.tz if isinstance(feed, BarFeed) else None)


def frame_of(feed: Any) -> pd.DataFrame | None:
    """The dated table behind a feed, which may hold notes and quoted prices."""
    frame = feed.market.legs[0] if isinstance(feed, BarFeed) else feed.p.dataname
    dated = isinstance(frame, pd.DataFrame) and isinstance(frame.index, pd.DatetimeIndex)
    return frame if dated else None
