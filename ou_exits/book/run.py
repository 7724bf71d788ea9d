"""What an engine hands to the report."""

import warnings
from dataclasses import dataclass, field

import numpy as np

from ou_exits._compiled.records import Array, Grid, Struct
from ou_exits.book.mandate import Mandate
from ou_exits.book.state import NetFill
from ou_exits.errors import OUExitsWarning
from ou_exits.instruments import Spread
from ou_exits.marketdata import Market
from ou_exits.selection.selector import Review
from ou_exits.settings import Settings
from ou_exits.trading.records import Leg, Terms, Trade
from ou_exits.trading.sizing import MAX_EQUITY


class Pick(Struct):
    """One spread at one selection. It may enter from `bar` until the next selection."""

    bar: int
    spread_id: int
    kind: int  # of `selection.candidates.KINDS`
    sharpe: float  # forecast, annual, after costs
    stake: float  # the share of `risk` on each of its trades


@dataclass(frozen=True)
class Run:
    """The raw outcome of trading a market. Bar and instrument numbers index the market."""

    market: Market
    settings: Settings
    engine: str
    mandate: Mandate  # with the market and settings, all that it takes to repeat the run
    spreads: tuple[Spread, ...]  # by a trade's `spread_id`
    terms: Array[Terms]
    equity: np.ndarray  # at each bar's close
    trades: Array[Trade]  # closed, in the order of their exits
    legs: Grid[Leg]  # theirs, by trade and leg; those beyond a spread's own are zero
    fills: Array[NetFill]
    open_trades: Array[Trade]  # `gross` and `exit_price` are at the last close
    open_legs: Grid[Leg]
    blocked: dict[str, int]
    halted: bool
    reviews: Array[Review] = field(default_factory=lambda: Review.zeros(0))  # a row a selection
    picks: Array[Pick] = field(default_factory=lambda: Pick.zeros(0))
    # A live run whose estimates rest on more warm-up than `market` keeps: all of its bars, and how
    # many of the first could not enter.
    history: Market | None = None
    warm_up: int = 0

    def __post_init__(self) -> None:
        if len(self.equity) and self.equity[-1] > MAX_EQUITY:
            warnings.warn(
                f"Equity compounded past {MAX_EQUITY:g}, where sizes stop growing, so returns and "
                "the annual Sharpe are understated. Lower `risk`.",
                OUExitsWarning,
                stacklevel=3,
            )
