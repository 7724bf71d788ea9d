"""An equity curve by the calendar: periodic returns, drawdowns and the usual statistics."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ou_exits.stats.performance import drawdown_spells, profit_factor, sortino_ratio
from ou_exits.stats.ratios import annual_sharpe, period_returns, ratio


def returns_by(equity: pd.Series, period: str) -> pd.Series:
    """The return of each calendar "M" (month) or "Y" (year) that has a bar, on the bars' clock."""
    periods = equity.index.tz_localize(None).to_numpy().astype(f"datetime64[{period}]")
    last = np.flatnonzero(np.append(periods[1:] != periods[:-1], True))
    returns = period_returns(equity.to_numpy()[np.append(0, last)])
    return pd.Series(returns, pd.DatetimeIndex(periods[last]).to_period(period), name="return")


def drawdown_table(equity: pd.Series) -> pd.DataFrame:
    """The spells below a peak, deepest first, from their first bar below it to their last."""
    first, last, depth = drawdown_spells(equity.to_numpy())
    start, end = equity.index[first], equity.index[last]
    columns = {
        "start": start,
        "end": end,
        "depth": depth,
        "days": (end.tz_localize(None).normalize() - start.tz_localize(None).normalize()).days + 1,
        "bars": last - first + 1,
        "recovered": last < len(equity) - 1,
    }
    return pd.DataFrame(columns).sort_values("depth", ascending=False, ignore_index=True)


def statistics(
    equity: pd.Series, pnl: np.ndarray, account: dict[str, Any], bars_per_year: float
) -> dict[str, Any]:
    """The figures of `Result.stats`. `pnl` is the closed trades', `account` the `performance`."""
    curve, root_year = equity.to_numpy(), math.sqrt(bars_per_year)
    returns, spells = period_returns(curve), drawdown_table(equity)
    months, years = returns_by(equity, "M"), returns_by(equity, "Y")
    return {
        "total_return": account["total_return"],
        "cagr": account["annual_return"],
        "volatility": returns.std(ddof=1) * root_year if len(returns) > 1 else math.nan,
        "sharpe": annual_sharpe(curve, bars_per_year),
        "sortino": sortino_ratio(returns) * root_year,
        "calmar": ratio(account["annual_return"], account["max_drawdown"]),
        "max_drawdown": account["max_drawdown"],
        "longest_drawdown_days": spells["days"].to_numpy().max(initial=0),
        "mean_drawdown_days": spells["days"].mean(),
        "best_month": months.max(),
        "worst_month": months.min(),
        "best_year": years.max(),
        "worst_year": years.min(),
        "trade_count": account["trade_count"],
        "win_rate": account["win_rate"],
        "profit_factor": profit_factor(pnl),
        "bar_profit_factor": profit_factor(returns),
        "mean_trade": pnl.mean() if len(pnl) else math.nan,
        "time_in_market": account["time_in_market"],
        "costs": account["costs"],
    }
