"""`ou-exits backtest`, and `ou-exits demo`, which is a backtest of bundled prices."""

from pathlib import Path
from typing import Annotated

import typer

from ou_exits._io.files import write_atomically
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
from ou_exits.cli.output import check_outputs, show, show_result, tell, write
from ou_exits.settings import Settings

DEMO_SERIES = "EURGBP"  # it has the most trades, just enough for the report's intervals
DEMO_SETTINGS = Settings(commission=0.0001)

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


@with_flags
def demo(
    series: Annotated[
        str, typer.Argument(metavar="SERIES", help="A bundled series, such as EURCHF or AUDNZD.")
    ] = DEMO_SERIES,
    *,
    engine: Engine = "backtrader",
    luck: Luck = None,
    benchmark: Benchmark = None,
    html: Html = None,
    trades: Trades = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write the prices, to try other commands on."),
    ] = None,
    as_json: Json = False,
    data: Annotated[DataFlags, ("start", "end", "resample")],
    settings: SettingsFlags,
) -> None:
    """Backtest a bundled exchange rate, with a commission of 0.0001 unless told otherwise."""
    chosen = settings.load(DEMO_SETTINGS)

    from ou_exits.backtesting import backtest_market
    from ou_exits.marketdata import sample_path

    source = sample_path(series)
    check_outputs(html, trades, output, inputs=(source, settings.config, benchmark))
    result = backtest_market(data.load(source), chosen, engine)
    write(output, lambda path: write_atomically(path, source.read_bytes(), backup=True))
    (tell if as_json else show)(_introduction(source.stem, chosen))
    show_result(result, as_json, html, trades, luck, benchmark)


def _introduction(name: str, settings: Settings) -> str:
    origin = "as published" if name.startswith("EUR") else "a cross derived from two of them"
    return (
        f"The price of one {name[:3]} in {name[3:]}, daily, with a commission of "
        f"{settings.commission:g} a side.\n"
        "Source: European Central Bank, euro foreign exchange reference rates\n"
        f"({origin}). Nobody can trade at these rates.\n"
    )
