"""A book's spreads, one by one. A spread that is chosen again keeps its name and its row."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ou_exits.book.run import Run
from ou_exits.report.figures.holdings import all_positions
from ou_exits.report.figures.trades import as_planned, pnl, pnl_scaled
from ou_exits.selection.candidates import KINDS


def spread_names(run: Run, records: Any) -> Any:
    """The name of each record's spread."""
    names = pd.Index([*(spread.name for spread in run.spreads), ""])  # text even with no spread
    return names.array.take(records["spread_id"])


def spread_table(run: Run) -> pd.DataFrame:
    """The table of `PortfolioResult.spreads`."""
    names = run.market.names
    legs = {spread.name: tuple(names[n] for n in spread.legs) for spread in sorted(run.spreads)}
    table = pd.DataFrame({"legs": pd.Series(legs, dtype=object)}).rename_axis("spread")
    table = table.join(_tenures(run, table.index))
    positions = all_positions(run)
    closed = np.arange(len(positions)) < len(run.trades)
    scaled = np.where(closed & as_planned(positions), 1.0, math.nan)
    each = pd.DataFrame(
        {
            "trades": closed,
            "pnl": pnl(positions),
            "forecast_pnl": scaled * positions["forecast_mean"] * positions["unit"],
            "costs": positions["costs"],
            "won": np.where(closed, pnl(positions) > 0.0, math.nan),
            "realized": scaled * pnl_scaled(positions),
            "mean": scaled * positions["forecast_mean"],
            "variance": scaled * positions["forecast_sd"] ** 2,
        }
    ).groupby(pd.Index(spread_names(run, positions)))
    sums = each[["trades", "pnl", "forecast_pnl", "costs"]].sum()
    means = each.mean()
    ratios = {
        "win_rate": means["won"],
        "forecast": means["mean"] / np.sqrt(means["variance"] + each["mean"].var(ddof=0)),
        "realized": means["realized"] / each["realized"].std(),
    }
    return table.join(sums.reindex(table.index, fill_value=0)).assign(**ratios)


def _tenures(run: Run, names: pd.Index) -> pd.DataFrame:
    """Each spread's kind, when it was first chosen, and when it was last dropped, if it was."""
    bars = pd.DataFrame({"kind": "given", "chosen": 0, "dropped": -1}, names)
    if len(picks := run.picks):
        ends = np.append(run.reviews["bar"], -1)
        each = {
            "kind": np.array(KINDS)[picks["kind"]],
            "chosen": picks["bar"],
            "dropped": ends[np.searchsorted(ends[:-1], picks["bar"], side="right")],
        }
        tenure = {"kind": "first", "chosen": "first", "dropped": "last"}
        bars = (
            pd.DataFrame(each)
            .groupby(pd.Index(spread_names(run, picks)))
            .agg(tenure)
            .reindex(names)
        )
    stamps = run.market.legs[0].index.array
    return bars.assign(**{n: stamps.take(bars[n], allow_fill=True) for n in ("chosen", "dropped")})
