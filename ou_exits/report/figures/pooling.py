"""Many trades' expectations as one figure that estimates the same statistic as the realized one.

The functions take Trade records, from one run or from many joined together, and leave out trades
that lost a leg. A `source` is "model", "forecast" or "realized". For "model", pass the trades
through `trading.forecast.outlook.with_model` first. Trades that a source has no figures for are
left out.
"""

import math

import numpy as np

from ou_exits.report.figures.trades import bars_held, planned, pnl_rate, pnl_scaled
from ou_exits.stats.ratios import ratio, sharpe_ratio
from ou_exits.trading.records import STOP, TAKE

SOURCES = ("model", "forecast", "realized")


def _covered(trades: np.ndarray, source: str) -> np.ndarray:
    trades = planned(trades)
    if source == "realized":
        return trades
    missing = np.isnan(trades[f"{source}_mean"])
    return trades[~missing] if missing.any() else trades


def _average(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else math.nan


def mixture_sharpe(means: np.ndarray, sds: np.ndarray) -> float:
    """The Sharpe ratio of a draw from a random one of these laws: variance within plus between."""
    mean = _average(means)
    return ratio(mean, math.sqrt(_average(sds**2 + (means - mean) ** 2)))


def per_trade_sharpe(trades: np.ndarray, source: str) -> float:
    """Mean over s.d. of net scaled P&L."""
    trades = _covered(trades, source)
    if source == "realized":
        return sharpe_ratio(pnl_scaled(trades))
    return mixture_sharpe(trades[f"{source}_mean"], trades[f"{source}_sd"])


def paper_sharpe(trades: np.ndarray, source: str) -> float:
    """Mean over s.d. of net scaled P&L per unit of scaled time."""
    trades = _covered(trades, source)
    if source == "realized":
        return sharpe_ratio(pnl_rate(trades))
    return mixture_sharpe(trades[f"{source}_rate_mean"], trades[f"{source}_rate_sd"])


def sharpe_before_costs(trades: np.ndarray) -> float:
    """The model's per-trade Sharpe with the costs that it allowed for added back."""
    trades = _covered(trades, "model")
    return mixture_sharpe(trades["model_mean"] + trades["cost"], trades["model_sd"])


def expected_annual_sharpe(
    trades: np.ndarray, source: str, periods: int, bars_per_year: float, correlation: float = 1.0
) -> float:
    """The model's or the forecast's Sharpe of `periods` bar returns that hold these trades.

    Marking to market sees every move of an open position, so the variance is that of the moves
    summed over the hold, and not the smaller one of the P&L at the exit. Trades that overlap
    need their `correlation_factor`.
    """
    trades = _covered(trades, source)
    if not len(trades):
        return math.nan
    weight = trades["unit"] / trades["equity"]
    moves = trades[f"{source}_duration"]  # in scaled units the variance grows as time itself
    if source == "forecast":
        # An AR(1)'s move over a bar has variance 2 shock^2 / (1 + phi), with phi = 1 - pull.
        moves = moves / trades["kappa"] * 2.0 * trades["shock"] ** 2 / (2.0 - trades["pull"])
    mean = np.sum(weight * trades[f"{source}_mean"]) / periods
    # The moves' squares hold each trade's own drift, and not the products of different trades'.
    at_once = max(np.sum(bars_held(trades)) / periods, 1.0)
    variance = correlation * np.sum(weight**2 * moves) / periods - mean**2 / at_once
    return ratio(mean, math.sqrt(max(variance, 0.0))) * math.sqrt(bars_per_year)


def exit_mix(trades: np.ndarray, source: str) -> dict[str, float]:
    """The shares that leave by take, by stop, and by horizon or any other end of their time."""
    return {name: _average(shares) for name, shares in exit_shares(trades, source).items()}


def exit_shares(trades: np.ndarray, source: str) -> dict[str, np.ndarray]:
    """`exit_mix` for each trade alone."""
    trades = _covered(trades, source)
    if source == "realized":
        take, stop = (trades["reason"] == TAKE) * 1.0, (trades["reason"] == STOP) * 1.0
    else:
        take, stop = trades[f"{source}_p_take"], trades[f"{source}_p_stop"]
    rest = np.maximum(1.0 - take - stop, 0.0)
    return {"take": take, "stop": stop, "horizon": rest}


def mean_bars_held(trades: np.ndarray, source: str) -> float:
    """The average duration in bars."""
    trades = _covered(trades, source)
    if source == "realized":
        return _average(bars_held(trades))
    return _average(trades[f"{source}_duration"] / trades["kappa"])
