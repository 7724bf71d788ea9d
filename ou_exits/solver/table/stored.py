"""The precomputed table, and the best rule read from it in compiled code."""

import io
import math
from functools import cache
from pathlib import Path

import numpy as np

from ou_exits._compiled.decorators import compiled
from ou_exits._io.files import write_atomically
from ou_exits.errors import SolverError
from ou_exits.solver.figures import RawMoments, rate_moments, trade_moments
from ou_exits.solver.jit import helper, inlined
from ou_exits.solver.table import layout
from ou_exits.solver.table.interpolation import blend, spline
from ou_exits.solver.table.layout import coordinate, level_axes

TABLE_PATH = Path(__file__).with_name("table.npy")

_OFF_TABLE = (math.nan,) * 10
_MARGIN = 1e-4  # a simpler rule wins unless the other leads by more than interpolation noise
_STOP_STEP = 1.1  # ratio of neighbouring stops tried for a losing trade
_NEAR_STOP_SHARPE = -0.7  # a stop next to the entry scores about -1 / sqrt(2), whatever the cost


@cache
def load_table() -> np.ndarray:
    """The shipped table, read once in each process."""
    return read_table(TABLE_PATH)


def read_table(path: Path, length: int = layout.LENGTH) -> np.ndarray:
    remedy = "Run `ou-exits table build`, or reinstall ou-exits."
    try:
        with path.open("rb") as file:
            table = np.lib.format.read_array(file)
    except (OSError, ValueError) as error:
        raise SolverError(f"Cannot read the table {path}: {error}. {remedy}") from error
    if table.dtype != np.float32 or table.shape != (length,) or table[0] != layout.FORMAT:
        raise SolverError(f"{path} is not a table of format {layout.FORMAT}. {remedy}")
    table.flags.writeable = False
    return table


def write_table(path: Path, table: np.ndarray) -> None:
    """Replace the file whole, or not at all."""
    content = io.BytesIO()
    np.save(content, table)
    write_atomically(path, content.getvalue())


@compiled(_nrt=False)
def table_rule(
    table: np.ndarray, theta: float, horizon: float, max_loss: float, cost: float
) -> tuple:
    """The best rule for |theta| and its model figures, net of cost. Allocates nothing.

    Returns (stop, take, sharpe, rate_mean, rate_sd, duration, p_take, p_stop, pnl_mean, pnl_sd).
    All are NaN off the table: outside its ranges, or where the best stop lies within 0.5.
    """
    theta = abs(theta)
    if not (
        theta <= layout.THETA[1]
        and layout.HORIZON[0] <= horizon <= layout.HORIZON[1]
        and layout.MAX_LOSS[0] <= max_loss <= layout.MAX_LOSS[1]
        and layout.COST[0] <= cost <= layout.COST[1]
    ):
        return _OFF_TABLE
    places = (
        coordinate(layout.HORIZON_AXIS, horizon),
        coordinate(layout.THETA_AXIS, theta),
        coordinate(layout.COST_AXIS, cost),
    )
    best = _at_stop(table, theta, horizon, max_loss, cost, places)
    if best[2] >= 0:
        return best

    # Only a losing trade can gain from a stop short of the limit. Try the stops from far to near.
    nearest, widest, _ = level_axes(theta, horizon)[0]
    loss, previous = min(max(max_loss, nearest * _STOP_STEP), widest), math.inf
    while True:
        rule = _at_stop(table, theta, horizon, loss, cost, places)
        if loss < max_loss and rule[2] > best[2] + _MARGIN:
            best = rule
        if loss == nearest:
            nearer_is_better = rule[2] > previous and rule[2] >= best[2] - _MARGIN
            return _OFF_TABLE if nearer_is_better or best[2] < _NEAR_STOP_SHARPE else best
        loss, previous = max(loss / _STOP_STEP, nearest), rule[2]


@helper
def table_figures(
    table: np.ndarray, theta: float, horizon: float, loss: float, take: float, cost: float
) -> tuple:
    """What `table_rule` gives after the levels, for a given stop and take. NaN off the table."""
    loss_axis, take_axis = level_axes(theta, horizon)
    if not (
        0.0 <= theta <= layout.THETA[1]
        and layout.HORIZON[0] <= horizon <= layout.HORIZON[1]
        and loss >= layout.MAX_LOSS[0]
        and take_axis[0] <= take <= take_axis[1]
    ):
        return _OFF_TABLE[2:]
    felt = min(loss, loss_axis[1])
    at = (
        coordinate(loss_axis, felt),
        coordinate(layout.HORIZON_AXIS, horizon),
        coordinate(layout.THETA_AXIS, theta),
        coordinate(take_axis, take),
    )
    return _figures(rule_moments(table, at, horizon, -felt, take), cost)


