"""How a study searches and walks forward, and the TOML file that can say so."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ou_exits._io.files import PathLike
from ou_exits.errors import DataError, SettingsError, suggest
from ou_exits.settings import FORMAT_VERSION, Settings
from ou_exits.settings.kinds import Kind, Number, PerLeg, Switch, checked
from ou_exits.settings.portfolio_file import pop_book
from ou_exits.settings.toml import read_toml
from ou_exits.studies.search.space import SETTING_KINDS

MIN_PERIOD_BARS = 10
_KINDS: dict[str, Kind] = {
    "samples": Number(1, whole=True),
    "seed": Number(0, 2**53, whole=True),
    "folds": Number(1, 30, whole=True),
    "train": Number(1, 10, whole=True),
    "anchored": Switch(),
    "min_trades": Number(1, whole=True),
    "check_bars": Number(0, whole=True),
}
OPTIONS = tuple(_KINDS)


@dataclass(frozen=True)
class SearchOptions:
    """The options of `study` that a study file can hold. `study` describes them."""

    samples: int | None = None
    seed: int = 0
    folds: int = 7
    train: int = 3
    anchored: bool = False
    min_trades: int = 5
    check_bars: int = 10_000

    def __post_init__(self) -> None:
        for name, kind in _KINDS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checked(f"Option {name!r}", kind, value))

    @property
    def periods(self) -> int:
        """How many equal periods the bars after the warm-up are cut into."""
        return self.train + self.folds

    def edges(self, bars: int, warm_up: int) -> np.ndarray:
        """The first bar of each period, then the number of bars."""
        needed = warm_up + MIN_PERIOD_BARS * self.periods
        if bars < needed:
            raise DataError(
                f"There are {bars:,} bars, and a warm-up of {warm_up:,} and {self.periods} periods "
                f"need {needed:,}. Give more bars, shorter windows or fewer folds."
            )
        return warm_up + (bars - warm_up) * np.arange(self.periods + 1) // self.periods

    def before(self, period: int) -> slice:
        """The periods on which the setting to trade in `period` is chosen."""
        return slice(0 if self.anchored else period - self.train, period)


class StudyFile(NamedTuple):
    """A settings or portfolio file with two more tables: [grid], and [study] for the options."""

    settings: dict[str, Any]
    grid: dict[str, Any]
    options: dict[str, Any]
    book: dict[str, Any]  # those of `spreads`, `instruments` and `groups` that it has


def read_study_file(path: PathLike) -> StudyFile:
    """Read and check a study file."""
    values = read_toml(path, FORMAT_VERSION)
    grid, options = values.pop("grid", {}), values.pop("study", {})
    try:
        if not (isinstance(grid, dict) and isinstance(options, dict)):
            raise SettingsError("grid and study must be tables. Write [grid] and [study].")
        book = {name: value for name, value in pop_book(values, path).items() if value}
        for name in options:
            if name not in OPTIONS:
                raise SettingsError(f"[study] has no option {name!r}. {suggest(name, OPTIONS)}")
        for name, value in values.items():
            if name in OPTIONS:
                raise SettingsError(f"{name!r} is an option of the study. Put it under [study].")
            if isinstance(value, list) and not isinstance(SETTING_KINDS.get(name), PerLeg | None):
                raise SettingsError(f"{name!r} lists values to search. Put it under [grid].")
            if isinstance(value, dict):
                raise SettingsError(
                    f"There is no table [{name}]. {suggest(name, ['grid', 'study'])}"
                )
        SearchOptions(**options)
        Settings(**values)
        return StudyFile(values, grid, options, book)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None
