"""What there is to see after a bar."""

import math
from dataclasses import dataclass

import pandas as pd

from ou_exits._compiled.records import Record
from ou_exits.calibration.rolling import spread_of
from ou_exits.report.figures.trades import as_planned, pnl_scaled
from ou_exits.trading.position import quote
from ou_exits.trading.run import open_trade
from ou_exits.trading.trader import Trader


@dataclass(frozen=True)
class Fill:
    """An order's execution. `size` is negative for a sale and `costs` are in money."""

    name: str
    size: float
    price: float
    costs: float


@dataclass(frozen=True)
class Position:
    """An open trade. Prices are a pair's spread; `pnl`, `to_*` and `forecast_mean` are scaled."""

    side: int
    sizes: tuple[float, ...]
    entry_price: float
    price: float
    stop_price: float
    take_price: float
    pnl: float  # before costs
    to_stop: float
    to_take: float
    bars_left: int
    forecast_mean: float


@dataclass(frozen=True)
class Snapshot:
    """The run after a bar has gone into the journal."""

    bars: int  # recorded so far
    time: pd.Timestamp
    arrival: str  # "replayed", "warm_up", "live" or "late"; "resumed" repeats the last one recorded
    backlog: bool  # the next bar follows at once
    names: tuple[str, ...]
    closes: tuple[float, ...]
    theta: float
    half_life: float
    pvalue: float
    decision: str
    fills: tuple[Fill, ...]
    closed: tuple[str, float] | None  # the exit reason and net money of a trade that just closed
    position: Position | None
    equity: float
    trades: int  # closed so far; the next two are their mean net scaled P&L
    realized_mean: float
    forecast_mean: float


def position_of(trader: Trader, closes: tuple[float, ...]) -> Position | None:
    """The open trade at these closes, if there is one."""
    if (trade := open_trade(trader)) is None:
        return None
    config, legs = trader.config, len(closes)
    spread = _spread(config, trade, closes[0], closes[-1])
    moved = spread - _spread(config, trade, *trade["entry_fill"].tolist())
    pnl = float(trade["side"] * moved / trade["scale"])
    held = int(trader.state["bar"] - trade["entry_bar"])
    return Position(
        side=int(trade["side"]),
        sizes=tuple(trade["size"][:legs].tolist()),
        entry_price=float(trade["entry_price"]),
        price=quote(config, trade, closes[0], closes[-1]),
        stop_price=float(trade["stop_price"]),
        take_price=float(trade["take_price"]),
        pnl=pnl,
        to_stop=pnl - float(trade["stop"]),
        to_take=float(trade["take"]) - pnl,
        bars_left=max(int(trade["horizon_bars"]) - held, 0),
        forecast_mean=float(trade["forecast_mean"]),
    )


def _spread(config: Record, trade: Record, a: float, b: float) -> float:
    return spread_of(a, b, trade["hedge"], config["log_prices"])


@dataclass
class Tally:
    """Running totals of the closed trades' net scaled P&L, and of its forecast."""

    trades: int = 0
    planned: int = 0  # those with a scaled P&L
    realized: float = 0.0
    forecast: float = 0.0

    def add(self, trade: Record) -> None:
        """Count a closed trade."""
        self.trades += 1
        if as_planned(trade):
            self.planned += 1
            self.realized += float(pnl_scaled(trade))
            self.forecast += float(trade["forecast_mean"])

    @property
    def means(self) -> tuple[float, float]:
        """Realized and forecast, for one trade."""
        count = self.planned or math.nan
        return self.realized / count, self.forecast / count
