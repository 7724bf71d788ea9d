"""The arrays that a book's compiled step reads and writes."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from ou_exits._compiled.decorators import compiled, kernel
from ou_exits._compiled.records import Array, Grid, Struct
from ou_exits._compiled.references import by_reference
from ou_exits.estimators.base import Belief, Weight
from ou_exits.trading.config import Config
from ou_exits.trading.records import Bar, Leg, Quote, Signal, SpreadState, Terms, Trade

VOLUME_BARS = 20


class Account(Struct):
    """The money, and the book's place on its clock."""

    cash: float  # equity less the open positions' gross P&L
    equity: float  # at the latest close
    ruin_level: float
    max_position: float  # in one instrument, as a share of equity
    first_time: float
    last_time: float
    bar: int  # bars decided so far
    halted: int
    engaged: int  # spreads that were not flat after the latest decision
    carries: int  # some instrument has financing or borrow
    closed: int  # records waiting in the log
    fills: int


class NetPosition(Struct):
    """The account's net holding of one instrument, and its order on this bar."""

    held: float
    buying: float  # the spreads' orders, before netting
    selling: float
    order: float  # what goes to the broker
    written_off: int  # the ledger fills the order itself, at the last close
    filled: float  # the broker's answer
    price: float
    costs: float
    interest: float  # what a broker charged for holding, beyond the terms
    long: float  # the spreads' holdings, before netting
    short: float
    volume: float  # the mean of `volumes`, in contracts; 0 where it is not known
    volume_bars: int
    volumes: Annotated[np.ndarray, "f8", VOLUME_BARS]  # the latest, in a ring
    close: float  # the last that `State.moves` took
    listed: int


class Demand(Struct):
    """Working sums of the spreads' contracts in one instrument."""

    long: float  # held or on order
    short: float
    net: float  # once the orders have filled
    buying: float  # proposed
    selling: float


class NetFill(Struct):
    """What reached the market."""

    bar: int
    instrument: int
    size: float
    price: float
    costs: float
    written_off: int


@by_reference
class State(NamedTuple):
    """A whole book. Spreads are in the order of their names, and `legs` is padded to the widest."""

    config: Array[Config]  # one
    account: Array[Account]  # one
    terms: Array[Terms]  # by instrument
    positions: Array[NetPosition]
    demand: Array[Demand]
    moves: np.ndarray  # by recent bar, in a ring, and instrument; empty with no volatility target
    spreads: Array[SpreadState]
    trades: Array[Trade]  # by spread
    legs: Grid[Leg]  # by spread and leg
    closed: Array[Trade]  # the log, which `Book` empties
    closed_legs: Grid[Leg]
    fills: Array[NetFill]


@by_reference
class Chunk(NamedTuple):
    """Consecutive bars, and what is believed on each. None of it depends on a trade."""

    bars: Array[Bar]
    quotes: Grid[Quote]  # by bar and instrument
    signals: Grid[Signal]  # by bar and spread
    beliefs: Grid[Belief]  # by spread and bar
    weights: Grid[Weight]  # by spread, then each bar's legs in turn

    def of_spread(self, s: int, legs: int = 0) -> tuple[Array[Belief], Any]:
        """One spread's beliefs, and its weights by bar and leg. It has `legs`, or the most."""
        bars = len(self.bars)
        return self.beliefs[s], self.weights[s, : bars * legs or None].reshape(bars, -1)


@by_reference
class Workspace(NamedTuple):
    """The exit policy's table, and the forecast's draws and paths."""

    table: np.ndarray
    shocks: np.ndarray
    paths: np.ndarray


@compiled(inline="always")  # a kernel cannot return an array
def legs_of(state: State, s: int) -> Array[Leg]:
    """The legs of spread `s`."""
    return state.legs[s][: state.spreads[s].legs]


@compiled(inline="always")
def weights_of(state: State, chunk: Chunk, s: int, i: int) -> Array[Weight]:
    """The estimator's weights for spread `s` on the chunk's bar `i`."""
    count = state.spreads[s].legs
    return chunk.weights[s][i * count : (i + 1) * count]


@kernel
def log_has_room(state: State) -> bool:
    """Whether the log can take all that one more bar might write."""
    account, spreads = state.account[0], len(state.spreads)
    fills = account.fills + len(state.positions) + spreads
    return account.closed + spreads <= len(state.closed) and fills <= len(state.fills)