@helper
def _at_stop(
    table: np.ndarray, theta: float, horizon: float, loss: float, cost: float, places: tuple
) -> tuple:
    """The better of the two branches, with a take and without, for a given stop."""
    loss_axis, take_axis = level_axes(theta, horizon)
    felt = min(loss, loss_axis[1])  # a wider stop is never met, and has the same figures
    at = (coordinate(loss_axis, felt), places[0], places[1])
    held = _figures(rule_moments(table, (*at, 0.0), horizon, -felt, math.inf), cost)

    gain = math.exp(blend(table, layout.TAKES_AT, layout.TAKES, (*at, places[2])))
    on_bound = gain < 1.00001 * layout.MIN_TAKE  # up to single precision
    take = cost + (layout.MIN_TAKE if on_bound else gain)
    if take <= take_axis[1]:  # false too where none is proposed: infinite or NaN
        at_take = coordinate(take_axis, take)
        taken = _figures(rule_moments(table, (*at, at_take), horizon, -felt, take), cost)
        if taken[0] > held[0] + _MARGIN:
            return (-loss, take, *taken)
    return (-loss, math.inf, *held)


@inlined
def _figures(moments: RawMoments, cost: float) -> tuple:
    rate_mean, rate_variance = rate_moments(moments, cost)
    duration, p_take, p_stop, gross, pnl_variance = trade_moments(moments)
    rate_sd, pnl_sd = math.sqrt(rate_variance), math.sqrt(max(pnl_variance, 0.0))
    return rate_mean / rate_sd, rate_mean, rate_sd, duration, p_take, p_stop, gross - cost, pnl_sd


@inlined
def rule_moments(
    table: np.ndarray, places: tuple, horizon: float, stop: float, take: float
) -> RawMoments:
    """A rule's moments, from its coordinates in loss, horizon, theta and take.

    The stored fields are those of `stored_fields`.
    """
    if math.isinf(take):
        f, take = spline(table, layout.NO_TAKE_AT, layout.NO_TAKE, places), 0.0
    else:
        f = spline(table, layout.WITH_TAKE_AT, layout.WITH_TAKE, places)
    p_stop, p_take, p_open = _unroot(f[0]), _unroot(f[3]), _unroot(f[6])
    scale = 1.0 / (p_stop + p_take + p_open)
    p_open *= scale
    mean, sd, duration = f[7], f[8], math.exp(f[9])
    early = min(duration, horizon) - horizon * p_open  # t g of both exits; only their sum counts
    at_stop = (stop, scale * p_stop, early, scale * _unroot(f[1]), scale * _unroot(f[2]))
    at_take = (take, scale * p_take, 0.0, scale * _unroot(f[4]), scale * _unroot(f[5]))
    return (*at_stop, *at_take, horizon, p_open, p_open * mean, p_open * (mean * mean + sd * sd))


@inlined
def _unroot(root: float) -> float:
    square = root * root
    return square * square


def stored_fields(moments: RawMoments) -> list[float]:
    """Moments in the form that interpolates best.

    Fourth roots tame the exponential tails of the exit integrals. Trades open at the horizon are
    described by their conditional mean and s.d., which fade to fixed values as they die out.
    """
    _, p_stop, _, stop_1, stop_2, take, p_take, _, take_1, take_2, _, p_open, x, xx = moments
    integrals = (p_stop, stop_1, stop_2, p_take, take_1, take_2, p_open)
    few, faded_mean, faded_sd = 1e-6, take - 0.3, 0.2
    mean = (x + few * faded_mean) / (p_open + few)
    square = (xx + few * (faded_mean**2 + faded_sd**2)) / (p_open + few)
    sd, duration = math.sqrt(max(square - mean * mean, 0.0)), trade_moments(moments)[0]
    return [*(max(each, 0.0) ** 0.25 for each in integrals), mean, sd, math.log(duration)]
