"""The list of commands, and how a run of one ends.

A command is a plain function in its own module; `ou_exits.cli.options` shows one. It imports the
library inside its body, so that `--help` loads neither pandas, numba nor Backtrader. It raises
OUExitsError for a user's mistake, warns with OUExitsWarning, and may raise `typer.Exit(code)`.
"""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from ou_exits._version import __version__
from ou_exits.cli.commands import (
    backtest,
    calibrate,
    compare,
    demo,
    levels,
    orders,
    paper,
    paper_status,
    portfolio,
    scan,
    simulate,
    study,
    table,
)
from ou_exits.cli.output import plain_streams, show, tell
from ou_exits.errors import OUExitsError, suggest

FAILED, MISTAKE, INTERRUPTED = 1, 2, 130
_HELP = ["--help", "-h"]

app = typer.Typer(add_completion=False, context_settings={"help_option_names": _HELP})
app.command()(demo.demo)
app.command()(backtest.backtest)
app.command()(portfolio.portfolio)
app.command()(orders.orders)
app.command()(levels.levels)
app.command()(compare.compare)
app.command()(calibrate.calibrate)
app.command()(simulate.simulate)
app.command()(study.study)
app.command()(scan.scan)
app.command(cls=paper_status.WithStatus)(paper.paper)
app.add_typer(table.app, name="table")


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Optimal stops and takes for mean-reversion trading, and what they really earn.

    Start with: ou-exits demo
    """
    if version:
        show(f"ou-exits {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and return its exit status."""
    with plain_streams():
        try:
            command = typer.main.get_command(app)
            _hide_switch_types(command)
            status = command.main(arguments, prog_name="ou-exits", standalone_mode=False) or 0
        except OUExitsError as error:
            return _fail(str(error), MISTAKE)
        except typer.TyperException as error:
            return _fail(_usage_message(error), MISTAKE)
        except MemoryError:
            return _fail("Out of memory. Use fewer bars, with --start or --resample.", FAILED)
        except OSError as error:
            return _fail(str(error), FAILED)
        except (KeyboardInterrupt, typer.Abort):
            status = INTERRUPTED
        if status == INTERRUPTED:
            tell("Interrupted.")
        return status


def _hide_switch_types(command: Any) -> None:
    """Typer's help puts `<bool>` after a switch, as if it took a value."""
    for parameter in command.get_params(typer.Context(command, help_option_names=_HELP)):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _hide_switch_types(subcommand)


def _fail(message: str, status: int) -> int:
    tell(f"error: {message}")
    return status


def _usage_message(error: typer.TyperException) -> str:
    if near := getattr(error, "possibilities", None):
        flag = getattr(error, "option_name", "")
        return f"There is no option {flag}. {suggest(flag, near)}"
    message = error.format_message()
    path = getattr(getattr(error, "ctx", None), "command_path", "ou-exits")
    return f"{message}{'' if message.endswith(('.', '?')) else '.'} See `{path} --help`."
