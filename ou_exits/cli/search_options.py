"""The flags and sources that `study` and `scan` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ou_exits._io.files import expanded
from ou_exits.cli.options import DataFlags

if TYPE_CHECKING:
    from ou_exits.studies.markets import Markets


def option(meaning: str, *names: str, panel: str = "Search", **options: Any) -> Any:
    """A flag, by default in the Search panel of the help."""
    return typer.Option(*names, help=meaning, rich_help_panel=panel, **options)


def count(meaning: str, default: str | bool = False, panel: str = "Search") -> Any:
    """A flag that takes a whole number."""
    return option(meaning, metavar="N", show_default=default, panel=panel)


Workers = Annotated[int | None, count("Local processes.", "all cores", "Running")]
Scheduler = Annotated[
    str | None, option("Run on this Dask scheduler.", metavar="ADDRESS", panel="Running")
]
Csv = Annotated[Path | None, option("Write the whole table.", metavar="FILE.csv", panel="Options")]


def price_files(sources: list[Path]) -> list[Path]:
    """The inputs that no output may replace: in a folder, all that may hold prices."""
    paths = [expanded(source) for source in sources]
    inside = (file for path in paths if path.is_dir() for file in path.iterdir())
    return paths + [file for file in inside if file.suffix not in (".db", ".html", ".toml")]


def read_markets(sources: list[Path], data: DataFlags) -> "Markets":
    """Every instrument of the sources, or those that --symbol names."""
    from ou_exits.studies.markets import load_each

    return load_each(sources, data.symbols, **data.options)
