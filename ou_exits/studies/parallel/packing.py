"""Pickling without pandas' internals, which differ with its version and with pyarrow's presence."""

import datetime as dt
import io
import pickle
from typing import Any

import numpy as np
import pandas as pd


def pack(value: Any) -> bytes:
    """What `pickle.loads` reads, with frames of prices and their times as plain arrays."""
    stream = io.BytesIO()
    _Packer(stream, protocol=5).dump(value)
    return stream.getvalue()


class _Packer(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, pd.DataFrame):
            columns = {name: column.to_numpy() for name, column in value.items()}
            return _frame, (columns, value.index, value.attrs)
        if isinstance(value, pd.DatetimeIndex):
            universal = value if value.tz is None else value.tz_convert(None)
            return _times, (universal.to_numpy(), _zone(value.tz), value.name)
        if isinstance(value, pd.Timestamp):
            return _time, (value.to_datetime64(), _zone(value.tz))
        return NotImplemented


def _zone(zone: Any) -> Any:
    """pandas 2 makes its zones with pytz, which pandas 3 does not install."""
    if type(zone).__module__.startswith("pytz"):
        return zone.zone or dt.timezone(zone.utcoffset(None))
    return zone


def _frame(columns: dict[str, np.ndarray], index: pd.Index, attrs: dict[Any, Any]) -> pd.DataFrame:
    frame = pd.DataFrame(columns, index)
    frame.attrs = attrs
    return frame


def _times(universal: Any, zone: Any, name: Any = None) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(universal, name=name)
    return index if zone is None else index.tz_localize("UTC").tz_convert(zone)


def _time(universal: np.datetime64, zone: Any) -> pd.Timestamp:
    return _times(np.array([universal]), zone)[0]
