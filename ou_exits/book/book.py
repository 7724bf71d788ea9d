"""A book in Python: its arrays, its spreads, and the log of what it has done."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Array, Grid
from ou_exits.book.ledger import open_gain
from ou_exits.book.mandate import Mandate, terms_for, whole_lot
from ou_exits.book.run import Pick, Run
from ou_exits.book.state import (
    Account,
    Chunk,
    Demand,
    NetFill,
    NetPosition,
    State,
    Workspace,
    legs_of,
)
from ou_exits.estimators.registry import ESTIMATORS, spec_for
from ou_exits.instruments import Spread
from ou_exits.marketdata import Market
from ou_exits.selection.selector import Review
from ou_exits.selection.weighting import MARGIN
from ou_exits.settings import Settings
from ou_exits.trading.config import config_for
from ou_exits.trading.exits.registry import policy_fields, policy_table
from ou_exits.trading.forecast.simulation import scratch_paths, shock_pool
from ou_exits.trading.position import close_price
from ou_exits.trading.records import BLOCKS, FLAT, HOLDING, LEAVING, Leg, Quote, SpreadState, Trade

_LOG = 2048  # trades that the log takes, beyond one for each spread
_RISK_BARS = 126  # of moves, on which the volatility is measured
_LEEWAY = 1.25  # a selector aims at the target, so its book is cut only above this multiple


class Book:
    """Holds what `ou_exits.book.step` works on. Row `s` of its arrays is the spread `rows[s]`."""

    def __init__(self, mandate: Mandate, settings: Settings, forecast: bool = True) -> None:
        self.mandate, self.settings = mandate, settings
        target = settings.target_volatility or math.inf
        config = config_for(
            settings,
            **policy_fields(settings),
            forecast=forecast or settings.min_forecast is not None,
            scored=bool(mandate.spreads) and ESTIMATORS[spec_for(settings)[0]].scored,
            **({} if mandate.spreads else {"limited": True, "margin": MARGIN}),
            max_volatility=target * (1.0 if mandate.spreads else _LEEWAY),
        )
        terms = terms_for(mandate, settings)
        self.account = Account.new(
            cash=settings.cash,
            equity=settings.cash,
            ruin_level=settings.ruin * settings.cash,
            max_position=settings.max_position or math.inf,
            carries=terms["financing"].any() or terms["borrow"].any(),
        )
        self.workspace = Workspace(policy_table(settings), shock_pool(), scratch_paths())
        self.spreads: list[Spread] = []  # all that it has had, by id
        self.rows: list[Spread] = []
        self.blocked_before = np.zeros(len(BLOCKS), np.int64)  # of spreads that have gone
        self.reviews: list[Array[Review]] = [Review.zeros(0)]  # of a selector, and its picks
        self.picks: list[Array[Pick]] = [Pick.zeros(0)]
        self._log: list[tuple[Any, Any, Any]] = []
        self.state = State(
            config.base,
            self.account.base,
            terms,
            NetPosition.zeros(len(terms)),
            Demand.zeros(len(terms)),
            np.zeros((_RISK_BARS if settings.target_volatility else 0, len(terms))),
            *_rows(0, 1),
            *_empty_log(0, 1, 0),
        )
        self.set_spreads(mandate.spreads)

    def set_spreads(self, spreads: Sequence[Spread]) -> list[int | None]:
        """Trade these from the next bar on. Others stay until their exits, but enter no more.

        Spreads are told apart by name. Return each new row's old number, or None if it had none.
        """
        self.keep_log()
        old, wanted = self.state, {spread.name: spread for spread in spreads}
        was = {spread.name: s for s, spread in enumerate(self.rows)}
        staying = {name: self.rows[s] for name, s in was.items() if old.spreads[s]["phase"] != FLAT}
        for name in was.keys() - staying.keys() - wanted.keys():
            self.blocked_before += old.spreads[was[name]]["blocked"]
        self.rows = sorted((wanted | staying).values())
        widest = max([old.legs.shape[1], *(len(spread.legs) for spread in self.rows)])
        states, trades, legs = _rows(len(self.rows), widest)
        for s, spread in enumerate(self.rows):
            if (before := was.get(spread.name)) is None:
                states["id"][s], states["legs"][s] = len(self.spreads), len(spread.legs)
                states["lot"][s] = whole_lot(spread, old.terms)
                legs["instrument"][s, : len(spread.legs)] = spread.legs
                self.spreads.append(spread)
            else:
                states[s], trades[s] = old.spreads[before], old.trades[before]
                legs[s, : old.legs.shape[1]] = old.legs[before, :]
            states["retired"][s] = spread.name not in wanted
        closed, closed_legs, fills = _empty_log(len(self.rows), widest, len(old.terms))
        self.state = old._replace(
            spreads=states,
            trades=trades,
            legs=legs,
            closed=closed,
            closed_legs=closed_legs,
            fills=fills,
        )
        return [was.get(spread.name) for spread in self.rows]

    def take_log(self) -> tuple[Array[Trade], Grid[Leg], Array[NetFill]]:
        """The trades closed and the fills since the last call, which the book then forgets."""
        state, closed = self.state, self.account["closed"]
        parts = (
            state.closed[:closed],
            state.closed_legs[:closed],
            state.fills[: self.account["fills"]],
        )
        self.account["closed"] = self.account["fills"] = 0
        return _copy(parts[0]), _copy(parts[1]), _copy(parts[2])

    def keep_log(self) -> None:
        """Empty the log into the book's own history. A driver does so before it fills up."""
        if self.account["closed"] or self.account["fills"]:
            self._log.append(self.take_log())

    @property
    def blocked(self) -> dict[str, int]:
        """How many bars without a position each condition kept from an entry, over all spreads."""
        counts = self.blocked_before + self.state.spreads["blocked"].sum(axis=0)
        return dict(zip(BLOCKS[1:], counts[1:].tolist(), strict=True))

    def open_trades(self, quotes: Array[Quote]) -> tuple[Array[Trade], Grid[Leg]]:
        """The trades that hold a position, marked at one bar's closes, and their legs."""
        phases, trades = self.state.spreads["phase"], self.state.trades.copy()
        holding = (phases == HOLDING) | (phases == LEAVING)
        if holding.any():
            _mark(self.state, quotes, trades)
        return trades[holding], self.state.legs[holding]

    def finish(self, market: Market, engine: str, equity: np.ndarray, last: Chunk) -> Run:
        """The run so far. `last` is the chunk that ends with the latest bar."""
        self.keep_log()
        log, widest = self._log or [self.take_log()], self.state.legs.shape[1]
        trades, legs, fills = zip(*log, strict=True)
        return Run(
            market,
            self.settings,
            engine,
            self.mandate,
            tuple(self.spreads),
            self.state.terms,
            equity,
            _joined(trades),
            _joined([_widened(each, widest) for each in legs]),
            _joined(fills),
            *self.open_trades(last.quotes[-1, :]),
            self.blocked,
            bool(self.account["halted"]),
            _joined(self.reviews),
            _joined(self.picks),
        )


