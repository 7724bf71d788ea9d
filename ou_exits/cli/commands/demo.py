"""`ou-exits demo`: a bundled exchange rate, or portfolios that choose their own spreads."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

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
from ou_exits.cli.output import check_outputs, show, show_result, tell, write
from ou_exits.cli.portfolio_options import portfolio_arguments
from ou_exits.errors import DataError, suggest
from ou_exits.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from ou_exits.report.portfolio import PortfolioResult

DEMO_SERIES = "EURGBP"  # it has the most trades, just enough for the report's intervals
DEMO_SETTINGS = Settings(commission=0.0001)

_SOURCE = "Source: European Central Bank, euro foreign exchange reference rates\n"
_UNIVERSES = {
    "ecb": (
        "REAL PRICES: eight daily exchange rates, with a commission of {:g} a side.\n"
        f"{_SOURCE}(three are crosses derived from them). Nobody can trade at these rates.\n"
    ),
    "simulated": (
        "SIMULATED PRICES with a known edge, and a commission of {:g} a side: 20\n"
        "instruments share factors, and half have a residual with a half-life of 10 days.\n"
        "This is what an edge looks like. Real markets seldom offer one so strong.\n"
    ),
}


@with_flags
def demo(
    series: Annotated[
        str | None,
        typer.Argument(
            metavar="SERIES",
            help=f"A bundled series, such as EURCHF or AUDNZD; by default {DEMO_SERIES}. "
            "With --portfolio: ecb or simulated, for that one's whole report.",
        ),
    ] = None,
    *,
    portfolio: Annotated[
        bool,
        typer.Option(
            "--portfolio",
            help="Let a book choose its spreads: among the exchange rates, and in a simulated "
            "universe with a known edge.",
        ),
    ] = False,
    engine: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="backtrader, or fast: compiled, with the same trades. Portfolios default to fast.",
        ),
    ] = None,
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
    """Backtest a bundled exchange rate, or two portfolios. The commission defaults to 0.0001."""
    if portfolio and series is None and not any((as_json, html, trades, output, benchmark)):
        for name in _UNIVERSES:
            result = _trade(_closes(name), engine, data, settings)
            show(f"{_UNIVERSES[name].format(result.settings.commission)}\n{_brief(result, luck)}\n")
        show("For a whole report: ou-exits demo --portfolio ecb, or --portfolio simulated")
        return

    from ou_exits.backtesting import backtest_market
    from ou_exits.marketdata import sample_names, sample_path
    from ou_exits.report.exports import export_prices

    sources = map(sample_path, sample_names())
    check_outputs(html, trades, output, inputs=(*sources, settings.config, benchmark))
    shown: Any
    if portfolio:
        closes = _closes(name := (series or "ecb").lower())
        shown = _trade(closes, engine, data, settings)
        introduction = _UNIVERSES[name].format(shown.settings.commission)
        write(output, lambda path: export_prices(path, closes.to_csv(lineterminator="\n")))
    else:
        chosen = settings.load(DEMO_SETTINGS)
        source = sample_path(DEMO_SERIES if series is None else series)
        shown = backtest_market(data.load(source), chosen, engine or "backtrader")
        introduction = _introduction(source.stem, chosen)
        write(output, lambda path: export_prices(path, source.read_bytes().decode()))
    (tell if as_json else show)(introduction)
    show_result(shown, as_json, html, trades, luck, benchmark)


def _introduction(name: str, settings: Settings) -> str:
    origin = "as published" if name.startswith("EUR") else "a cross derived from two of them"
    return (
        f"The price of one {name[:3]} in {name[3:]}, daily, with a commission of "
        f"{settings.commission:g} a side.\n{_SOURCE}({origin}). Nobody can trade at these rates.\n"
    )


def _closes(name: str) -> "pd.DataFrame":
    if name not in _UNIVERSES:
        raise DataError(f"There is no demo portfolio {name!r}. {suggest(name, list(_UNIVERSES))}")

    import pandas as pd

    from ou_exits.marketdata import sample_bars, sample_names
    from ou_exits.marketdata.simulation import simulate_universe

    if name == "simulated":
        return simulate_universe(20).add_prefix("SIM_")
    return pd.DataFrame({each: sample_bars(each)["close"] for each in sample_names()})


def _trade(
    closes: "pd.DataFrame", engine: str | None, data: DataFlags, flags: SettingsFlags
) -> "PortfolioResult":
    from ou_exits.portfolios import open_portfolio, trade_portfolio

    if not flags.config:
        flags = SettingsFlags(None, DEMO_SETTINGS.given | flags.changes)
    opened = open_portfolio(closes, *portfolio_arguments(flags, None), **data.options)
    return trade_portfolio(*opened, engine or "fast", progress=True)


def _brief(result: "PortfolioResult", luck: int | None) -> str:
    """The verdict, and the book's own figures or why it stood aside."""
    from ou_exits.report.portfolio.text import book_sections
    from ou_exits.report.text.layout import text_report
    from ou_exits.report.text.sections import subtitle, title

    figures = result.to_dict(luck=luck)
    sections = book_sections(figures)
    kept = [sections[name] for name in ("book", "selection") if name in sections][:1]
    return text_report(title(figures), subtitle(figures), figures["verdict"], kept)
