"""More of what was expected of trades, worked out afterwards from what was fixed at entry."""

import math

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Record
from ou_exits.errors import SolverError
from ou_exits.trading.forecast import forecast_trade, scratch_paths, shock_pool
from ou_exits.trading.records import OUTLOOK
from ou_exits.trading.track_record import believe_fit

_SOLVER_NAMES = {"mean": "pnl_mean", "sd": "pnl_sd"}


def with_model(trades: np.ndarray) -> np.ndarray:
    """The TRADE records, with the solver's figures for plans that did not come from the table.

    They stay NaN where the solver refuses.
    """
    missing = np.flatnonzero(np.isnan(trades["model_mean"]))
    if not len(missing):
        return trades
    from ou_exits.solver import evaluate

    trades = trades.copy()
    for trade in (trades[i] for i in missing):
        try:
            plan = (float(trade[name]) for name in ("horizon", "stop", "take", "cost"))
            stats = evaluate(abs(float(trade["theta"])), *plan)
        except SolverError:
            stats = None
        for name in OUTLOOK:
            trade[f"model_{name}"] = getattr(stats, _SOLVER_NAMES.get(name, name), math.nan)
    return trades


@kernel
def _reforecast(
    config: Record,
    trades: np.ndarray,
    delay: bool,
    costs: bool,
    shocks: np.ndarray,
    paths: np.ndarray,
) -> None:
    for i in range(len(trades)):
        trade = trades[i]
        believe_fit(trade)
        if not delay:
            trade.delay = 0.0
        if not costs:
            trade.fill_cost = trade.carry = 0.0
        forecast_trade(config, trade, shocks, paths)


def if_fit_were_true(config: Record, trades: np.ndarray, *, delay: bool, costs: bool) -> np.ndarray:
    """A copy of the trades, forecast on bars without estimation error, on the same draws."""
    trades = trades.copy()
    _reforecast(config, trades, delay, costs, shock_pool(), scratch_paths())
    return trades
