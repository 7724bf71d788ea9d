"""The levels that maximize the objective of Lipton and Lopez de Prado, from the solver's table."""

import math

import numba
import numpy as np

from ou_exits._compiled.decorators import on_demand
from ou_exits.errors import SolverError
from ou_exits.estimators.base import Belief
from ou_exits.settings import Settings
from ou_exits.solver.table.stored import load_table, table_rule
from ou_exits.trading.config import Config
from ou_exits.trading.records import CLEAR, COST, SOLVER, Trade

_Answer = tuple[float, float, float, float, float, float, float, float, float, float]


def table(settings: Settings) -> np.ndarray:
    return load_table()


def _solve(theta: float, horizon: float, max_loss: float, cost: float) -> _Answer:
    """`table_rule`'s answer from the solver itself; NaN where the solver refuses."""
    from ou_exits.solver import evaluate, optimize

    try:
        rule = optimize(theta, horizon, max_loss, cost)
        s = evaluate(theta, horizon, rule.stop, rule.take, cost)
    except SolverError:
        return (math.nan,) * 10
    figures = (s.rate_mean, s.rate_sd, s.duration, s.p_take, s.p_stop, s.pnl_mean, s.pnl_sd)
    return (rule.stop, rule.take, s.sharpe, *figures)


@on_demand
def _solve_off_table(theta: float, horizon: float, max_loss: float, cost: float) -> _Answer:
    with numba.objmode(answer="UniTuple(float64, 10)"):
        answer = _solve(theta, horizon, max_loss, cost)
    return answer  # noqa: RET504 (object mode cannot return)


@on_demand
def plan(config: Config, trade: Trade, belief: Belief, table: np.ndarray) -> int:
    theta = abs(trade.theta)
    answer = table_rule(table, theta, trade.horizon, config.max_loss, trade.cost)
    if math.isnan(answer[0]):
        answer = _solve_off_table(theta, trade.horizon, config.max_loss, trade.cost)
        if math.isnan(answer[0]):
            return SOLVER
    trade.stop, trade.take, _, trade.model_rate_mean, trade.model_rate_sd = answer[:5]
    trade.model_duration, trade.model_p_take, trade.model_p_stop = answer[5:8]
    trade.model_mean, trade.model_sd = answer[8:]
    return CLEAR if trade.model_mean > 0.0 else COST
