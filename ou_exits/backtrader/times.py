"""Between Backtrader's times, which are days as floats, and real ones."""

import math
from typing import Any

import numpy as np
import pandas as pd

_DAYS_TO_1970 = 719_163
_END_OF_DAY = 1.0 - 1e-9  # CSV feeds stamp a daily bar 23:59:59.99999


def to_numbers(index: pd.DatetimeIndex) -> np.ndarray:
    """Backtrader's number for each stamp. Stamps with a zone become UTC."""
    return from_micros(index.as_unit("us").asi8)


def from_micros(since_1970: Any) -> Any:
    """Backtrader's number for a count of microseconds, or for an array of them."""
    days, micros = divmod(since_1970, 86_400_000_000)
    return (days + _DAYS_TO_1970) + micros / 86_400e6


def to_seconds(number: float) -> float:
    """Seconds since 1970 UTC, to the millisecond. An end-of-day stamp becomes that day's date."""
    fraction, day = math.modf(number)
    millis = round(fraction * 86_400_000) if fraction < _END_OF_DAY else 0
    return ((day - _DAYS_TO_1970) * 86_400_000 + millis) / 1000.0


def all_to_seconds(numbers: np.ndarray) -> np.ndarray:
    """`to_seconds` of each."""
    fractions, days = np.modf(numbers)
    millis = np.where(fractions < _END_OF_DAY, np.rint(fractions * 86_400_000), 0.0)
    return ((days - _DAYS_TO_1970) * 86_400_000 + millis) / 1000.0
