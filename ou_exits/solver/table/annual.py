"""The annual objective's table: its best entry and take, by `max_loss` and cost.

The file is one float32 array: the format version, then an `AnnualRule` for each node. The stop is
always at `max_loss`, since a nearer one only adds costs and skips the bars of greatest drift.
"""

import math
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._io.files import PathLike, check_output
from ou_exits.solver.annual import annual_sharpe, optimize_annual
from ou_exits.solver.table.interpolation import cell
from ou_exits.solver.table.layout import FORMAT, coordinate, values
from ou_exits.solver.table.stored import read_table, write_table

ANNUAL_PATH = Path(__file__).with_name("annual.npy")
MAX_LOSS = (0.25, 4.0)  # a wider stop is all but never met
COST = (0.002, 2.5)  # at a higher cost the equity's Sharpe is under 0.04
LIMIT = 0.002  # of the Sharpe that a rule gives up, and of the error of the one that it states

_LOSS_AXIS, _COST_AXIS = (*MAX_LOSS, 0.0), (*COST, 0.002)
_LOSSES, _COSTS, _FIELDS = 21, 41, 3


@cache
def load_annual_table() -> np.ndarray:
    """The shipped table, read once in each process."""
    return read_table(ANNUAL_PATH, 1 + _LOSSES * _COSTS * _FIELDS)


@kernel
def annual_rule(table: np.ndarray, cost: float, max_loss: float) -> tuple[float, float, float]:
    """The fields of the best `AnnualRule`. Above the highest cost, the entry is infinite.

    A lower cost, or a `max_loss` off its axis, gets the rule of the nearest node.
    """
    if not cost <= COST[1]:
        return math.inf, math.inf, 0.0
    i, u = cell(coordinate(_LOSS_AXIS, max_loss), _LOSSES)
    j, v = cell(coordinate(_COST_AXIS, max(cost, 0.0)), _COSTS)
    at = 1 + (i * _COSTS + j) * _FIELDS
    return _between(table, at, u, v), _between(table, at + 1, u, v), _between(table, at + 2, u, v)


@kernel
def _between(table: np.ndarray, at: int, u: float, v: float) -> float:
    wider = at + _COSTS * _FIELDS
    near = (1.0 - v) * table[at] + v * table[at + _FIELDS]
    return (1.0 - u) * near + u * ((1.0 - v) * table[wider] + v * table[wider + _FIELDS])


def build_annual_table(path: PathLike | None = None) -> Path:
    """Solve every node and write the table to `path`, by default over the shipped one."""
    target = check_output(ANNUAL_PATH if path is None else path)
    nodes = product(values(_LOSS_AXIS, _LOSSES), values(_COST_AXIS, _COSTS))
    rules = np.array([optimize_annual(loss, cost) for loss, cost in nodes])
    write_table(target, np.r_[FORMAT, rules.ravel()].astype(np.float32))
    load_annual_table.cache_clear()
    return target


def annual_errors(shares: np.ndarray) -> tuple[float, float]:
    """The Sharpe that the table's rule gives up, and the error of the one that it states.

    The two `shares`, from 0 to 1, place the point along the axes.
    """
    ranges = zip((MAX_LOSS, COST), shares, strict=True)
    loss, cost = (low ** (1 - u) * high**u for (low, high), u in ranges)
    entry, take, stated = annual_rule(load_annual_table(), cost, loss)
    true = annual_sharpe(entry, take, loss, cost)
    return optimize_annual(loss, cost).sharpe - true, abs(stated - true)
