"""More of what was expected of trades, worked out afterwards from what was fixed at entry."""

import math
from typing import Any

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Array
from ou_exits.errors import SolverError
from ou_exits.settings import Settings
from ou_exits.solver.table.stored import load_table, table_figures
from ou_exits.trading.config import Config, config_for
from ou_exits.trading.exits.annual import OVERSHOOT
from ou_exits.trading.exits.registry import policy_fields
from ou_exits.trading.forecast.simulation import (
    believe_fit,
    forecast_trade,
    scratch_paths,
    shock_pool,
)
from ou_exits.trading.records import OUTLOOK, Trade

_SOLVER_NAMES = {"mean": "pnl_mean", "sd": "pnl_sd"}


def with_model(trades: Any) -> Array[Trade]:
    """The trades, with the solver's figures for plans that did not come from the table.

    They stay NaN where the solver refuses.
    """
    if not np.isnan(trades["model_mean"]).any():
        return trades
    from ou_exits.solver import evaluate

    trades = trades.copy()
    # The annual policy's model trades the gap to the centre, at its levels in continuous time.
    annual = trades["least_gain"] > 0.0
    thetas = np.where(annual, trades["centre"], np.abs(trades["theta"]))
    takes = trades["take"] + annual * OVERSHOOT * np.sqrt(trades["kappa"])
    if annual.any():
        _read_model(load_table(), trades, thetas, takes)
    for i in np.flatnonzero(np.isnan(trades["model_mean"])).tolist():
        trade = trades[i]
        try:
            stats = evaluate(thetas[i], trade["horizon"], trade["stop"], takes[i], trade["cost"])
        except SolverError:
            stats = None
        for name in OUTLOOK:
            trade[f"model_{name}"] = getattr(stats, _SOLVER_NAMES.get(name, name), math.nan)
    _allow_for_wander(trades, annual * trades["wander"])
    return trades


def _allow_for_wander(trades: Array[Trade], wander: np.ndarray) -> None:
    """From the gap's figures to the price's, where the centre closes the share `wander` of it.

    The P&L is (1 - wander) G + wander W, where G is the gap closed and W the sum of the shocks.
    The mean is exact. The variance takes cov(G, W) = var(G), which holds both for a short trade
    and for a sure one.
    """
    lost, duration = wander * (trades["model_mean"] + trades["cost"]), trades["model_duration"]
    trades["model_mean"] -= lost
    trades["model_rate_mean"] -= lost / duration
    trades["model_sd"] = np.sqrt((1.0 - wander**2) * trades["model_sd"] ** 2 + wander**2 * duration)


@kernel
def _read_model(
    table: np.ndarray, trades: Array[Trade], thetas: np.ndarray, takes: np.ndarray
) -> None:
    for i in range(len(trades)):
        trade = trades[i]
        found = table_figures(table, thetas[i], trade.horizon, -trade.stop, takes[i], trade.cost)
        _, trade.model_rate_mean, trade.model_rate_sd, trade.model_duration = found[:4]
        trade.model_p_take, trade.model_p_stop, trade.model_mean, trade.model_sd = found[4:]


@kernel
def _reforecast(
    config: Config,
    trades: Array[Trade],
    delay: bool,
    costs: bool,
    shocks: np.ndarray,
    paths: np.ndarray,
) -> None:
    for i in range(len(trades)):
        trade = trades[i]
        if not (trade.least_gain and trade.wander):  # else the fit has a mean that moves
            believe_fit(trade)
            trade.wander = 0.0
            if trade.least_gain:
                trade.target, trade.follow = trade.centre, 0.0
        if not delay:
            trade.delay = 0.0
        if not costs:
            trade.fill_cost = trade.carry = 0.0
        forecast_trade(config, trade, shocks, paths)


def if_fit_were_true(settings: Settings, trades: Any, *, delay: bool, costs: bool) -> Array[Trade]:
    """A copy of the trades, forecast on bars without estimation error, on the same draws."""
    config, trades = config_for(settings, **policy_fields(settings)), trades.copy()
    _reforecast(config, trades, delay, costs, shock_pool(), scratch_paths())
    return trades
