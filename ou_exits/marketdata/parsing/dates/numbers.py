"""Dates and times of day written as plain numbers: epochs, 20240131, spreadsheet serials."""

import numpy as np

from ou_exits.marketdata.parsing.dates.text import NO_TIME, SECOND

_DAY = 86400 * SECOND
_SERIAL_OF_1970 = 25569
_SERIALS = (10_000, 80_000)  # 1927 to 2119
_EPOCH_UNITS = (SECOND, 10**6, 10**3, 1)  # s, ms, µs, ns
_LATEST_EPOCH = 9.2e18  # nanoseconds
_LONGEST_BAR = 370 * _DAY
_USUAL_EPOCH_SECONDS = (1e8, 1e10)  # 1973 to 2286
_FIRST_INTRADAY = 1970_00_00  # 1801012600 is an epoch of 2027, not an hour of 1801
_NEARLY_ALL = 0.9


def number_style(numbers: np.ndarray) -> str | None:
    """How finite numbers would spell dates, or None if they cannot.

    "year", "month" (202401), "short" (240131), "day" (20240131), "day+2" to "day+9" (with so
    many digits of time), "serial" (a spreadsheet's days) or "epoch".
    """
    if not numbers.size:
        return None
    least, most = numbers.min(), np.abs(numbers).max()
    whole_minutes = bool((numbers % 60 == 0).all())
    if (numbers % 1 == 0).all() and least > 0:
        if least >= 1800 and most <= 2100:
            return "year"
        if _mostly(_is_day(numbers)):
            return "day"
        for digits in (2, 4, 6, 9):
            days = numbers // 10**digits
            round_epochs = digits < 9 and _mostly(numbers % 3e4 == 0)
            if _mostly(_is_day(days) & (days > _FIRST_INTRADAY)) and not round_epochs:
                return f"day+{digits}"
        if _mostly(_is_day(numbers * 100 + 1)) and np.unique(numbers).size > 12:
            return "month"
        if 1e6 < least <= most < 3.2e7 and _mostly(np.abs(numbers % 10_000 - 2000) <= 100):
            return "day"  # with the year last
        if 1e5 <= most < 1e6 and not whole_minutes:
            return "short"
    if least >= _SERIALS[0] and most <= _SERIALS[1] and not (whole_minutes and numbers.size > 2):
        return "serial"
    is_epoch = most >= _USUAL_EPOCH_SECONDS[0] or (whole_minutes and most >= 3600)
    return "epoch" if is_epoch else None


def _mostly(mask: np.ndarray) -> bool:
    return bool(mask.mean() >= _NEARLY_ALL)


def _is_day(number: np.ndarray) -> np.ndarray:
    year, month, day = number // 10_000, number // 100 % 100, number % 100
    return (abs(year - 2000) <= 200) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)


def from_serials(days: np.ndarray) -> np.ndarray:
    """Nanoseconds since 1970, to the second: spreadsheets keep no more."""
    sound = (days >= 1) & (days <= _SERIALS[1])
    seconds = np.rint((np.where(sound, days, 0.0) - _SERIAL_OF_1970) * 86400).astype(np.int64)
    return np.where(sound, seconds * SECOND, NO_TIME)


def from_epochs(epochs: np.ndarray) -> np.ndarray:
    """Nanoseconds since 1970 of epochs in s, ms, µs or ns, or in a mix of them."""
    units = _epoch_units(epochs)
    sound = np.abs(epochs * np.asarray(units, dtype=float)) < _LATEST_EPOCH
    epochs = np.where(sound, epochs, 0)
    whole = epochs.astype(np.int64)
    times = whole * units
    if epochs.dtype.kind == "f":  # a double holds an epoch to the microsecond
        times = (times + ((epochs - whole) * units).astype(np.int64) + 500) // 1000 * 1000
    return np.where(sound, times, NO_TIME)


def _epoch_units(epochs: np.ndarray) -> int | np.ndarray:
    known = epochs[np.isfinite(epochs)].astype(float)
    if not known.size:
        return SECOND
    earliest, latest = _USUAL_EPOCH_SECONDS
    if known.min() >= earliest and known.max() > 100 * known.min():
        thousands = np.clip(np.log10(np.fmax(epochs, earliest) / earliest) // 3, 0, 3).astype(int)
        if not (epochs >= latest * 1000.0**thousands).any():
            return np.array(_EPOCH_UNITS)[thousands]
    size = np.quantile(np.abs(known[:: 1 + known.size // 1000]), _NEARLY_ALL, method="higher")
    steps = np.diff(np.unique(known[:1000]))
    step = steps.min() if steps.size else 0.0
    fitting = (u for u in _EPOCH_UNITS if size * u < _LATEST_EPOCH and step * u <= _LONGEST_BAR)
    return next(fitting, 1)


def clock_digits(numbers: np.ndarray) -> int | None:
    """How numbers would spell times of day: 6 (93000), 4 (930), 2 (9) or 0 (a share of a day)."""
    if not numbers.size or numbers.min() < 0:
        return None
    if (numbers % 1 != 0).any():
        return 0 if numbers.max() < 1 else None
    digits = 6 if numbers.max() > 2400 or numbers.max() == 0 else 4 if numbers.max() > 24 else 2
    return digits if _mostly(from_clock(numbers, digits) != NO_TIME) else None


def from_clock(numbers: np.ndarray, digits: int) -> np.ndarray:
    """Nanoseconds after midnight."""
    if digits == 9:
        seconds = from_clock(numbers // 1000, 6)
        return np.where(seconds == NO_TIME, NO_TIME, seconds + (numbers % 1000).astype(int) * 10**6)
    sound = (numbers >= 0) & (numbers < 10**digits)
    numbers = np.where(sound, numbers, 0)
    if digits == 0:
        return np.where(sound, np.rint(numbers * 86400).astype(np.int64) * SECOND, NO_TIME)
    hhmmss = numbers.astype(np.int64) * 10 ** (6 - digits)
    minute, second = hhmmss // 100 % 100, hhmmss % 100
    sound &= (hhmmss <= 240_000) & (minute < 60) & (second < 60)
    return np.where(sound, (hhmmss // 10_000 * 3600 + minute * 60 + second) * SECOND, NO_TIME)
