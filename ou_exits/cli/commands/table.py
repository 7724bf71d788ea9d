"""`ou-exits table`: the precomputed table of optimal exits."""

import time
from pathlib import Path
from typing import Annotated

import typer

from ou_exits.cli.options import Json, Seed
from ou_exits.cli.output import check_outputs, progress, show, show_json

app = typer.Typer(help="Describe, check or rebuild the tables of optimal exits.")


@app.callback(invoke_without_command=True)
def _default(context: typer.Context, as_json: Json = False) -> None:
    if context.invoked_subcommand is None:
        info(as_json)
    elif as_json:
        context.default_map = {context.invoked_subcommand: {"as_json": True}}


@app.command()
def info(as_json: Json = False) -> None:
    """Show the table's file, format and ranges."""
    from ou_exits.report.text.formats import text_table
    from ou_exits.solver.table.inspection import table_info

    facts = table_info()
    if as_json:
        return show_json(facts)
    rows = [
        ["file", facts["path"]],
        ["format", str(facts["format_version"])],
        ["size", f"{facts['size_bytes'] / 1e6:.1f} MB, from {facts['solves']:,} solves"],
        *([name, f"{low:g} to {high:g}"] for name, (low, high) in facts["ranges"].items()),
    ]
    show(f"{text_table(rows, left=2)}\nOutside these ranges the solver is called directly.")
    ranges = facts["annual"]["ranges"].items()
    rows = [[name, f"{low:g} to {high:g}"] for name, (low, high) in ranges]
    rows.insert(0, ["file", facts["annual"]["path"]])
    return show(f"\nFor the annual objective:\n{text_table(rows, left=2)}")


@app.command()
def check(
    samples: Annotated[int, typer.Option(metavar="N", help="Random points to solve.")] = 200,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Hold the table against the optimizer at random points. Exits 1 if it falls short."""
    from ou_exits.report.text.formats import text_table
    from ou_exits.solver.table.inspection import check_table

    outcome = check_table(samples, seed)
    if as_json:
        show_json(outcome)
    else:
        columns = ("worst_give_up", "worst_sharpe_error", "limit")
        rows = [
            [case.replace("_", " "), *(f"{outcome[case][name]:.5f}" for name in columns)]
            for case in ("without_cost", "with_cost", "annual")
        ]
        show(text_table(rows, ("worst case", "Sharpe given up", "error of stated Sharpe", "limit")))
        verdict = "Passed" if outcome["passed"] else "Failed: run `ou-exits table build`"
        show(f"{verdict}. {samples - outcome['off_table']:,} points were compared.")
    if not outcome["passed"]:
        raise typer.Exit(1)


@app.command()
def build(
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.npy",
            help="Write here and to FILE.annual.npy, and leave the installed tables alone.",
        ),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Threads; by default one a core.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Solve both tables afresh and replace the installed ones."""
    from ou_exits.solver.table.annual import ANNUAL_PATH, build_annual_table
    from ou_exits.solver.table.build import build_table
    from ou_exits.solver.table.stored import TABLE_PATH

    annual = output.with_name(f"{output.stem}.annual.npy") if output else ANNUAL_PATH
    check_outputs(output or TABLE_PATH, annual)
    start = time.monotonic()
    with progress("Solving") as advance:
        path = build_table(output, workers, advance)
        build_annual_table(annual)
    seconds = time.monotonic() - start
    if as_json:
        size = path.stat().st_size
        show_json({"path": path, "size_bytes": size, "seconds": seconds, "annual_path": annual})
    else:
        show(f"Built {path} and {annual} in {seconds:,.0f} s.")
