"""The command line that trades what a scan found."""

import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from typing import Any

from ou_exits._io.files import PathLike
from ou_exits.settings import PORTFOLIO_DEFAULTS, Settings
from ou_exits.settings.portfolio_file import PortfolioFile

_UNNAMED = "UNIVERSE"  # stands for prices that came from no file
_OFF = {"dayfirst": "--monthfirst"}


def source_words(universe: Any, symbols: Sequence[str], options: Mapping[str, Any]) -> list[str]:
    """The arguments that read the same prices again."""
    parts = universe if isinstance(universe, list | tuple) else [universe]
    on_disk = all(isinstance(part, str | os.PathLike) for part in parts)
    words = [os.fspath(part) for part in parts] if on_disk else [_UNNAMED]
    return words + [word for name in symbols for word in ("--symbol", name)] + _flags(options)


def named_command(source: list[str], found: Sequence[Sequence[str]], settings: Settings) -> str:
    """For the instruments and pairs `found`, with the settings that they were scanned with."""
    stated: dict[str, Any] = {"preset": settings.preset} | settings.changed
    names = ["/".join(legs) for legs in found]
    if "hedge" in stated and any(len(legs) == 1 for legs in found):  # --hedge is for pairs alone
        hedge = stated.pop("hedge")
        names = [f"{x[0]}=1/{x[1]}={-hedge!r}" if len(x) == 2 else x[0] for x in found]
    return _line([*source, *(w for name in names for w in ("--spread", name)), *_flags(stated)])


def choosing_command(source: list[str], book: PortfolioFile, config: PathLike | None) -> str:
    """For a book that goes on choosing as the scan did."""
    stated = {name: v for name, v in book.settings.given.items() if name != "preset"}
    if book.settings.preset != PORTFOLIO_DEFAULTS["preset"]:
        stated["preset"] = book.settings.preset
    if isinstance(book.groups, str | os.PathLike):
        stated["groups"] = book.groups
    elif book.groups is not None and config is None:
        stated["groups"] = "FILE.csv"
    return _line([*source, *_flags(stated | ({"config": config} if config else {}))])


def _flags(values: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in values.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else _OFF.get(name, f"--no-{flag}"))
        else:
            parts = value if isinstance(value, tuple) else ["none" if value is None else value]
            words += [f"--{flag}", ",".join(map(str, parts))]
    return words


def _line(arguments: list[str]) -> str:
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["ou-exits", "portfolio", *arguments])
