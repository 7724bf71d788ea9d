"""A book after its last close, with sizes in the quoted shares that a broker deals in."""

import copy
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ou_exits._compiled.records import Array
from ou_exits.book.book import Book
from ou_exits.book.netting import net_orders
from ou_exits.book.state import Chunk
from ou_exits.marketdata import Market
from ou_exits.orders.clock import Clock
from ou_exits.trading.records import FLAT, Leg, Quote

Figures = dict[str, Any]

_DEAR = 0.05  # with no lot size, a unit worth more than this share of the cash is traded in parts
_PART = 1e-4
_SPLITS = {n / d for n in range(2, 12) for d in (1, 2, 3, 4, 5, 10) if n > d}
_SPLIT_TOLERANCE = 0.02  # a dividend may fall on the same day


@dataclass(frozen=True)
class Close:
    """`chunk` and `market` both end with the bar that `book` last decided on.

    With `equity`, each trade is sized as the share of that which it was of the book's own.
    """

    book: Book
    chunk: Chunk
    market: Market
    equity: float | None = None
    offsets: np.ndarray | None = None  # by which a journal's prices stand above the source's

    @cached_property
    def quotes(self) -> Array[Quote]:
        return self.chunk.quotes[-1, :]

    @cached_property
    def prices(self) -> np.ndarray:
        """Each instrument's last close, as it was quoted."""
        return np.array([self.quoted(*each) for each in enumerate(self.quotes["close"])])

    def quoted(self, n: int, price: float) -> float:
        """One of the book's prices of instrument `n`, as it would be quoted today."""
        offset = 0.0 if self.offsets is None else self.offsets[n]
        return _tidy((price - offset) * self.quotes[n]["ratio"])

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.market.legs[0].index)

    @property
    def engaged(self) -> list[int]:
        """The rows of the spreads that hold a position or have ordered one."""
        return np.flatnonzero(self.book.state.spreads["phase"] != FLAT).tolist()

    def legs(self, s: int) -> Array[Leg]:
        return self.book.state.legs[s][: len(self.book.rows[s].legs)]

    def row_of(self, bar: int) -> int:
        """The market's row for a bar on the book's clock. A journal's market may start later."""
        return max(int(bar - self.book.account["bar"]) + len(self.market.legs[0]), 0)

    @property
    def held(self) -> np.ndarray:
        """What each spread's legs hold now."""
        return self.book.state.legs["held"]

    @cached_property
    def after_open(self) -> np.ndarray:
        """What each spread's legs hold after the next open, if all that have not ended trade."""
        state = copy.deepcopy(self.book.state)
        parts: tuple[Any, ...] = self.chunk[:3]
        bars, quotes, signals = (array[-1:].copy() for array in parts)
        bars["inside"], bars["last"], signals["age"] = 1, 0, 0
        quotes["traded"], quotes["absent"] = 1, 0
        net_orders(state, Chunk(bars, quotes, signals, *self.chunk[3:]), 0)
        return state.legs["held"] + state.legs["ordered"] * state.spreads["sent"][:, None]

    def shares(self, s: int, units: np.ndarray) -> np.ndarray:
        """Spread `s`'s row of `units`, which is by spread and leg, in today's quoted shares.

        Adjusted units grow with each dividend, but a real holding changes only with a split.
        """
        state, legs = self.book.state, self.legs(s)
        row, lots = self.row_of(state.trades[s]["signal_bar"]), state.terms["lot_size"]
        ratios, splits = np.array([self._since(n, row) for n in legs["instrument"]]).T
        shares, lots = units[s, : len(legs)] / ratios, lots[legs["instrument"]]
        if self.equity is not None and shares[0]:
            first = abs(shares[0]) * self.equity / state.trades[s]["equity"]
            if lot := state.spreads[s]["lot"] or lots[0]:
                first = math.floor(first / lot + 1e-9) * lot
            shares *= first / abs(shares[0])
            shares = np.array([_nearest(*each) for each in zip(shares, lots, strict=True)])
            shares *= len(legs) == 1 or shares[1:].any()
        return np.where((splits != 1.0) & (lots >= 1.0), np.round(shares * splits), shares * splits)

    def dealable(self, n: int, shares: float) -> float:
        """Shares of instrument `n` that a broker would take. A stated lot is already kept to."""
        terms, step = self.book.state.terms[n], 0.0
        if not terms["lot_size"]:
            dear = abs(self.prices[n]) > _DEAR * (self.equity or self.book.settings.cash)
            step = _PART if dear and terms["multiplier"] == 1.0 else 1.0
        return whole_if_so(_nearest(shares, step))

    def _since(self, n: int, row: int) -> tuple[float, float]:
        """Instrument `n`'s quote ratio on a row, and how many shares one has since split into."""
        column = self.market.legs[n].get("quote_ratio")
        ratios = np.empty(0) if column is None else column.to_numpy()[row:]
        if not len(ratios := ratios[ratios > 0.0]):
            return 1.0, 1.0
        steps = ratios[:-1] / ratios[1:]
        return ratios[0], math.prod(map(_split, steps[np.abs(np.log(steps)) > 0.08]))


def _split(step: float) -> float:
    """The split that a step of the quote ratio stands for; 1 if it is a large dividend."""
    size = max(step, 1.0 / step)
    near = min({*_SPLITS, float(round(size))}, key=lambda split: abs(split - size))
    if abs(size / near - 1.0) > _SPLIT_TOLERANCE:
        return min(step, 1.0)  # no dividend raises the ratio
    return near if step > 1.0 else 1.0 / near


def _nearest(size: float, step: float) -> float:
    return round(size / step) * step if step else size


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")


def whole_if_so(size: float) -> float:
    """A size without the dust of arithmetic, and as an int if it is whole."""
    size = round(_tidy(size), 9)
    return int(size) if size.is_integer() else size
