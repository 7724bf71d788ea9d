"""A run in money and time: return, drawdown, exposure, costs and the open position."""

import math
from typing import Any

import numpy as np

from ou_exits.calibration.rolling import spread_of
from ou_exits.report.figures.trades import bars_held, pnl, trade_table
from ou_exits.settings import per_leg
from ou_exits.stats.performance import cagr
from ou_exits.stats.ratios import drawdown
from ou_exits.trading.records import EXIT_REASONS, TRADE
from ou_exits.trading.run import Run

_KNOWN_WHILE_OPEN = (
    *("entry_time", "side", "size", "size_b", "theta", "hedge", "horizon_bars"),
    *("entry_price", "stop_price", "take_price", "forecast_mean", "forecast_sd"),
)


def all_positions(run: Run) -> np.ndarray:
    """The closed trades and then the open one, which ends on the last bar with no exit price."""
    if run.open_trade is None:
        return run.trades
    held = np.array([run.open_trade], TRADE)
    held["exit_bar"], held["exit_price"] = len(run.equity) - 1, math.nan
    return np.concatenate([run.trades, held])


def performance(run: Run, bars_per_year: float) -> dict[str, Any]:
    """The account's figures. Returns, drawdown and shares are fractions; the rest is money."""
    start, end = run.settings.cash, float(run.equity[-1])
    periods, positions = len(run.equity) - 1, all_positions(run)
    years = periods / bars_per_year
    value = np.abs(positions["size"] * positions["entry_fill"]) * per_leg(run.settings.multiplier)
    exposure = value.sum(axis=1) / positions["equity"]
    reasons = np.bincount(run.trades["reason"], minlength=len(EXIT_REASONS))
    return {
        "start_equity": start,
        "end_equity": end,
        "total_return": end / start - 1.0,
        "annual_return": cagr(end / start, years),
        "max_drawdown": 0.0 - drawdown(run.equity).min(),
        "time_in_market": bars_held(positions).sum() / max(periods, 1),
        "mean_exposure": exposure.mean() if len(exposure) else 0.0,
        "max_exposure": exposure.max(initial=0.0),
        "costs": positions["costs"].sum(),
        "trade_count": len(run.trades),
        "win_rate": np.mean(pnl(run.trades) > 0.0) if len(run.trades) else math.nan,
        "exit_counts": {name: n for name, n in zip(EXIT_REASONS, reasons, strict=True) if n},
        "halted": run.halted,
    }


def open_position(run: Run) -> dict[str, Any] | None:
    """The position held at the last bar, marked at its close, net of the costs paid so far."""
    if run.open_trade is None:
        return None
    legs = run.market.legs
    row = trade_table(all_positions(run)[-1:], legs[0].index, len(legs)).iloc[0]
    a, b = (float(leg["close"].iloc[-1]) for leg in (legs[0], legs[-1]))
    hedge, in_logs = float(row["hedge"]), int(run.settings.log_prices)
    return {
        **{name: row[name] for name in _KNOWN_WHILE_OPEN},
        "bars_held": row["bars_held"],
        "last_price": a if len(legs) == 1 else spread_of(a, b, hedge, in_logs),
        "pnl": run.equity[-1] - run.settings.cash - pnl(run.trades).sum(),
    }
