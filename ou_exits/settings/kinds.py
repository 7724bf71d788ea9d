"""The kinds of value a setting can take: each tidies a value or says what it should be."""

import math
import numbers
import re
from dataclasses import dataclass
from typing import Any, Protocol
from zoneinfo import ZoneInfo, available_timezones

from ou_exits.errors import SettingsError, suggest


class Kind(Protocol):
    def check(self, value: Any) -> Any:
        """The value in its plain Python type, or ValueError with the rest of "<name> ..."."""


def checked(subject: str, kind: Kind, value: Any) -> Any:
    """The value in its plain type, or a SettingsError that starts with `subject`."""
    try:
        return kind.check(value)
    except ValueError as error:
        raise SettingsError(f"{subject} {error}") from None


@dataclass(frozen=True)
class Number:
    low: float = -math.inf
    high: float = math.inf
    above: bool = False  # `low` itself is out
    whole: bool = False
    hint: str = ""

    def check(self, value: Any) -> Any:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            advice = f"Use {self._wanted()}. {self.hint}".rstrip()
            raise ValueError(f"must be a number, not {value!r}. {advice}")
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        inside = self.low <= number <= self.high and not (self.above and number == self.low)
        if inside and math.isfinite(number) and (not self.whole or number.is_integer()):
            return int(number) if self.whole else number
        advice = self.hint or self._nearest(number)
        raise ValueError(f"must be {self._wanted()}, not {value}. {advice}".rstrip())

    def _wanted(self) -> str:
        limits = [f"{'above' if self.above else 'at least'} {self.low:,.10g}"] * (
            self.low > -math.inf
        )
        limits += [f"at most {self.high:,.10g}"] * (self.high < math.inf)
        kind = "a whole number" if self.whole else "a finite number"
        return f"{kind} {'that is ' * bool(limits)}{' and '.join(limits)}".rstrip()

    def _nearest(self, number: float) -> str:
        if self.above and -self.high <= number < 0 == self.low:
            return f"Did you mean {-number:g}?"
        nearest = min(max(number, self.low), self.high)
        if not math.isfinite(nearest) or (self.above and nearest == self.low):
            return ""
        return f"The nearest allowed value is {round(nearest) if self.whole else nearest}."


@dataclass(frozen=True)
class PerLeg:
    """One number for all legs, or one for each."""

    each: Number

    def check(self, value: Any) -> Any:
        if not isinstance(value, list | tuple):
            return self.each.check(value)
        if len(value) < 2:
            raise ValueError(f"takes one number, or one for each leg, not {len(value)}.")
        return tuple(self.each.check(leg) for leg in value)


@dataclass(frozen=True)
class Choice:
    options: tuple[str, ...]

    def check(self, value: Any) -> Any:
        if not isinstance(value, str) or value not in self.options:
            raise ValueError(f"cannot be {value!r}. {suggest(value, self.options)}")
        return str(value)


class Switch:
    def check(self, value: Any) -> Any:
        if type(value).__name__ != "bool":  # numpy's is named so too
            raise ValueError(f"must be true or false, not {value!r}.")
        return bool(value)


class Hedge:
    def check(self, value: Any) -> Any:
        if isinstance(value, str) and value == "rolling":
            return value
        if isinstance(value, str | None) or Number().check(value) == 0:
            raise ValueError(f'must be "rolling" or a ratio other than 0, not {value!r}.')
        return float(value)


class Hours:
    _CLOCK = r"([01]?\d|2[0-4]):([0-5]\d)"

    def check(self, value: Any) -> Any:
        self.seconds(value)
        return value

    @classmethod
    def seconds(cls, value: Any) -> tuple[int, int]:
        """The start and the end, in seconds after midnight."""
        found = re.fullmatch(rf"{cls._CLOCK} ?- ?{cls._CLOCK}", str(value))
        if not found:
            raise ValueError(f'must be written like "09:30-16:00", not {value!r}.')
        hour, minute, end_hour, end_minute = map(int, found.groups())
        return 3600 * hour + 60 * minute, 3600 * end_hour + 60 * end_minute


class Zone:
    def check(self, value: Any) -> Any:
        try:
            ZoneInfo(value)
        except (KeyError, ValueError, TypeError, OSError):
            known = sorted(available_timezones())
            raise ValueError(f"{value!r} is no time zone. {suggest(value, known)}") from None
        return value
