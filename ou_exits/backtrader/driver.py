"""A book stepped by a Cerebro: fills on the broker's turn, and the decision on the strategy's."""

import math
from array import array
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ou_exits._compiled.pinned import pinned
from ou_exits.backtrader.bars import PreloadedBars, StreamedBars
from ou_exits.backtrader.brokers.execution import Execution
from ou_exits.backtrader.brokers.simulated import Simulated
from ou_exits.book.allocation import exposure_limit, pays_at_size, size_within
from ou_exits.book.desk import Desk
from ou_exits.book.phases import cancel_entry, leave
from ou_exits.book.state import Chunk, log_has_room
from ou_exits.book.step import confirm, decide, propose
from ou_exits.engine.loop import trade_bars
from ou_exits.trading import records as r

_ROUNDS = 3  # of cost, plan and size, each of which depends on the one before
_decide, _confirm = pinned(decide), pinned(confirm)
_trade_bars, _log_has_room = pinned(trade_bars), pinned(log_has_room)


class Driver:
    """`chunk` and `i` are the latest bar, and `decided` says that this turn decided on it."""

    chunk: Chunk

    def __init__(
        self,
        desk: Desk,
        bars: PreloadedBars | StreamedBars,
        execution: Execution,
        review: Callable[[int], int],
        own_size: Callable[[int], float],
    ) -> None:
        """`review` gives what blocks a spread's proposal, and `own_size` a user's size or NaN."""
        self.desk, self.book, self.bars, self.execution = desk, desk.book, bars, execution
        self._review, self._own_size = review, own_size
        self.i, self.due, self.decided = -1, False, False
        self.equity: array[float] | None = None
        self.reviewed = True  # False where neither function could change anything
        self._engaged, self._scratch = False, np.empty(0)
        accounts = self.book.state.account  # a column is quicker to read than a record's field
        self._accounts_engaged, self._accounts_equity = accounts["engaged"], accounts["equity"]

    def resume(self) -> None:
        """Give our own simulated broker the account of a restored book."""
        assert isinstance(self.execution, Simulated)
        self.execution.resume(self.desk.observer.tape.listings["close"])

    def keep_history(self) -> None:
        """Remember the bars and the equity, for a report."""
        self.equity = array("d")
        self.bars.keep_history()

    def before_fills(self) -> None:
        self.decided = self._engaged = False
        if bar := self.bars.next():
            (self.chunk, self.i), self.due = bar, True
            self._engaged = bool(self._accounts_engaged[0]) or self.execution.waiting
            if self._engaged:
                self.execution.before_fills(*bar)

    def after_fills(self) -> None:
        if self._engaged:
            self.execution.after_fills(self.chunk, self.i)
        elif not self.due and self.i >= 0:
            self.execution.between_bars(self.chunk, self.i)

    def decide(self, may_enter: bool) -> None:
        """Decide at the close of the bar that is `due`."""
        book, execution = self.book, self.execution
        self.due = False
        if not may_enter or execution.backfilling():
            self.chunk.bars["barred"][self.i] = 1
        if self._engaged and not _log_has_room(book.state):
            book.keep_log()
        if self.reviewed or execution.fees.measured:
            self._decide_in_steps()
        else:
            self._decide_at_once()
        if self.equity is not None:
            self.equity.append(self._accounts_equity[0])
        if self._engaged or self._accounts_engaged[0]:
            execution.after_decision(self.chunk, self.i)
        self.decided = True

    def _decide_at_once(self) -> None:
        """One bar of the fast engine's loop, which saves compiling the decision a second time."""
        book, (bars, quotes, signals, beliefs, weights), i = self.book, self.chunk, self.i
        until_now = Chunk(bars[: i + 1], quotes, signals, beliefs, weights)
        if len(self._scratch) <= i:
            self._scratch = np.empty(len(bars))
        self._accounts_engaged[0] = 0  # so that it fills nothing; the decision counts them anew
        _trade_bars(book.state, until_now, book.workspace, i, self._scratch)

    def _decide_in_steps(self) -> None:
        """The same, with hooks, sizers and measured fees between the proposals and their orders."""
        book, chunk, i = self.book, self.chunk, self.i
        state, measured = book.state, self.execution.fees.measured
        if measured:
            self._measure()
        proposed = _decide(state, chunk, i, book.workspace)
        rows = np.flatnonzero(state.spreads["phase"] == r.PROPOSED).tolist() if proposed else ()
        for s in rows:
            if block := (measured and self._plan_at_size(s)) or self._review(s):
                cancel_entry(state, s, block)
            else:
                state.trades["own_size"][s] = self._own_size(s)
        _confirm(state, chunk, i, book.workspace, proposed)
        for s in rows if measured else ():
            if state.spreads["phase"][s] == r.ENTERING:
                self._budget(s)
                if not pays_at_size(state, s, chunk.quotes[i]):
                    cancel_entry(state, s, r.COST)

    def leave(self, instruments: Iterable[int]) -> None:
        """After the decision, close on the user's word the positions in these instruments."""
        state, chosen = self.book.state, set(instruments)
        for s, spread in enumerate(self.book.rows):
            if state.spreads["phase"][s] == r.HOLDING and not chosen.isdisjoint(spread.legs):
                leave(state, s, r.MANUAL)
        if self.book.account["engaged"]:
            self.execution.after_decision(self.chunk, self.i)

    def _measure(self) -> None:
        """Set the terms for the largest order, so that no minimum rules out a trade too early."""
        state, execution, quotes = self.book.state, self.execution, self.chunk.quotes[self.i]
        limit = abs(exposure_limit(state))
        for n in execution.fees.measured:
            close = float(quotes["close"][n])
            execution.curves.mark(n, close)
            if value := abs(close) * float(state.terms["multiplier"][n]):
                execution.fees.budget(n, 0.0 if math.isnan(value) else limit / value, quotes[n])

    def _plan_at_size(self, s: int) -> int:
        """Plan spread `s` again at the fees of its own size. Return what blocks it."""
        book, chunk, i = self.book, self.chunk, self.i
        state, own_size = book.state, self._own_size(s)
        for _ in range(_ROUNDS):
            state.trades["own_size"][s] = own_size
            if not size_within(state, s, chunk.quotes[i], exposure_limit(state)):
                return r.SIZE
            self._budget(s)
            if block := propose(state, chunk, s, i, book.workspace):
                return block
        return r.CLEAR

    def _budget(self, s: int) -> None:
        legs: Any = self.book.state.legs[s][: len(self.book.rows[s].legs)]
        for n, size in zip(legs["instrument"].tolist(), legs["size"].tolist(), strict=True):
            self.execution.fees.budget(n, size, self.chunk.quotes[self.i, n])
