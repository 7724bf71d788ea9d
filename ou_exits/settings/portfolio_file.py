"""A portfolio file: a settings file that also holds spreads and instruments' terms."""

import json
from typing import Any, NamedTuple

from ou_exits._io.files import PathLike, expanded, write_atomically
from ou_exits.errors import SettingsError
from ou_exits.settings import FORMAT_VERSION, PORTFOLIO_DEFAULTS, Settings
from ou_exits.settings.toml import format_toml, read_toml

_UNSET = "none"  # TOML has no null, and a book that chooses has limits to lift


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
        book = pop_book(values, path)
        values |= {name: None for name, value in values.items() if value == _UNSET}
        return PortfolioFile(Settings(**PORTFOLIO_DEFAULTS | values), **book)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None


def pop_book(values: dict[str, Any], path: PathLike) -> dict[str, Any]:
    """Take `spreads`, `instruments` and `groups` out of the keys of the file at `path`."""
    spreads, instruments = values.pop("spreads", None), values.pop("instruments", {})
    if not isinstance(spreads, list | None):
        raise SettingsError('spreads must be a list, such as ["EWA/EWC", {RB = 2, CL = -3}].')
    tables = isinstance(instruments, dict) and all(
        isinstance(terms, dict) for terms in instruments.values()
    )
    if not tables:
        raise SettingsError("Give each instrument a table of terms, such as [instruments.CL].")
    if isinstance(groups := values.pop("groups", None), str):
        groups = expanded(path).parent / expanded(groups)
    return {"spreads": spreads, "instruments": instruments, "groups": groups}


def write_portfolio_file(path: PathLike, file: PortfolioFile) -> None:
    """Write the stated settings, spreads by name, terms as dicts and groups as a dict."""
    stated = {"preset": file.settings.preset} | file.settings.given
    stated = {name: _UNSET if value is None else value for name, value in stated.items()}
    text = format_toml({**stated, "spreads": file.spreads}, FORMAT_VERSION)
    tables = {f"instruments.{_quoted(name)}": terms for name, terms in file.instruments.items()}
    for title, table in (tables | ({"groups": file.groups} if file.groups else {})).items():
        text += f"\n[{title}]\n"
        text += "".join(f"{_quoted(key)} = {_quoted(value)}\n" for key, value in table.items())
    write_atomically(path, text)


def _quoted(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
