"""What an engine hands to the report."""

import warnings
from dataclasses import dataclass

import numpy as np

from ou_exits._compiled.records import Record
from ou_exits.errors import OUExitsWarning
from ou_exits.marketdata import Market
from ou_exits.settings import Settings
from ou_exits.trading.records import HOLDING, LEAVING
from ou_exits.trading.sizing import MAX_EQUITY
from ou_exits.trading.trader import Trader


@dataclass(frozen=True)
class Run:
    """The raw outcome of trading a market. Bar numbers in trades index the market's bars."""

    market: Market
    settings: Settings
    engine: str
    equity: np.ndarray  # at each bar's close
    trades: np.ndarray  # closed trades, as TRADE records
    open_trade: Record | None  # its `gross` is not yet set, and its `costs` are those of the entry
    blocked: dict[str, int]
    halted: bool

    def __post_init__(self) -> None:
        if len(self.equity) and self.equity[-1] > MAX_EQUITY:
            warnings.warn(
                f"Equity compounded past {MAX_EQUITY:g}, where sizes stop growing, so returns and "
                "the annual Sharpe are understated. Lower `risk`.",
                OUExitsWarning,
                stacklevel=3,
            )


def open_trade(trader: Trader) -> Record | None:
    """A copy of the trade that holds a position, if there is one."""
    return trader.trade.copy() if trader.state["phase"] in (HOLDING, LEAVING) else None
