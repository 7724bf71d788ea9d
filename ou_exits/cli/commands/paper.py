"""`ou-exits paper`, and `ou-exits paper status`."""

import re
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ou_exits.cli.options import (
    DataFlags,
    Html,
    Json,
    Luck,
    SecondFile,
    SettingsFlags,
    Trades,
    flag_name,
    with_flags,
)
from ou_exits.cli.output import check_outputs, show, show_json, show_result
from ou_exits.errors import SettingsError

SAMPLE = "EURCHF"
PACE = 0.05


def _feed_flag(meaning: str, metavar: str | None = None, *names: str, **options: Any) -> Any:
    return typer.Option(*names, help=meaning, metavar=metavar, rich_help_panel="Feed", **options)


OptionalFile = Annotated[
    Path | None,
    typer.Argument(metavar="FILE", help=f"Prices to replay or follow; else the bundled {SAMPLE}."),
]
JournalFlag = Annotated[
    Path | None,
    typer.Option(metavar="FILE.db", help="The journal to begin or resume; else paper-NAME.db."),
]
Pace = Annotated[
    float | None,
    _feed_flag("Seconds a bar in a replay; 0 is full speed.", "SECONDS", show_default=str(PACE)),
]
Follow = Annotated[bool, _feed_flag("Trade the lines that are added to FILE.", None, "--follow")]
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


@with_flags
def paper(
    file: OptionalFile = None,
    file2: SecondFile = None,
    *,
    journal: JournalFlag = None,
    pace: Pace = None,
    follow: Follow = False,
    exchange: ExchangeId = None,
    timeframe: Timeframe = None,
    exchange_url: ExchangeUrl = None,
    interval: Interval = None,
    stale_after: StaleAfter = None,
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
    chosen, files = settings.load(), [each for each in (file, file2) if each]
    timing = {"interval": interval, "stale_after": stale_after}
    if not exchange:
        _refuse("needs --exchange", timeframe=timeframe, exchange_url=exchange_url)
    if exchange or follow:
        _refuse("is for replays, and live bars come at their own pace", pace=pace)
        timing = {name: value for name, value in timing.items() if value is not None}
    else:
        _refuse("needs --follow or --exchange", **timing)

    from ou_exits.cli.views.paper import watching
    from ou_exits.marketdata import sample_path
    from ou_exits.paper import paper_trade

    if exchange:
        _refuse("is for files, not for --exchange", follow=follow or None, **data.options)
        legs = _exchange_legs(exchange, exchange_url, files, data, timeframe or "1m", timing)
    elif follow:
        legs = _followed_legs(files, data, timing)
    else:
        legs, pace = [data.load(*files or [sample_path(SAMPLE)])], PACE if pace is None else pace
    names = [leg.name for leg in legs] if exchange or follow else legs[0].names
    journal = journal or Path(re.sub(r"\W+", "-", " ".join(["paper", *names])) + ".db")
    check_outputs(journal, html, trades, inputs=(*files, settings.config))

    with watching(journal, chosen) as on_bar:
        result = paper_trade(*legs, journal=journal, settings=chosen, pace=pace or 0, on_bar=on_bar)
    if result is not None:
        show_result(result, as_json, html, trades, luck)
    elif as_json:
        show_json({"trades": [], "data": {"names": names, "bars": 0}})
    else:
        show("Stopped before the first bar, so there is nothing to report.")


def _refuse(why: str, **flags: Any) -> None:
    for name, value in flags.items():
        if value is not None:
            raise SettingsError(f"{flag_name(name)} {why}. Leave it out.")


def _exchange_legs(
    exchange: str,
    url: str | None,
    files: list[Path],
    data: DataFlags,
    timeframe: str,
    timing: dict[str, Any],
) -> list[Any]:
    from ou_exits.paper import Exchange

    if files or len(data.symbols) not in (1, 2):
        raise SettingsError(
            "--exchange takes no file. Give --symbol, such as BTC/USDT, and a second for a pair."
        )
    return Exchange.many(exchange, data.symbols, timeframe, url=url, **timing)


def _followed_legs(files: list[Path], data: DataFlags, timing: dict[str, Any]) -> list[Any]:
    from ou_exits.paper import FollowedFile

    symbols = data.symbols or (None,) * len(files)
    if not files or not len(files) <= len(symbols) <= 2:
        raise SettingsError(
            "--follow needs one file with up to two --symbol, or two with none or one for each."
        )
    return [
        FollowedFile(path, symbol=symbol, **timing, **data.options)
        for path, symbol in zip((files[0], files[-1]), symbols, strict=False)
    ]


def status(
    journal: Annotated[Path, typer.Argument(metavar="JOURNAL", help="A paper run's journal.")],
    *,
    luck: Luck = None,
    html: Html = None,
    trades: Trades = None,
    as_json: Json = False,
) -> None:
    """Report on a journal, whether or not its run is going on."""
    check_outputs(html, trades, inputs=(journal,))

    from ou_exits.paper import paper_status

    show_result(paper_status(journal), as_json, html, trades, luck)


class WithStatus(TyperCommand):
    """`paper` takes files, so it cannot be a group. This gives it the one subcommand."""

    @cached_property
    def commands(self) -> dict[str, Any]:
        only = typer.Typer(add_completion=False)
        only.command()(status)
        return {"status": typer.main.get_command(only)}

    def make_context(self, info_name: Any, args: Any, parent: Any = None, **extra: Any) -> Any:
        if not args or args[0] not in self.commands:
            return super().make_context(info_name, args, parent, **extra)
        name, *rest = args
        return self.commands[name].make_context(f"{info_name} {name}", rest, parent, **extra)
