"""What was expected of a run beside what came of it: Sharpe ratios, exits, and the bridge."""

import math

import numpy as np
import pandas as pd

from ou_exits.book.run import Run
from ou_exits.report.figures import pooling
from ou_exits.report.figures.pooling import SOURCES
from ou_exits.report.figures.trades import bars_held, planned, pnl, pnl_rate, pnl_scaled
from ou_exits.settings import Settings
from ou_exits.stats.intervals import (
    duration_interval,
    effective_trades,
    independent_margin,
    pnl_interval,
    rate_stretch,
    returns_interval,
    share_interval,
    sharpe_interval,
)
from ou_exits.stats.ratios import annual_sharpe, period_returns
from ou_exits.trading.forecast.outlook import if_fit_were_true

COLUMNS = (*SOURCES, "low", "high")
# Brownian motion with a take a and no stop has E[a / t] = 1 / a and E[(a / t)^2] = 3 / a^2.
RANDOM_WALK_SHARPE = math.sqrt(0.5)
_REPLAYED = 2000  # the most of a book's trades that the bridge simulates again
_BANK_SPELL = 500  # bars for which the bank's belief stays alike; set by simulation


def _table(rows: dict[str, list[float]]) -> pd.DataFrame:
    return pd.DataFrame(np.array(list(rows.values())), index=list(rows), columns=list(COLUMNS))


def sharpe_table(
    run: Run, trades: np.ndarray, bars_per_year: float, correlation: float = 1.0
) -> pd.DataFrame:
    """The three Sharpe ratios by each source, with the realized one's 95% interval.

    `trades` are the run's, with their model figures.
    """
    trades, periods = planned(trades), len(run.equity) - 1
    paper = [pooling.paper_sharpe(trades, source) for source in SOURCES]
    paper += sharpe_interval(pnl_rate(trades), rate_stretch(_moves(run)))
    per_trade = [pooling.per_trade_sharpe(trades, source) for source in SOURCES]
    stop_loss = np.mean(trades["stop"] - trades["cost"]) if len(trades) else math.nan
    per_trade += pnl_interval(pnl_scaled(trades), stop_loss)
    annual = [
        pooling.expected_annual_sharpe(trades, source, periods, bars_per_year, correlation)
        for source in ("model", "forecast")
    ]
    annual.append(annual_sharpe(run.equity, bars_per_year))
    annual += annual_interval(run, bars_per_year)
    return _table({"paper": paper, "per_trade": per_trade, "annual": annual})


def annual_interval(run: Run, bars_per_year: float, first: int = 0) -> list[float]:
    """The 95% interval of the annual Sharpe from bar `first` on, before which nothing was held."""
    idle, is_book = run.blocked["warm_up"], len(run.mandate.spreads) != 1
    memory = _spell(run) if is_book or _has_bank(run) else idle
    if is_book and len(run.trades):
        idle = int(run.trades["signal_bar"].min())
    returns, trades = period_returns(run.equity[first:]), planned(run.trades)
    low, high = returns_interval(returns, trades["exit_bar"] - first, max(idle - first, 0), memory)
    if _has_bank(run):  # its trades may all fall in one or two batches, which then show no spread
        least = independent_margin(pnl(trades) / trades["equity"], returns)
        extra = max(least - (high - low) / 2.0, 0.0)
        low, high = low - extra, high + extra
    return [end * math.sqrt(bars_per_year) for end in (low, high)]


def _has_bank(run: Run) -> bool:
    settings = run.settings
    return bool(run.mandate.spreads) and settings.estimator == "bank" and settings.kappa is None


def _spell(run: Run) -> int:
    """About how many bars a run's trades stay alike for."""
    if not run.mandate.spreads:
        return run.settings.reselect
    return _BANK_SPELL if _has_bank(run) else run.settings.window


def _moves(run: Run) -> np.ndarray:
    """The moves of the most traded spread, at its usual weights."""
    if not len(run.trades):
        return np.empty(0)
    spread = np.bincount(run.trades["spread_id"]).argmax()
    weights = np.median(run.legs["weight"][run.trades["spread_id"] == spread], axis=0)
    closes = (run.market.legs[n]["close"].to_numpy() for n in run.spreads[spread].legs)
    levels = (np.log(close) if run.settings.log_prices else close for close in closes)
    moves = np.diff(sum(weight * level for weight, level in zip(weights, levels, strict=False)))
    return moves[~np.isnan(moves)]


def _overlap(trades: np.ndarray) -> bool:
    return bool(np.any(trades["entry_bar"][1:] < trades["exit_bar"][:-1]))


def exit_table(run: Run, trades: np.ndarray) -> pd.DataFrame:
    """The share of each exit and the mean bars held, in the columns of `sharpe_table`."""
    trades = planned(trades)
    mixes = [pooling.exit_mix(trades, source) for source in SOURCES]
    alike, rows = _has_bank(run) or _overlap(trades), {}
    for name, happened in pooling.exit_shares(trades, "realized").items():
        count = effective_trades(happened) if alike else len(trades)
        rows[name] = [*(mix[name] for mix in mixes), *share_interval(mixes[-1][name], count)]
    durations = [pooling.mean_bars_held(trades, source) for source in SOURCES]
    windows = np.ptp(trades["exit_bar"]) / _spell(run) if len(trades) else 0.0
    durations += duration_interval(bars_held(trades), windows)
    return _table({**rows, "bars_held": durations})


def bridge_table(trades: np.ndarray, settings: Settings) -> pd.DataFrame:
    """From the model's per-trade Sharpe to the realized one: each step's change and where it ends.

    The model allows for costs. They are added back first, and charged again after bars and delay.
    """

    sample = trades[:: -(-len(trades) // _REPLAYED)] if _overlap(trades) else trades

    def with_true_fit(delay: bool, costs: bool) -> float:
        replayed = if_fit_were_true(settings, sample, delay=delay, costs=costs)
        return pooling.per_trade_sharpe(replayed, "forecast")

    levels = {
        "model": pooling.per_trade_sharpe(trades, "model"),
        "before_costs": pooling.sharpe_before_costs(trades),
        "bars": with_true_fit(delay=False, costs=False),
        "delay": with_true_fit(delay=True, costs=False),
        "costs": with_true_fit(delay=True, costs=True),
        "estimation": pooling.per_trade_sharpe(trades, "forecast"),
        "rest": pooling.per_trade_sharpe(trades, "realized"),
    }
    sharpe = np.array(list(levels.values()))
    columns = {"change": np.diff(sharpe, prepend=0.0), "sharpe": sharpe}
    return pd.DataFrame(columns, index=list(levels))
