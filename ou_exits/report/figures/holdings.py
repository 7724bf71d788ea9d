"""What a run held: leg by leg, and netted by instrument."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ou_exits.book.run import Run


class Holdings(NamedTuple):
    """One row for each leg of each of `all_positions`, in their order."""

    position: np.ndarray  # its row in `all_positions`
    instrument: np.ndarray
    point_value: np.ndarray  # the money gained when the price rises by 1
    entry_bar: np.ndarray
    exit_bar: np.ndarray
    entry_fill: np.ndarray
    exit_fill: np.ndarray  # NaN while it is open


def all_positions(run: Run) -> np.ndarray:
    """The closed trades and then the open ones, which end on the last bar with no exit price."""
    positions = np.concatenate([run.trades, run.open_trades])
    positions["exit_price"][len(run.trades) :] = np.nan
    return positions


def holdings(run: Run) -> Holdings:
    """The legs of the closed trades and of the open ones."""
    positions, legs = all_positions(run), np.concatenate([run.legs, run.open_legs])
    position, column = np.nonzero(legs["size"])
    leg = legs[position, column]
    return Holdings(
        position,
        leg["instrument"],
        leg["size"] * run.terms["multiplier"][leg["instrument"]],
        positions["entry_bar"][position],
        positions["exit_bar"][position],
        leg["entry_fill"],
        np.where(position < len(run.trades), leg["exit_fill"], np.nan),
    )


def grouped(keys: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each distinct key, with the rows that have it."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)


def last_closes(run: Run, instrument: int) -> np.ndarray:
    """An instrument's latest close on each bar; NaN until it lists."""
    return run.market.legs[instrument]["close"].ffill().to_numpy()


def net_positions(run: Run) -> Iterator[tuple[int, np.ndarray]]:
    """Each instrument that was traded, with the units held at each close."""
    bars, sizes = run.fills["bar"], run.fills["size"]
    for instrument, rows in grouped(run.fills["instrument"]):
        units = np.cumsum(np.bincount(bars[rows], sizes[rows], len(run.equity)))
        rounding = 1e-10 * np.maximum.accumulate(np.abs(units))
        yield instrument, np.where(np.abs(units) > rounding, units, 0.0)


def traded_value(run: Run) -> np.ndarray:
    """The money's worth of each fill."""
    fills = run.fills
    return np.abs(fills["size"] * fills["price"]) * run.terms["multiplier"][fills["instrument"]]


def open_counts(run: Run) -> np.ndarray:
    """How many trades were held into each bar after the first."""
    positions, bars = all_positions(run), len(run.equity)
    opened, closed = (np.bincount(positions[f"{end}_bar"], None, bars) for end in ("entry", "exit"))
    return np.cumsum(opened - closed)[:-1]


def exposures(run: Run) -> np.ndarray:
    """In rows, the gross and the net value held and that of the largest holding, over equity."""
    values = np.zeros((3, len(run.equity)))
    for instrument, units in net_positions(run):
        value = units * np.nan_to_num(last_closes(run, instrument))
        value *= run.terms["multiplier"][instrument]
        values[0] += np.abs(value)
        values[1] += value
        np.maximum(values[2], np.abs(value), out=values[2])
    return values / np.where(run.equity > 0.0, run.equity, np.inf)
