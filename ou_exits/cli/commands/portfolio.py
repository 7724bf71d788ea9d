"""`ou-exits portfolio`: many spreads in one account."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from ou_exits.cli.commands.backtest import Engine
from ou_exits.cli.options import (
    Benchmark,
    DataFlags,
    Html,
    Json,
    Luck,
    SettingsFlags,
    Trades,
    with_flags,
)
from ou_exits.cli.output import check_outputs, progress, show_result, write
from ou_exits.cli.portfolio_options import Groups, Spreads, Universe, portfolio_arguments
from ou_exits.cli.search_options import price_files

Fills = Annotated[
    Path | None, typer.Option(metavar="FILE.csv", help="Write what reached the market.")
]


@with_flags
def portfolio(
    universe: Universe,
    *,
    spread: Spreads = None,
    groups: Groups = None,
    engine: Engine = "fast",
    luck: Luck = None,
    benchmark: Benchmark = None,
    html: Html = None,
    trades: Trades = None,
    fills: Fills = None,
    as_json: Json = False,
    data: DataFlags,
    settings: SettingsFlags,
) -> None:
    """Trade many spreads in one account: those you name, or else those it chooses."""
    given = portfolio_arguments(settings, spread, groups)
    check_outputs(html, trades, fills, inputs=(*price_files(universe), settings.config, groups))

    from ou_exits.portfolios import is_long, open_portfolio, trade_portfolio
    from ou_exits.report.exports import export_table

    opened = open_portfolio(universe, *given, symbols=data.symbols, **data.options)
    with progress("Bars") if is_long(opened[0], engine) else nullcontext(False) as advance:
        result = trade_portfolio(*opened, engine, advance)
    write(fills, lambda path: export_table(path, result.fills))
    show_result(result, as_json, html, trades, luck, benchmark)
