"""A portfolio file: a settings file that also holds spreads and instruments' terms."""

from typing import Any, NamedTuple

from ou_exits._io.files import PathLike, expanded
from ou_exits.errors import SettingsError
from ou_exits.settings import FORMAT_VERSION, PORTFOLIO_DEFAULTS, Settings
from ou_exits.settings.toml import read_toml


class PortfolioFile(NamedTuple):
    """The arguments of `ox.portfolio` that a file can hold."""

    settings: Settings
    spreads: list[Any] | None
    instruments: dict[str, Any]
    groups: Any = None  # a file, or a table


def read_portfolio_file(path: PathLike) -> PortfolioFile:
    """Read a portfolio file. A plain settings file is one too."""
    values = read_toml(path, FORMAT_VERSION)
    try:
        spreads, instruments = pop_book(values)
        groups = values.pop("groups", None)
        if isinstance(groups, str):
            groups = expanded(path).parent / expanded(groups)
        return PortfolioFile(Settings(**PORTFOLIO_DEFAULTS | values), spreads, instruments, groups)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None


def pop_book(values: dict[str, Any]) -> tuple[list[Any] | None, dict[str, Any]]:
    """Take `spreads` and `instruments` out of a file's keys."""
    spreads, instruments = values.pop("spreads", None), values.pop("instruments", {})
    if not isinstance(spreads, list | None):
        raise SettingsError('spreads must be a list, such as ["EWA/EWC", {RB = 2, CL = -3}].')
    tables = isinstance(instruments, dict) and all(
        isinstance(terms, dict) for terms in instruments.values()
    )
    if not tables:
        raise SettingsError("Give each instrument a table of terms, such as [instruments.CL].")
    return spreads, instruments
