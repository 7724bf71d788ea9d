"""Groups, such as sectors, that confine an instrument's partners."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from ou_exits._io.files import PathLike
from ou_exits.errors import DataError, OUExitsWarning, SettingsError
from ou_exits.marketdata.parsing.files.lists import read_list

_FORM = "Each line is a symbol and its group, such as XOM,energy."
_SYMBOL_HEADINGS = ("symbol", "ticker", "instrument", "name")


def group_numbers(groups: Any, names: Sequence[str]) -> tuple[int, ...]:
    """A number for each of `names`, from a file or a mapping. Those left out share a group."""
    if groups is None:
        return (0,) * len(names)
    if isinstance(groups, str | os.PathLike):
        pairs = _read(groups)
    elif hasattr(groups, "items"):
        pairs = list(groups.items())
    else:
        raise SettingsError(
            f'groups must be a file, or a mapping such as {{"XOM": "energy"}}, not {groups!r}.'
        )
    labels = _by_symbol(pairs)
    found = [labels.get(name.casefold(), "") for name in names]
    missing = [name for name, label in zip(names, found, strict=True) if not label]
    shown = ", ".join(missing[:5]) + ", ..." * (len(missing) > 5)
    if len(missing) == len(names):
        raise DataError(f"The groups name none of the instruments, which are {shown}. {_FORM}")
    if missing:
        warnings.warn(
            f"No group is given for {shown} ({len(missing)} in all), so they form one.",
            OUExitsWarning,
            stacklevel=2,
        )
    numbers = {label: number for number, label in enumerate(sorted(set(found)))}
    return tuple(numbers[label] for label in found)


def _by_symbol(pairs: list[tuple[Any, Any]]) -> Mapping[str, str]:
    labels: dict[str, str] = {}
    for symbol, group in pairs:
        if isinstance(group, list | tuple | set):
            raise SettingsError(
                f'groups maps each symbol to its group, as {{"XOM": "energy"}}, but {symbol!r} '
                "maps to several things."
            )
        label = "" if group is None or group != group else str(group).strip()
        if labels.setdefault(str(symbol).strip().casefold(), label) != label:
            raise DataError(f"{symbol} is in two groups. Give each instrument one.")
    return labels


def _read(path: PathLike) -> list[tuple[Any, Any]]:
    rows = list(read_list(path)[0].values())
    symbol, group = 0, 1
    heading = [cell.casefold() for cell in rows[0]] if rows else []
    if named := [heading.index(word) for word in _SYMBOL_HEADINGS if word in heading]:
        kinds = (n for n, cell in enumerate(heading) if "group" in cell or "sector" in cell)
        symbol, group, rows = named[0], next(kinds, int(named[0] == 0)), rows[1:]
    for row in rows:
        if len(row) <= max(symbol, group):
            raise DataError(f"In {path}, the line {','.join(row)[:60]!r} has no group. {_FORM}")
    return [(row[symbol], row[group]) for row in rows]
