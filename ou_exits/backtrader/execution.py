"""A trade's life at the broker, from its entry orders to its last fill."""

from collections.abc import Sequence
from typing import Any

from ou_exits._compiled.records import Record
from ou_exits.backtrader.orders import Orders
from ou_exits.trading import records as r
from ou_exits.trading.position import close_position, open_position, resting_take
from ou_exits.trading.trader import Trader


class Execution:
    """Carries out the decisions in a Trader, and tells it of the fills."""

    def __init__(self, strategy: Any, feeds: Sequence[Any], trader: Trader) -> None:
        self.orders = Orders(strategy, feeds)
        self._trader = trader
        self._legs = len(feeds)

    def settle(self, bar: Record) -> Record | None:
        """Book this bar's fills, before the decision. Return the trade if they closed it."""
        state, trade = self._trader.state, self._trader.trade
        if reason := self.orders.collect():
            state["phase"], trade["reason"] = r.LEAVING, reason
            self.orders.cancel()  # what a resting order left unfilled goes at market
        if state["phase"] == r.ENTERING:
            self._settle_entry(bar)
        flat = not self.orders.tickets and not any(leg.size for leg in self.orders.holdings)
        return self._settle_exit(bar) if state["phase"] == r.LEAVING and flat else None

    def enter(self) -> None:
        """Send the confirmed trade's entry orders."""
        self.orders.enter(self._trader.trade["size"][: self._legs].tolist())

    def work(self, just_decided_to_leave: bool) -> None:
        """After the decision, send whatever an open position still needs."""
        config, state, trade = self._trader.config, self._trader.state, self._trader.trade
        if just_decided_to_leave:
            self.orders.cancel()
        if state["phase"] == r.LEAVING:
            self.orders.reduce_to([0.0] * self._legs)
        elif state["phase"] == r.HOLDING and not self.orders.tickets:
            if config["intrabar"]:
                self.orders.rest(float(trade["stop_price"]), resting_take(config, trade))
            elif self._legs == 2:
                self.orders.reduce_to(trade["size"].tolist())

    def leave(self) -> None:
        """After the decision, close on the user's word a position that it would have kept."""
        state, trade = self._trader.state, self._trader.trade
        if state["phase"] == r.HOLDING:
            state["phase"], trade["reason"] = r.LEAVING, r.MANUAL
            self.work(True)

    def _settle_entry(self, bar: Record) -> None:
        """An entry gets one bar. The position is the part that all legs got; the rest is undone."""
        self.orders.cancel()
        if self.orders.tickets:
            return
        config, state, trade = self._trader.config, self._trader.state, self._trader.trade
        holdings = self.orders.holdings
        if not any(leg.size for leg in holdings):
            state["phase"] = r.FLAT
            state["blocked"][r.REFUSED] += 1
            return
        share = min(leg.size / wanted for leg, wanted in zip(holdings, trade["size"], strict=False))
        if 0.0 < share < 1.0 - 1e-9:
            for leg, held in enumerate(holdings):
                trade["size"][leg] = _kept(
                    held.size, share * trade["size"][leg], config["lot_size"][leg]
                )
        hedged = share > 0.0 and all(trade["size"][: self._legs])
        trade["entry_fill"] = self._prices("entry_price", bar)
        trade["costs"] = sum(leg.costs for leg in holdings)
        open_position(config, state, trade)
        if not hedged:
            trade["size"][: self._legs] = [leg.size for leg in holdings]
            state["phase"], trade["reason"] = r.LEAVING, r.UNWIND

    def _settle_exit(self, bar: Record) -> Record:
        config, trade, holdings = self._trader.config, self._trader.trade, self.orders.holdings
        trade["exit_fill"] = self._prices("exit_price", bar)
        trade["gross"] = sum(
            leg.gain * m for leg, m in zip(holdings, config["multiplier"], strict=False)
        )
        trade["costs"] = sum(leg.costs for leg in holdings)
        close_position(config, self._trader.state, trade)
        return trade.copy()

    def _prices(self, name: str, bar: Record) -> list[float]:
        """Both legs' average fill prices; the bar's open for a leg that never filled."""
        ends = self.orders.holdings[0], self.orders.holdings[-1]
        return [getattr(leg, name) if leg.opened else bar["open"][i] for i, leg in enumerate(ends)]


def _kept(filled: float, balanced: float, lot: float) -> float:
    """How much of a leg's fill to keep so that it matches the other leg's."""
    if abs(filled - balanced) <= 1e-9 * abs(filled):
        return filled
    return min(filled, round(balanced / lot) * lot, key=abs) if lot else balanced
