"""`ou-exits simulate`: prices whose truth is known."""

from pathlib import Path
from typing import Annotated

import typer

from ou_exits.cli.options import Json, Seed
from ou_exits.cli.output import check_outputs, show, show_json, write

FORMAT_VERSION = 1


def simulate(
    *,
    bars: Annotated[int, typer.Option(metavar="N", help="How many bars.")] = 2500,
    world: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="ou, random_walk, student_t, wandering_mean or regime_change."
        ),
    ] = "ou",
    half_life: Annotated[float, typer.Option(metavar="X", help="In bars.")] = 10.0,
    sigma: Annotated[float, typer.Option(metavar="X", help="Volatility per bar.")] = 1.0,
    mean: Annotated[float, typer.Option(metavar="X", help="The equilibrium level.")] = 100.0,
    seed: Seed = 0,
    freq: Annotated[
        str, typer.Option(metavar="SIZE", help="B for business days, or such as D, h or 5min.")
    ] = "B",
    ohlc: Annotated[bool, typer.Option("--ohlc", help="Add opens, highs and lows.")] = False,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write the prices here, not to standard output."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Make a price file from a known process, as CSV."""
    check_outputs(output)

    from ou_exits import marketdata
    from ou_exits.report.exports import export_prices
    from ou_exits.report.text.formats import csv_text

    truth = {"world": world, "half_life": half_life, "sigma": sigma, "mean": mean, "seed": seed}
    prices = marketdata.simulate(bars, **truth, freq=freq, ohlc=ohlc)  # type: ignore[arg-type]
    prices = prices[["open", "high", "low", "close"] if ohlc else ["close"]].reset_index()
    write(output, lambda path: export_prices(path, csv_text(prices)))
    if as_json:
        where = {"output": output} if output else {"prices": prices}
        show_json({"format": FORMAT_VERSION, "bars": bars, **truth, **where})
    elif output is None:
        show(csv_text(prices).rstrip())
