"""What trades came to, and the table of them that users see."""

import math

import numpy as np
import pandas as pd

from ou_exits._compiled.records import Grid
from ou_exits.trading.records import EXIT_REASONS, UNWIND, Leg


def pnl(trades: np.ndarray) -> np.ndarray:
    """Net P&L in money."""
    return trades["gross"] - trades["costs"]


def bars_held(trades: np.ndarray) -> np.ndarray:
    """From the entry's fill to the exit's, the bars on which every leg traded."""
    return trades["bars_held"]


def bars_spanned(trades: np.ndarray) -> np.ndarray:
    """All bars from the entry's fill to the exit's."""
    return trades["exit_bar"] - trades["entry_bar"]


def as_planned(trades: np.ndarray) -> np.ndarray:
    """Which trades held the planned position. The others, which lost a leg, have no scaled P&L."""
    return (trades["unit"] > 0.0) & (trades["reason"] != UNWIND)


def planned(trades: np.ndarray) -> np.ndarray:
    """The trades that count in scaled figures."""
    keep = as_planned(trades)
    return trades if keep.all() else trades[keep]


def pnl_scaled(trades: np.ndarray) -> np.ndarray:
    """Net P&L in scaled units."""
    return pnl(trades) / np.where(as_planned(trades), trades["unit"], math.nan)


def pnl_rate(trades: np.ndarray) -> np.ndarray:
    """Net scaled P&L per unit of scaled time. A trade lasts at least a bar."""
    return pnl_scaled(trades) / (trades["kappa"] * np.maximum(bars_held(trades), 1))


def trade_table(trades: np.ndarray, legs: Grid[Leg], index: pd.DatetimeIndex) -> pd.DataFrame:
    """One row a trade; docs/report.md explains the columns. `index` holds the bars' stamps."""

    def fields(names: str) -> dict[str, np.ndarray]:
        return {name: trades[name] for name in names.split()}

    def of_second_leg(name: str) -> np.ndarray:
        second = legs[:, min(1, legs.shape[1] - 1)]
        return np.where((second["weight"] != 0.0) & (legs.shape[1] > 1), second[name], math.nan)

    columns = {
        "entry_time": index.array.take(trades["entry_bar"]),
        "exit_time": index.array.take(trades["exit_bar"]),
        "side": _words(("short", "long"), (trades["side"] > 0).astype(int)),
        "exit_reason": _words(EXIT_REASONS, trades["reason"]),
        "bars_held": bars_held(trades),
        **fields("theta stop take horizon_bars"),
        "pnl": pnl(trades),
        "pnl_scaled": pnl_scaled(trades),
        **fields("model_mean model_sd forecast_mean forecast_sd"),
        "signal_time": index.array.take(trades["signal_bar"]),
        "size": legs["size"][:, 0],
        "size_b": of_second_leg("size"),
        **fields("entry_price exit_price stop_price take_price"),
        "entry_fill": legs["entry_fill"][:, 0],
        "exit_fill": legs["exit_fill"][:, 0],
        "entry_fill_b": of_second_leg("entry_fill"),
        "exit_fill_b": of_second_leg("exit_fill"),
        **fields("costs unit horizon kappa mean sigma"),
        "half_life": math.log(2.0) / trades["kappa"],
        **fields("pvalue hedge"),
    }
    return pd.DataFrame(columns)


def _words(words: tuple[str, ...], codes: np.ndarray) -> pd.api.extensions.ExtensionArray:
    """Text of pandas' default type, which an empty column could not infer."""
    return pd.Index(words).array.take(codes)
