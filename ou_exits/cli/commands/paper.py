"""`ou-exits paper`."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ou_exits.cli.commands.orders import journal_sheet
from ou_exits.cli.options import (
    DataFlags,
    Html,
    Json,
    Luck,
    SettingsFlags,
    Trades,
    flag_name,
    with_flags,
)
from ou_exits.cli.output import check_outputs, show, show_json, show_result, tell, write
from ou_exits.cli.portfolio_options import Groups, Spreads, portfolio_arguments
from ou_exits.cli.search_options import price_files
from ou_exits.errors import SettingsError

SAMPLE = "EURCHF"
PACE = 0.05


def _feed_flag(meaning: str, metavar: str | None = None, *names: str, **options: Any) -> Any:
    return typer.Option(*names, help=meaning, metavar=metavar, rich_help_panel="Feed", **options)


Files = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="FILE",
        help=f"Prices, a pair's two files, or a portfolio's universe; else the bundled {SAMPLE}.",
    ),
]
JournalFlag = Annotated[
    Path | None,
    typer.Option(metavar="FILE.db", help="The journal to begin or resume; else paper-NAME.db."),
]
Portfolio = Annotated[
    bool, typer.Option("--portfolio", help="Trade many spreads, as `ou-exits portfolio` does.")
]
Pace = Annotated[
    float | None,
    _feed_flag("Seconds a bar in a replay; 0 is full speed.", "SECONDS", show_default=str(PACE)),
]
Follow = Annotated[bool, _feed_flag("Trade the lines that are added to FILE.", None, "--follow")]
Once = Annotated[bool, _feed_flag("Catch up, print the orders and exit.", None, "--once")]
ExchangeId = Annotated[
    str | None, _feed_flag("Trade the candles of --symbol at this ccxt exchange.", "ID")
]
Timeframe = Annotated[str | None, _feed_flag("The candles' length.", "SIZE", show_default="1m")]
ExchangeUrl = Annotated[str | None, _feed_flag("A server that stands in for the exchange.", "URL")]
Interval = Annotated[float | None, _feed_flag("Time between looks at a live feed.", "SECONDS")]
StaleAfter = Annotated[
    float | None,
    _feed_flag("Warn after this long without a bar.", "SECONDS", show_default="three bars"),
]
Wait = Annotated[
    float | None,
    _feed_flag("A portfolio's wait for a late symbol.", "SECONDS", show_default="a quarter bar"),
]


@with_flags
def paper(
    files: Files = None,
    *,
    journal: JournalFlag = None,
    portfolio: Portfolio = False,
    spread: Spreads = None,
    groups: Groups = None,
    pace: Pace = None,
    follow: Follow = False,
    once: Once = False,
    exchange: ExchangeId = None,
    timeframe: Timeframe = None,
    exchange_url: ExchangeUrl = None,
    interval: Interval = None,
    stale_after: StaleAfter = None,
    wait: Wait = None,
    luck: Luck = None,
    html: Html = None,
    trades: Trades = None,
    as_json: Json = False,
    data: DataFlags,
    settings: SettingsFlags,
) -> None:
    """Trade bars as they arrive, with a simulated broker. No real order is ever sent.

    The same command again resumes. `ou-exits paper status JOURNAL` reports at any time.
    """
    files, timing = files or [], {"interval": interval, "stale_after": stale_after}
    portfolio = portfolio or bool(spread or groups)
    given = portfolio_arguments(settings, spread, groups) if portfolio else None
    chosen = given.settings if given else settings.load()
    if not portfolio:
        _refuse("is for a --portfolio", wait=wait)
    if not exchange:
        _refuse("needs --exchange", timeframe=timeframe, exchange_url=exchange_url)
    if exchange or follow or once:
        paced = (pace or None) if once else pace
        _refuse("is for replays, and live bars come at their own pace", pace=paced)
    elif pace is None:
        pace = PACE
    if not (exchange or follow):
        _refuse("needs --follow or --exchange", wait=wait, **timing)
    timing = {name: value for name, value in timing.items() if value is not None}

    from ou_exits.cli.paper_feeds import exchange_sources, followed_legs, universe_of
    from ou_exits.cli.views.paper import watching
    from ou_exits.marketdata import sample_path
    from ou_exits.paper import paper_trade
    from ou_exits.paper.portfolio import paper_book

    following = follow and not once  # a single look needs no following, and reads any format
    prices: Any
    if exchange:
        _refuse("is for files, not for --exchange", follow=follow or None, **data.options)
        options = {"timeframe": timeframe or "1m", "url": exchange_url, **timing}
        prices = exchange_sources(exchange, files, data, given, options)
        names = [exchange, timeframe or "1m"] if given else [each.name for each in prices]
    elif given:
        prices, names = universe_of(files, data, timing if following else None), [files[0].stem]
    elif following:
        prices = followed_legs(files, data, timing)
        names = [each.name for each in prices]
    else:
        prices = [data.load(*files or [sample_path(SAMPLE)])]
        names = prices[0].names
    journal = journal or Path(re.sub(r"\W+", "-", " ".join(["paper", *names])) + ".db")
    check_outputs(journal, html, trades, inputs=(*price_files(files), settings.config, groups))

    with watching(journal, chosen, portfolio) as on_bar:
        run: dict[str, Any] = {
            "journal": journal,
            "pace": pace or 0,
            "once": once,
            "on_bar": on_bar,
        }
        if given:
            run |= {"wait": wait, "skim": not pace, **data.options}
            result = paper_book(prices, given, data.symbols, **run)
        else:
            result = paper_trade(*prices, settings=chosen, **run)
    if result is not None and once:
        write(trades, result.to_csv)
        write(html, partial(result.to_html, luck=luck))
        _show_orders(journal, result.to_dict(luck=luck) if as_json else None)
    elif result is not None:
        show_result(result, as_json, html, trades, luck)
    elif as_json:
        show_json({"trades": [], "data": {"names": names, "bars": 0}})
    else:
        show("Stopped before the first bar, so there is nothing to report.")


def _refuse(why: str, **flags: Any) -> None:
    for name, value in flags.items():
        if value is not None:
            raise SettingsError(f"{flag_name(name)} {why}. Leave it out.")


def _show_orders(journal: Path, report: dict[str, Any] | None) -> None:
    """As text, or as JSON: the `report`, with the orders."""
    sheet = journal_sheet(journal)
    if report is None:
        show(sheet.summary())
        return
    for warning in sheet.figures["warnings"]:
        tell(f"warning: {warning}")
    show_json(report | {"orders": sheet.to_dict()["orders"]})
