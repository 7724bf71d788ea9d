"""`ou-exits levels`: today's side, stop and take."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ou_exits.cli.options import DataFlags, Json, SecondFile, SettingsFlags, parse_rules, with_flags
from ou_exits.cli.output import show, show_json
from ou_exits.errors import SettingsError
from ou_exits.settings import RULES, warn_of_ignored
from ou_exits.settings.kinds import Number


@with_flags
def levels(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE", help="Prices; or give --kappa, --mean, --sigma and --price."
        ),
    ] = None,
    file2: SecondFile = None,
    *,
    price: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X",
            help="Today's price, twice for a pair; it follows a file's last bar. A name, or such "
            "as 'column 3', picks the file's price column.",
        ),
    ] = None,
    rule: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help=f"One of {', '.join(RULES)}; repeat to show several side by side.",
        ),
    ] = None,
    all_rules: Annotated[
        bool, typer.Option("--all-rules", help="Show the five rules side by side.")
    ] = False,
    as_json: Json = False,
    data: DataFlags,
    settings: SettingsFlags,
) -> None:
    """Give today's side, with the stop and take as prices."""
    chosen = settings.load()
    named = parse_rules(rule or [chosen.rule])
    chosen, rules = chosen.replace(rule=named[0]), RULES if all_rules else named
    warn_of_ignored(chosen, rules)
    prices, column = _prices_and_column(price or [], has_file=file is not None)
    if file is None and (data.symbols or data.options):
        raise SettingsError("The data flags need a price file. Name one, or leave them out.")

    from ou_exits.orders.levels import latest_levels, levels_at
    from ou_exits.orders.levels_text import levels_text

    if file is None:
        figures = levels_at(prices, chosen, rules)
    else:
        market = replace(data, options={**data.options, "price": column}).load(file, file2)
        figures = latest_levels(market, prices, chosen, rules)
    if as_json:
        show_json(figures)
    else:
        show(levels_text(figures))


def _prices_and_column(given: list[str], has_file: bool) -> tuple[list[float], str | None]:
    """Elsewhere `--price` names a column, and the reader's messages ask for it by that name."""
    prices, column = [], None
    for text in given:
        try:
            prices.append(Number().check(float(text)))
        except ValueError:
            if not has_file or not any(map(str.isalpha, text)):
                raise SettingsError(
                    f"--price must be a number such as 1250.75, not {text!r}."
                ) from None
            column = text.removeprefix("column ")
    return prices, column
