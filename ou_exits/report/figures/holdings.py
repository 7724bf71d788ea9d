"""A run's positions leg by leg, which is what checks and charts of money need."""

from typing import NamedTuple

import numpy as np

from ou_exits.book.run import Run
from ou_exits.report.figures.account import all_legs, all_positions


class Holdings(NamedTuple):
    """One row for each leg of each of `all_positions`, in their order."""

    position: np.ndarray  # its row in `all_positions`
    instrument: np.ndarray
    size: np.ndarray  # signed units
    multiplier: np.ndarray
    entry_bar: np.ndarray
    exit_bar: np.ndarray
    entry_fill: np.ndarray
    exit_fill: np.ndarray  # NaN while it is open


def holdings(run: Run) -> Holdings:
    """The legs of the closed trades and of the open ones."""
    positions, legs = all_positions(run), all_legs(run)
    position, column = np.nonzero(legs["size"])
    leg = legs[position, column]
    return Holdings(
        position,
        leg["instrument"],
        leg["size"],
        run.terms["multiplier"][leg["instrument"]],
        positions["entry_bar"][position],
        positions["exit_bar"][position],
        leg["entry_fill"],
        np.where(position < len(run.trades), leg["exit_fill"], np.nan),
    )


def prices_at(run: Run, column: str, instrument: np.ndarray, bar: np.ndarray) -> np.ndarray:
    """The "open" or "close" of each given instrument on the bar beside it."""
    prices = np.empty(len(bar))
    for each in np.unique(instrument):
        rows = instrument == each
        prices[rows] = run.market.legs[each][column].to_numpy()[bar[rows]]
    return prices


def units_held(run: Run, held: Holdings, instrument: int) -> np.ndarray:
    """One instrument's net position at each close."""
    own, bars = held.instrument == instrument, len(run.equity)
    entry, size = held.entry_bar[own], held.size[own]
    end = np.where(np.isnan(held.exit_fill[own]), bars, held.exit_bar[own])

    def total(weights: np.ndarray | None) -> np.ndarray:
        changes = np.bincount(entry, weights, bars + 1) - np.bincount(end, weights, bars + 1)
        return np.cumsum(changes[:bars])

    return np.where(total(None) > 0, total(size), 0.0)  # flat is exactly 0, whatever the rounding