@kernel
def _mark(state: State, quotes: Array[Quote], trades: Array[Trade]) -> None:
    for s in range(len(trades)):
        trades[s].gross += open_gain(state, s, quotes)
        trades[s].exit_price = close_price(state.config[0], legs_of(state, s), quotes)
        trades[s].exit_bar = state.account[0].bar - 1


def _rows(spreads: int, widest: int) -> tuple[Array[SpreadState], Array[Trade], Grid[Leg]]:
    return SpreadState.zeros(spreads), Trade.zeros(spreads), Leg.grid(spreads, widest)


def _empty_log(
    spreads: int, widest: int, instruments: int
) -> tuple[Array[Trade], Grid[Leg], Array[NetFill]]:
    trades = _LOG + 4 * spreads if spreads else 0
    fills = 2 * widest * trades + instruments
    return Trade.zeros(trades), Leg.grid(trades, widest), NetFill.zeros(fills)


def _widened(legs: Grid[Leg], widest: int) -> Grid[Leg]:
    if legs.shape[1] == widest:
        return legs
    wide = Leg.grid(len(legs), widest)
    wide[:, : legs.shape[1]] = legs
    return wide


def _copy(records: Any) -> Any:
    """Bytes copy much faster than records."""
    return records.view(np.uint8).copy().view(records.dtype)


def _joined(parts: Sequence[Any]) -> Any:
    """The arrays end to end, likewise."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)
