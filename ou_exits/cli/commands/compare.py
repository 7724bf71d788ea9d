"""`ou-exits compare`: the exit rules side by side on the user's own prices."""

from typing import Annotated

import typer

from ou_exits.cli.options import (
    DataFlags,
    File,
    Html,
    Json,
    SecondFile,
    Seed,
    SettingsFlags,
    with_flags,
)
from ou_exits.cli.output import check_outputs, show, show_json, write
from ou_exits.settings import COMPARED
from ou_exits.settings.kinds import Choice, checked


@with_flags
def compare(
    file: File,
    file2: SecondFile = None,
    *,
    rule: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help=f"A rule to run beside zscore; repeat for more. Default: {', '.join(COMPARED)}.",
        ),
    ] = None,
    seed: Seed = 0,
    html: Html = None,
    as_json: Json = False,
    data: DataFlags,
    settings: SettingsFlags,
) -> None:
    """Do these exits beat a z-score rule? Run all rules on the same prices and costs.

    --html adds charts of the differences and of each rule's equity.
    """
    chosen = settings.load()
    rules = [name for names in rule or COMPARED for name in names.split(",")]
    rules = [checked("--rule", Choice(COMPARED), name.strip()) for name in rules]
    check_outputs(html, inputs=(file, file2, settings.config))

    from ou_exits.comparison.running import compare_market

    comparison = compare_market(data.load(file, file2), chosen, rules, seed)
    write(html, comparison.to_html)
    if as_json:
        show_json(comparison.to_dict())
    else:
        show(comparison.summary())
