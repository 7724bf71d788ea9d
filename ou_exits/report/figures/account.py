"""A run in money and time: return, drawdown, exposure, costs and the open position."""

import math
from typing import Any

import numpy as np

from ou_exits.book.run import Run
from ou_exits.book.tape import seconds
from ou_exits.report.figures.holdings import all_positions, exposures, open_counts
from ou_exits.report.figures.trades import pnl, trade_table
from ou_exits.stats.performance import cagr
from ou_exits.stats.ratios import drawdown
from ou_exits.trading.config import config_for
from ou_exits.trading.records import EXIT_REASONS
from ou_exits.trading.sessions import session_day, session_zone, utc_offset

_KNOWN_WHILE_OPEN = (
    *("entry_time", "side", "size", "size_b", "theta", "hedge", "horizon_bars"),
    *("entry_price", "forecast_mean", "forecast_sd"),
)


def performance(run: Run, bars_per_year: float) -> dict[str, Any]:
    """The account's figures. Returns, drawdown and shares are fractions; the rest is money."""
    start, end = run.settings.cash, float(run.equity[-1])
    periods, positions = len(run.equity) - 1, all_positions(run)
    years = periods / bars_per_year
    counts, exposure = open_counts(run), positions["exposure"] / positions["equity"]
    if counts.max(initial=0) > 1:
        exposure = exposures(run)[0, np.unique(positions["entry_bar"])]
    reasons = np.bincount(run.trades["reason"], minlength=len(EXIT_REASONS))
    return {
        "start_equity": start,
        "end_equity": end,
        "total_return": end / start - 1.0,
        "annual_return": cagr(end / start, years),
        "max_drawdown": 0.0 - drawdown(run.equity).min(),
        "time_in_market": np.count_nonzero(counts) / max(periods, 1),
        "mean_exposure": exposure.mean() if len(exposure) else 0.0,
        "max_exposure": exposure.max(initial=0.0),
        "costs": positions["costs"].sum(),
        "trade_count": len(run.trades),
        "win_rate": np.mean(pnl(run.trades) > 0.0) if len(run.trades) else math.nan,
        "exit_counts": {name: n for name, n in zip(EXIT_REASONS, reasons, strict=True) if n},
        "halted": run.halted,
        "held_overnight": _held_overnight(run),
    }


def _held_overnight(run: Run) -> int:
    """The trades that outlived their session though `flat_by_close` forbids it."""
    settings, index = run.settings, run.market.legs[0].index
    if not (settings.session and settings.flat_by_close):
        return 0
    config, zone = config_for(settings), session_zone(settings, index.tz)
    exits = seconds(index[run.trades["exit_bar"]])
    days = [session_day(config, time + (utc_offset(zone, time) if zone else 0.0)) for time in exits]
    return int(np.count_nonzero(run.trades["day"] != days))


def open_positions(run: Run) -> list[dict[str, Any]]:
    """The positions held at the last bar, marked at its close, net of the costs paid so far."""
    table = trade_table(run.open_trades, run.open_legs, run.market.legs[0].index)
    return [
        {
            **{name: row[name] for name in (*_KNOWN_WHILE_OPEN, "bars_held")},
            "stop_price": trade["stop_now"],
            "take_price": trade["take_now"] if run.settings.is_annual else row["take_price"],
            "last_price": row["exit_price"],
            "pnl": row["pnl"],
        }
        for row, trade in zip(table.to_dict("records"), run.open_trades, strict=True)
    ]


def open_position(run: Run) -> dict[str, Any] | None:
    """The position at the last bar, if there is exactly one."""
    return open_positions(run)[0] if len(run.open_trades) == 1 else None
