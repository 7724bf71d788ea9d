"""What a backtest needs and the five columns of `read_bars` cannot hold, kept in `attrs`.

That is the ratio of quoted to adjusted prices, and which volumes are unknown rather than 0. It is
restored only if the stamps and closes are still those that were read.
"""

import base64
import zlib

import numpy as np
import pandas as pd

from ou_exits.marketdata.cleaning import FIELDS

_ATTRS_KEY = "ou_exits_quotes"
_RECORD = np.dtype([("time", "<i8"), ("close", "<f8"), ("ratio", "<f8"), ("unknown", "?")])


def public(bars: pd.DataFrame) -> pd.DataFrame:
    """A copy with open, high, low, close and volume only, and 0 for an unknown volume."""
    columns = np.stack([bars[name].to_numpy() for name in FIELDS])
    shown = pd.DataFrame(columns.T, bars.index, list(FIELDS), copy=False)
    shown.attrs = dict(bars.attrs)
    if (unknown := np.isnan(columns[-1])).any():
        shown["volume"] = shown["volume"].fillna(0.0)
    if "quote_ratio" in bars or (unknown.any() and not unknown.all()):
        kept = np.empty(len(bars), _RECORD)
        kept["time"], kept["close"], kept["unknown"] = _ticks(bars), bars["close"], unknown
        kept["ratio"] = bars.get("quote_ratio", np.nan)
        shown.attrs[_ATTRS_KEY] = base64.b64encode(zlib.compress(kept.tobytes(), 1)).decode()
    return shown


def restored(data: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    """Bars or closes from `public`, or any of their rows, with what it took out put back."""
    if _ATTRS_KEY not in data.attrs or not isinstance(data.index, pd.DatetimeIndex):
        return data
    bars = data.to_frame("close") if isinstance(data, pd.Series) else data
    if not bars.columns.is_unique or "close" not in list(bars.columns):
        return data
    try:
        kept = np.frombuffer(zlib.decompress(base64.b64decode(data.attrs[_ATTRS_KEY])), _RECORD)
        kept = kept[np.searchsorted(kept["time"], _ticks(bars)).clip(max=len(kept) - 1)]
    except (ValueError, TypeError, IndexError, zlib.error):
        return data
    same = kept["time"] == _ticks(bars)
    if "volume" in bars:
        unknown = same & kept["unknown"] & (bars["volume"] == 0)
        bars = bars.assign(volume=bars["volume"].mask(unknown))
    if (same & (kept["close"] == bars["close"]) & np.isfinite(kept["ratio"])).all():
        bars = bars.assign(quote_ratio=kept["ratio"])
    return bars


def _ticks(bars: pd.DataFrame) -> np.ndarray:
    return bars.index.as_unit("us").asi8
