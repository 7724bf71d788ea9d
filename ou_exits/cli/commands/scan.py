"""`ou-exits scan`."""

from typing import Annotated

import typer

from ou_exits.cli.options import DataFlags, Html, Json, SettingsFlags, with_flags
from ou_exits.cli.output import check_outputs, progress, show, show_json, write
from ou_exits.cli.portfolio_options import Groups, Universe, portfolio_arguments
from ou_exits.cli.search_options import (
    Csv,
    Scheduler,
    Workers,
    option,
    price_files,
)

Split = Annotated[
    str | None,
    option(
        "Where the late period starts: a date, or a share.",
        metavar="DATE|SHARE",
        show_default="0.6",
    ),
]
WithPairs = Annotated[bool, typer.Option(help="Try every pair too.", rich_help_panel="Search")]
Selector = Annotated[
    bool, option("List what `portfolio` would choose now, and its record.", "--selector")
]
Top = Annotated[int, typer.Option(min=1, metavar="N", help="Rows to print.")]


@with_flags
def scan(
    sources: Universe,
    *,
    split: Split = None,
    pairs: WithPairs = True,
    selector: Selector = False,
    groups: Groups = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    top: Top = 15,
    csv: Csv = None,
    html: Html = None,
    as_json: Json = False,
    data: DataFlags,
    settings: SettingsFlags,
) -> None:
    """Rank instruments and pairs by early reversion, and score them on a later period."""
    book = portfolio_arguments(settings, None, groups) if selector or groups else None
    chosen = book.settings if book else settings.load()
    check_outputs(csv, html, inputs=(*price_files(sources), settings.config, groups))

    from ou_exits.studies.scanning.running import SPLIT, check_selector, rank_universe, select_from

    moment = SPLIT if split is None else _share_or_date(split)
    reading = {"symbols": data.symbols, **data.options}
    with progress("Bars, twice" if book else "Candidates") as advance:
        if book:
            check_selector(pairs, moment, scheduler)
            config = settings.config if book.instruments or book.groups else None
            result = select_from(sources, book, config, advance, **reading)
        else:
            how = pairs, moment, workers, scheduler
            result = rank_universe(sources, chosen, *how, advance, **reading)
    write(csv, result.to_csv)
    write(html, result.to_html)
    if as_json:
        show_json(result.to_dict())
    else:
        show(result.summary(top))


def _share_or_date(text: str) -> float | str:
    try:
        return text if text.isdigit() else float(text)
    except ValueError:
        return text
