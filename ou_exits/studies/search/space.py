"""The settings that a study tries: a grid, or a seeded random sample."""

import dataclasses
import itertools
import math
import random
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ou_exits.errors import SettingsError
from ou_exits.settings import Settings, check_names
from ou_exits.settings.kinds import checked

MAX_TRIALS = 1_000_000  # settings times markets
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*"
_RANGE = re.compile(f"{_NUMBER}:{_NUMBER}(?::{_NUMBER})?")
_WORDS = {"true": True, "false": False, "none": None}
SETTING_KINDS = {field.name: field.metadata["kind"] for field in dataclasses.fields(Settings)}
_DRAWS_PER_SAMPLE = 20  # a space with fewer distinct settings than were asked for ends here


class _Interval(NamedTuple):
    """Every value from `low` to `high`: it can only be sampled."""

    low: float
    high: float
    whole: bool


@dataclass(frozen=True)
class Space:
    """The searched settings' names, and one row of their values for each setting to try."""

    names: tuple[str, ...]
    rows: list[tuple[Any, ...]]
    asked: int  # `samples`, or else the combinations with repeated values counted

    def __len__(self) -> int:
        return len(self.rows)

    def changes(self, setting: int) -> dict[str, Any]:
        """What this setting lays over the base settings."""
        return dict(zip(self.names, self.rows[setting], strict=True))


def build_space(grid: Mapping[str, Any], samples: int | None, seed: int) -> Space:
    """Every combination of the grid's values, or `samples` distinct ones drawn from them."""
    if not isinstance(grid, Mapping) or not grid:
        raise SettingsError(
            "A study needs settings to search. Give --grid window=100,250 "
            '(grid={"window": [100, 250]}), or a [grid] table in the study file.'
        )
    check_names(grid)
    given: list[Any] = [_axis(name, values) for name, values in grid.items()]
    axes: list[Any] = [each if type(each) is _Interval else _distinct(each) for each in given]
    intervals = [name for name, axis in zip(grid, axes, strict=True) if type(axis) is _Interval]
    size = math.inf if intervals else math.prod(map(len, axes))
    if samples is not None and samples < size:
        check_size(samples, "settings")
        return Space(tuple(grid), _sample(axes, size, samples, random.Random(seed)), samples)
    if intervals:
        raise SettingsError(
            f"The range of {intervals[0]!r} has no step. Write low:high:step, or draw from it "
            "with --samples (samples=)."
        )
    check_size(size, "settings")
    return Space(tuple(grid), list(itertools.product(*axes)), samples or math.prod(map(len, given)))


def check_size(count: float, things: str) -> None:
    """Refuse more work than a study or a scan takes on."""
    if count > MAX_TRIALS:
        raise SettingsError(
            f"That makes {count:,} {things}, and the limit is {MAX_TRIALS:,}. Try fewer; in a "
            "study, --samples (samples=) draws some at random."
        )


def describe(changes: Mapping[str, Any]) -> str:
    """Such as "window=100 entry=1.5"."""
    return " ".join(f"{name}={value}" for name, value in changes.items())


def _axis(name: str, values: Any) -> list[Any] | _Interval:
    if isinstance(values, str):
        if (found := _RANGE.fullmatch(values)) and found[3] is None:
            return _interval(name, float(found[1]), float(found[2]))
        values = [value for word in values.split(",") for value in _parse(name, word.strip())]
    elif isinstance(values, Mapping):
        raise SettingsError(f'Give the values of {name!r} as a list or as "low:high:step".')
    elif isinstance(values, set | frozenset):
        values = sorted(values, key=repr)
    elif not isinstance(values, Iterable):
        values = [values]
    listed = list(itertools.islice(values, MAX_TRIALS + 1))
    check_size(len(listed), f"values of {name!r} or more")
    if not listed:
        raise SettingsError(f"The grid has no values for {name!r}. Give at least one.")
    return [_tidy(name, each) for each in listed]


def _distinct(values: list[Any]) -> list[Any]:
    return list({repr(value): value for value in values}.values())


def _parse(name: str, word: str) -> list[Any]:
    """The values that one word of text stands for."""
    if found := _RANGE.fullmatch(word):
        low, high, step = (Decimal(number or 0) for number in found.groups())
        if step <= 0 or high < low:
            raise SettingsError(f"{name}={word} must be low:high:step, with a step above 0.")
        count = int((high - low) / step) + 1
        check_size(count, f"values of {name!r}")
        return [float(low + position * step) for position in range(count)]
    if re.fullmatch(_NUMBER, word):
        return [int(word) if word.lstrip("+-").isdigit() else float(word)]
    return [_WORDS.get(word.lower(), word)] if word else []


def _interval(name: str, low: float, high: float) -> _Interval:
    subject = f"Each end of the range of {name!r}"
    ends = [checked(subject, SETTING_KINDS[name], end) for end in (low, high)]
    if not low < high:
        raise SettingsError(f"The range of {name!r} must be low:high, not {low:g}:{high:g}.")
    return _Interval(low, high, whole=isinstance(ends[0], int))


def _tidy(name: str, value: Any) -> Any:
    """The value as Settings holds it. An impossible one stays, to be reported as a failure."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or (isinstance(value, str) and value == "none"):  # TOML has no null
        return None
    try:
        return SETTING_KINDS[name].check(value)
    except ValueError:
        return value if isinstance(value, int | float | str) else repr(value)


def _sample(axes: list[Any], size: float, samples: int, rng: random.Random) -> list[Any]:
    if size <= 2 * samples:  # drawing until enough differ would be slow
        return sorted(itertools.product(*axes), key=lambda _: rng.random())[:samples]
    rows: dict[tuple[Any, ...], None] = {}
    for _ in range(_DRAWS_PER_SAMPLE * samples):
        rows[tuple(_draw(axis, rng.random()) for axis in axes)] = None
        if len(rows) == samples:
            break
    return list(rows)


def _draw(axis: list[Any] | _Interval, uniform: float) -> Any:
    # Only Random.random() is used, since Python keeps its stream the same in every release.
    if not isinstance(axis, _Interval):
        return axis[int(uniform * len(axis))]
    if axis.whole:
        return int(axis.low + uniform * (axis.high - axis.low + 1))
    digits = 3 - math.floor(math.log10(axis.high - axis.low))
    return min(max(round(axis.low + uniform * (axis.high - axis.low), digits), axis.low), axis.high)
