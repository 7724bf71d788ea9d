"""The state of a paper run after a bar, as `on_bar` and `paper status` get it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ou_exits._compiled.records import Array
from ou_exits.paper.desk import PaperDesk
from ou_exits.paper.restating import Restater
from ou_exits.report.figures.trades import as_planned, pnl_scaled
from ou_exits.trading.records import Leg, Trade


@dataclass(frozen=True)
class Fill:
    """An order's execution.

    Attributes
    ----------
    name : str
        The instrument.
    size, price : float
        `size` is negative for a sale. Both are on the basis of the source's latest prices.
    costs : float
        In money.
    quote_ratio : float
        The quoted price over `price`, where that is adjusted. Quoted shares are `size` over it.
    """

    name: str
    size: float
    price: float
    costs: float
    quote_ratio: float = 1.0


@dataclass(frozen=True)
class Position:
    """An open trade.

    Attributes
    ----------
    side : int
        1 for long, -1 for short.
    sizes : tuple of float
        Signed, by leg.
    entry_price, price, stop_price, take_price : float
        Of the instrument, or of the spread. A level that is not set is infinite.
    pnl, to_stop, to_take : float
        In scaled units, before costs: the gain so far, and the distances to the exits.
    bars_left : int
        Until the horizon.
    forecast_mean : float
        The net scaled P&L that was forecast at the signal.
    unit, money : float
        In money: the worth of one scaled unit, and the gain so far after the costs paid.
    quotes : tuple of float
        The first leg's quoted price: now, at the stop and at the take, if the others stay put.
    """

    side: int
    sizes: tuple[float, ...]
    entry_price: float
    price: float
    stop_price: float
    take_price: float
    pnl: float
    to_stop: float
    to_take: float
    bars_left: int
    forecast_mean: float
    unit: float = math.nan
    money: float = math.nan
    quotes: tuple[float, ...] = ()


@dataclass(frozen=True)
class Snapshot:
    """The run after a bar has gone into the journal.

    Attributes
    ----------
    bars : int
        Recorded so far.
    time : Timestamp
    arrival : str
        "replayed", "warm_up", "live" or "late". "resumed" repeats the last bar recorded.
    backlog : bool
        The next bar follows at once.
    names, closes : tuple
        By instrument. The close of an absent one is NaN.
    theta, half_life, pvalue : float
        The estimate, with the half-life in bars. NaN for a portfolio.
    decision : str
        As in the journal's `bars` table.
    fills : tuple of Fill
    closed : tuple or None
        The exit reason and the net money of a trade that closed on this bar.
    position : Position or None
        This and `closed` are None for a portfolio, which has `positions` and `exits`.
    equity : float
    trades : int
        Closed so far.
    realized_mean, forecast_mean : float
        Their mean net scaled P&L, and its forecast.
    positions, exits : dict
        Each Position, and what `closed` gives of each trade, by the spread's name.
    """

    bars: int
    time: pd.Timestamp
    arrival: str
    backlog: bool
    names: tuple[str, ...]
    closes: tuple[float, ...]
    theta: float
    half_life: float
    pvalue: float
    decision: str
    fills: tuple[Fill, ...]
    closed: tuple[str, float] | None
    position: Position | None
    equity: float
    trades: int
    realized_mean: float
    forecast_mean: float
    positions: dict[str, Position] = field(default_factory=dict, hash=False)
    exits: dict[str, tuple[str, float]] = field(default_factory=dict, hash=False)


def positions_of(desk: PaperDesk, restater: Restater) -> dict[str, Position]:
    """The open trades at the latest closes, by the spread's name."""
    book = desk.book
    if not book.account["engaged"]:
        return {}
    ages = dict(zip(book.state.spreads["id"].tolist(), desk.observer.lives["age"], strict=True))
    trades, legs = restater.trades(*book.open_trades(desk.chunk.quotes[-1, :]))
    positions = {}
    for at, number in enumerate(trades["spread_id"].tolist()):
        spread = book.spreads[number]
        in_logs = book.settings.log_prices and len(spread.legs) == 1
        own = legs[at, : len(spread.legs)]
        held = _position(trades[at], own, int(ages[number]), in_logs)
        first, quote = spread.legs[0], desk.chunk.quotes[-1, spread.legs[0]]
        moves = np.array([held.price, held.stop_price, held.take_price]) - held.price
        moves /= own["held_weight"][0] if len(own) > 1 else 1.0
        close = restater.price(quote["close"], first)
        by_logs = book.settings.log_prices and len(own) > 1
        levels = close * np.exp(moves) if by_logs else close + moves
        quotes = levels * restater.size(quote["ratio"], first)
        positions[spread.name] = replace(held, quotes=tuple(quotes.tolist()))
    return positions


def _position(trade: Trade, legs: Array[Leg], age: int, in_logs: bool) -> Position:
    side, entry = int(trade["side"]), float(trade["entry_price"])
    price, stop, take = (float(trade[name]) for name in ("exit_price", "stop_now", "take_now"))

    def gain(start: float, end: float) -> float:
        move = math.log(end / start) if in_logs and 0.0 < end < math.inf else end - start
        return side * move / float(trade["scale"])

    return Position(
        side=side,
        sizes=tuple(legs["size"].tolist()),
        entry_price=entry,
        price=price,
        stop_price=stop,
        take_price=take,
        pnl=gain(entry, price),
        to_stop=-gain(price, stop),
        to_take=gain(price, take),
        bars_left=max(int(trade["horizon_bars"] + trade["entry_age"]) - age, 0),
        forecast_mean=float(trade["forecast_mean"]),
        unit=float(trade["unit"]),
        money=float(trade["gross"] - trade["costs"]),
    )


@dataclass
class Tally:
    """Running totals of the closed trades' net scaled P&L, and of its forecast."""

    trades: int
    planned: int  # those with a scaled P&L
    realized: float
    forecast: float

    def __post_init__(self) -> None:
        self.trades, self.planned = int(self.trades), int(self.planned)
        self.realized, self.forecast = float(self.realized), float(self.forecast)

    def add(self, trade: Any) -> None:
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
