"""`ou-exits scan`."""

from pathlib import Path
from typing import Annotated

import typer

from ou_exits.cli.options import DataFlags, Html, Json, SettingsFlags, with_flags
from ou_exits.cli.output import check_outputs, progress, show, show_json, write
from ou_exits.cli.search_options import (
    Csv,
    Scheduler,
    Workers,
    option,
    price_files,
    read_markets,
)

Universe = Annotated[
    list[Path], typer.Argument(metavar="SOURCES", help="A folder, a wide or long file, or files.")
]
Split = Annotated[
    str | None,
    option(
        "Where the late period starts: a date, or a share.",
        metavar="DATE|SHARE",
        show_default="0.6",
    ),
]
WithPairs = Annotated[bool, typer.Option(help="Try every pair too.", rich_help_panel="Search")]
Top = Annotated[int, typer.Option(min=1, metavar="N", help="Rows to print.")]


@with_flags
def scan(
    sources: Universe,
    *,
    split: Split = None,
    pairs: WithPairs = True,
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
    chosen = settings.load()
    check_outputs(csv, html, inputs=(*price_files(sources), settings.config))

    from ou_exits.studies.scanning import running as scanning

    universe = read_markets(sources, data)
    with progress("Candidates") as advance:
        result = scanning.scan(
            universe,
            settings=chosen,
            pairs=pairs,
            split=scanning.SPLIT if split is None else _share_or_date(split),
            workers=workers,
            scheduler=scheduler,
            progress=advance,
        )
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
