"""`ou-exits paper status`."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ou_exits.cli.options import Html, Json, Luck, Trades
from ou_exits.cli.output import check_outputs, show, show_json, show_result, tell
from ou_exits.errors import SettingsError

Brief = Annotated[
    bool, typer.Option("--brief", help="Only whether it is running, and its open positions.")
]
Watch = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Keep --html up to date as a status page, until Ctrl-C."),
]


def status(
    journal: Annotated[Path, typer.Argument(metavar="JOURNAL", help="A paper run's journal.")],
    *,
    brief: Brief = False,
    watch: Watch = None,
    luck: Luck = None,
    html: Html = None,
    trades: Trades = None,
    as_json: Json = False,
) -> None:
    """Say whether a run is alive and what it holds, and report on its journal."""
    check_outputs(html, trades, inputs=(journal,))
    if watch is not None and not (html and 0.0 < watch <= 86_400.0):
        raise SettingsError("--watch takes seconds, above 0 and up to a day, and needs --html.")
    if trades and (brief or watch):
        raise SettingsError("--trades goes with the full report. Leave out --brief and --watch.")

    from ou_exits.paper import page, paper_status
    from ou_exits.paper.status import pulse_of

    pulse = pulse_of(journal)
    if as_json and brief:
        show_json(page.pulse_dict(pulse))
    elif as_json:
        tell(page.pulse_sentence(pulse))
    else:
        show(page.pulse_text(pulse) + "\n" * (not brief))
    if html and (brief or watch):
        tell(f"Writing {html}{f' every {watch:g} s. Ctrl-C stops.' if watch else ''}")
        page.keep_page(journal, html, watch)
    elif not brief:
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
