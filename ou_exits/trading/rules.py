"""The exit rules: each turns a mispricing and a cost into a stop, a take and a horizon."""

import math
from functools import cache

import numba
import numpy as np

from ou_exits._compiled.decorators import compiled, kernel
from ou_exits._compiled.records import Record
from ou_exits.errors import SolverError
from ou_exits.settings import Settings
from ou_exits.solver.table.stored import load_table, table_rule
from ou_exits.trading.config import BERTRAM, FIXED, HEAT, PERPETUAL, ZSCORE
from ou_exits.trading.records import CLEAR, COST, ENTRY, SOLVER

BACKSTOP = 20.0  # the horizon, in scaled time, of rules that have none: about 29 half-lives
_BERTRAM_MAX_COST = 6.0
_NODES = 64


@cache
def _curve(rule: str, discount: float) -> np.ndarray:
    if rule == "bertram":
        from ou_exits.classical import bertram_levels

        # His level grows like the cube root of the cost, so it is smooth in that root.
        nodes = np.linspace(0.0, _BERTRAM_MAX_COST ** (1 / 3), _NODES)
        return np.array([nodes, [bertram_levels(root**3).exit for root in nodes]])
    if rule == "perpetual":
        from ou_exits.classical import perpetual_take

        # The take stops depending on the stop well before the last node.
        nodes = np.linspace(0.05, 6.0, 2 * _NODES)
        return np.array([nodes, [perpetual_take(-depth, discount=discount) for depth in nodes]])
    return np.zeros((2, 2))


def tables_for(settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """The solver's table, and a classical rule's level on evenly spaced nodes."""
    return load_table(), _curve(settings.rule, settings.discount)


@kernel
def _on_curve(curve: np.ndarray, x: float) -> float:
    last = curve.shape[1] - 1
    place = min(max((x - curve[0, 0]) / (curve[0, 1] - curve[0, 0]), 0.0), float(last))
    node = min(int(place), last - 1)
    return curve[1, node] + (place - node) * (curve[1, node + 1] - curve[1, node])


def _solve(theta: float, horizon: float, max_loss: float, cost: float) -> tuple[float, ...]:
    """`table_rule`'s answer from the solver itself; NaN where the solver refuses."""
    from ou_exits.solver import evaluate, optimize

    try:
        rule = optimize(theta, horizon, max_loss, cost)
        s = evaluate(theta, horizon, rule.stop, rule.take, cost)
    except SolverError:
        return (math.nan,) * 10
    figures = (s.rate_mean, s.rate_sd, s.duration, s.p_take, s.p_stop, s.pnl_mean, s.pnl_sd)
    return (rule.stop, rule.take, s.sharpe, *figures)


@compiled
def _solve_off_table(
    theta: float, horizon: float, max_loss: float, cost: float
) -> tuple[float, ...]:
    with numba.objmode(answer="UniTuple(float64, 10)"):
        answer = _solve(theta, horizon, max_loss, cost)
    return answer  # noqa: RET504 (object mode cannot return)


@kernel
def set_horizon(config: Record, trade: Record, bars_left: int) -> None:
    """The longest hold, in scaled time and in bars, cut to the bars left in the session."""
    if config.horizon_bars:
        trade.horizon, trade.horizon_bars = config.horizon_bars * trade.kappa, config.horizon_bars
    else:
        trade.horizon = config.horizon if config.rule in (HEAT, FIXED) else BACKSTOP
        trade.horizon_bars = max(1, int(min(trade.horizon / trade.kappa, 1e15) + 0.5))
    if bars_left < trade.horizon_bars:
        trade.horizon, trade.horizon_bars = bars_left * trade.kappa, bars_left


@kernel
def set_levels(
    config: Record, trade: Record, fit: Record, table: np.ndarray, curve: np.ndarray
) -> int:
    """Set the stop and take by the configured rule; return CLEAR or what blocks the trade.

    Only the heat-potential rule brings its model figures; `model_mean` is NaN for the others.
    """
    theta = abs(trade.theta)
    if -theta * math.expm1(-trade.horizon) <= trade.cost:  # the move expected by the horizon
        return COST
    if config.rule == HEAT:
        return _set_optimal_levels(config, trade, theta, table)
    trade.stop = -config.max_loss
    trade.model_mean = math.nan
    if config.rule == FIXED:
        trade.take = config.take
    elif config.rule == ZSCORE:
        average = fit.mean if config.known else fit.average
        trade.take = trade.side * (average - fit.spread) / trade.scale
    elif config.rule == BERTRAM:
        if trade.cost > _BERTRAM_MAX_COST:
            return COST
        band = _on_curve(curve, trade.cost ** (1 / 3))
        if theta < band:
            return ENTRY
        trade.take = theta + band
    elif config.rule == PERPETUAL:
        trade.take = theta + _on_curve(curve, theta + config.max_loss)
    return CLEAR if trade.take > trade.cost else COST


@kernel
def _set_optimal_levels(config: Record, trade: Record, theta: float, table: np.ndarray) -> int:
    answer = table_rule(table, theta, trade.horizon, config.max_loss, trade.cost)
    if math.isnan(answer[0]):
        answer = _solve_off_table(theta, trade.horizon, config.max_loss, trade.cost)
        if math.isnan(answer[0]):
            return SOLVER
    trade.stop, trade.take, _, trade.model_rate_mean, trade.model_rate_sd = answer[:5]
    trade.model_duration, trade.model_p_take, trade.model_p_stop = answer[5:8]
    trade.model_mean, trade.model_sd = answer[8:]
    return CLEAR if trade.model_mean > 0.0 else COST
