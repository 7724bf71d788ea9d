"""From the journal's basis to the source's present one, on which a run is shown.

After a 2:1 split the journal goes on in old shares at old prices. Its reader sees twice the shares
at half the price, on every bar, as in a backtest of the latest download. Money does not change.
"""

import dataclasses
from typing import Any

import numpy as np

from ou_exits._compiled.records import Array, Grid
from ou_exits.book.run import Run
from ou_exits.paper.bars import CLOSE, RATIO
from ou_exits.paper.journal.header import Header
from ou_exits.paper.sources.basis import Basis
from ou_exits.trading.records import Leg, Trade

_SIZES = ("size", "wanted", "held", "ordered", "opened", "closed")
_LEVELS = ("entry_price", "exit_price", "stop_price", "take_price", "stop_now", "take_now")


class Restater:
    """Each method returns a converted copy, or its argument if no history was rewritten."""

    def __init__(self, header: Header) -> None:
        self._needed, self._in_logs = bool(header.bases), header.in_force.log_prices
        bases = [Basis(*header.bases.get(name, ())) for name in header.names]
        self._factors, self._offsets = np.array(bases).T

    def price(self, price: Any, instrument: Any) -> Any:
        """Of one instrument or an array of them."""
        return (price - self._offsets[instrument]) / self._factors[instrument]

    def size(self, size: Any, instrument: Any) -> Any:
        """Of one instrument or an array of them."""
        return size * self._factors[instrument]

    def bars(self, prices: np.ndarray) -> np.ndarray:
        """By bar, instrument and column."""
        if not self._needed:
            return prices
        prices, ranges = prices.copy(), np.s_[..., : CLOSE + 1]
        prices[ranges] = self.price(prices[ranges], np.arange(len(self._factors))[:, None])
        prices[..., RATIO] *= self._factors
        return prices

    def trades(self, trades: Array[Trade], legs: Grid[Leg]) -> tuple[Array[Trade], Grid[Leg]]:
        """Trades and their legs. A spread stays in units of its first leg."""
        if not self._needed:
            return trades, legs
        trades, legs, instruments = trades.copy(), legs.copy(), legs["instrument"]
        factors, alone = self._factors[instruments], ~legs["weight"][:, 1:].any(axis=1)
        first, relative = factors[:, 0], factors / factors[:, :1]
        shifts = np.log(factors) if self._in_logs else self._offsets[instruments]
        unit = 1.0 if self._in_logs else first
        trades["mean"] = (trades["mean"] - (legs["weight"] * shifts).sum(axis=1)) / unit
        held_shift = (legs["held_weight"] * shifts).sum(axis=1)
        for name in _LEVELS:
            own = self.price(trades[name], instruments[:, 0])
            trades[name] = np.where(alone, own, (trades[name] - held_shift) / unit)
        for name in ("scale", "sigma"):
            trades[name] /= unit
        for name in _SIZES:
            legs[name] *= factors
        for name, size in (("entry_fill", "opened"), ("exit_fill", "closed")):
            legs[name] = np.where(legs[size] != 0.0, self.price(legs[name], instruments), 0.0)
        legs["per_contract"] *= relative
        if not self._in_logs:
            legs["weight"] *= relative
            legs["held_weight"] *= relative
            trades["hedge"] *= relative[:, min(1, legs.shape[1] - 1)]
        return trades, legs

    def run(self, run: Run) -> Run:
        """All but its market, which is made from `bars`."""
        fills = run.fills.copy()
        fills["size"] = self.size(fills["size"], fills["instrument"])
        fills["price"] = self.price(fills["price"], fills["instrument"])
        trades, legs = self.trades(run.trades, run.legs)
        held, held_legs = self.trades(run.open_trades, run.open_legs)
        return dataclasses.replace(
            run, fills=fills, trades=trades, legs=legs, open_trades=held, open_legs=held_legs
        )
