"""The arguments of the commands that trade a portfolio."""

from pathlib import Path
from typing import Annotated

import typer

from ou_exits.cli.options import SettingsFlags
from ou_exits.settings import PORTFOLIO_DEFAULTS, Settings
from ou_exits.settings.portfolio_file import PortfolioFile, read_portfolio_file

Universe = Annotated[
    list[Path], typer.Argument(metavar="UNIVERSE", help="A folder, a wide or long file, or files.")
]
Spreads = Annotated[
    list[str] | None,
    typer.Option(
        "--spread",
        metavar="A/B",
        help="A spread to trade; repeat it for more. EWA/EWC has estimated weights, "
        "RB=2/HO=1/CL=-3 fixed contracts, and VIX is one instrument.",
    ),
]
Groups = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.csv", help="Symbols and their sectors: a chosen spread stays within one."
    ),
]


def portfolio_arguments(
    flags: SettingsFlags, spreads: list[str] | None, groups: Path | None = None
) -> PortfolioFile:
    """The flags laid over the `--config` file. Any `--spread` replaces the file's spreads."""
    file = PortfolioFile(Settings(**PORTFOLIO_DEFAULTS), None, {})
    if flags.config:
        file = read_portfolio_file(flags.config)
    settings = SettingsFlags(None, flags.changes).load(file.settings)
    return PortfolioFile(settings, spreads or file.spreads, file.instruments, groups or file.groups)
