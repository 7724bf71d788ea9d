"""`ou-exits backtest`: one instrument or a pair."""

from typing import Annotated

import typer

from ou_exits.cli.options import (
    Benchmark,
    DataFlags,
    File,
    Html,
    Json,
    Luck,
    SecondFile,
    SettingsFlags,
    Trades,
    with_flags,
)
from ou_exits.cli.output import check_outputs, show_result

Engine = Annotated[
    str, typer.Option(metavar="NAME", help="backtrader, or fast: compiled, with the same trades.")
]


@with_flags
def backtest(
    file: File,
    file2: SecondFile = None,
    *,
    engine: Engine = "backtrader",
    luck: Luck = None,
    benchmark: Benchmark = None,
    html: Html = None,
    trades: Trades = None,
    as_json: Json = False,
    data: DataFlags,
    settings: SettingsFlags,
) -> None:
    """Trade one instrument or a pair, and report realized against predicted Sharpe."""
    chosen = settings.load()
    check_outputs(html, trades, inputs=(file, file2, settings.config, benchmark))

    from ou_exits.backtesting import backtest_market

    result = backtest_market(data.load(file, file2), chosen, engine)
    show_result(result, as_json, html, trades, luck, benchmark)
