"""Between a running strategy and its journal: each bar goes in, and the last state comes back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ou_exits.calibration.stream import figure
from ou_exits.marketdata.cleaning import FIELDS
from ou_exits.paper.bars import CLOSE, WARM_UP, Bar, fingerprint, stamp_of
from ou_exits.paper.journal import memory
from ou_exits.paper.journal.account import Account
from ou_exits.paper.journal.database import damaged
from ou_exits.paper.journal.writer import Decision, Entry, Journal
from ou_exits.paper.snapshot import Fill, Snapshot, Tally, position_of
from ou_exits.trading import records as r

Watcher = Callable[[Snapshot], object]
RESUMED = "resumed"


class Recorder:
    """Records a started OUStrategy, and shows each recorded bar to the watcher."""

    def __init__(self, strategy: Any, journal: Journal, watcher: Watcher | None) -> None:
        assert journal.header
        self._strategy, self._journal, self._watcher = strategy, journal, watcher
        self._header = journal.header
        self._trader, self._observer = strategy._trader, strategy._observer
        self._account = Account(strategy)
        self._tally = Tally()
        self._fingerprint = 0
        self._blocked = self._trader.state["blocked"].copy()  # as of the bar before

    def restore(self, last: Bar) -> None:
        """Carry on from the journal. The feeds must be showing its `last` bar."""
        journal, state = self._journal, self._journal.state()
        assert state
        steps, window = journal.window_steps(), self._observer.window
        if len(steps) != min(max(state["window"]["seen"] - 1, 0), len(window.steps)):
            raise damaged(journal.path, "part of its window is missing")
        memory.restore_trader(self._trader, state)
        memory.restore_observer(self._observer, state, steps)
        self._account.restore(state["account"])
        self._tally, self._fingerprint = Tally(**state["tally"]), state["fingerprint"]
        self._blocked[:] = self._trader.state["blocked"]
        shown = last._replace(arrival=RESUMED)
        self._show(Entry(journal.bar_count() - 1, shown, state["equity"], journal.last_decision()))

    def record(self, bar: Bar, equity: float) -> None:
        """Commit the bar that the strategy has just decided on."""
        fit, closed = self._strategy._stepper.fit, self._strategy._closed
        figures = (float(figure(fit, name)) for name in Decision._fields[:-1])
        decision = Decision._make((*figures, self._decision(bar)))
        entry = Entry(int(self._trader.state["bar"]) - 1, bar, equity, decision)
        entry.step = memory.latest_step(self._observer)
        self._account.book(entry)
        for trade in closed:
            self._tally.add(trade)
            entry.trades.append(memory.save_trade(trade))
        closed.clear()
        row = np.array([bar.time]), np.array([bar.prices])
        self._fingerprint = fingerprint(*row, self._fingerprint)
        state = {
            **memory.save_trader(self._trader),
            **memory.save_observer(self._observer),
            "account": self._account.save(),
            "equity": equity,
            "tally": vars(self._tally),
            "fingerprint": self._fingerprint,
        }
        self._journal.record(entry, state)
        self._show(entry)

    def _decision(self, bar: Bar) -> str:
        state, trade = self._trader.state, self._trader.trade
        blocked = state["blocked"]
        if bar.arrival == WARM_UP:
            blocked[:] = 0  # no condition kept these bars from an entry
            return WARM_UP
        block = int((blocked - self._blocked).argmax())
        self._blocked[:] = blocked
        if state["phase"] == r.ENTERING:
            return "enter_long" if trade["side"] > 0 else "enter_short"
        if state["phase"] == r.LEAVING:
            return f"exit_{r.EXIT_REASONS[trade['reason']]}"
        return "hold" if state["phase"] == r.HOLDING else r.BLOCKS[block]

    def _show(self, entry: Entry) -> None:
        if self._watcher is None:
            return
        bar, names = entry.bar, self._header.names
        closes = tuple(bar.prices[CLOSE :: len(FIELDS)])
        closed = [(t["reason"], float(t["gross"]) - float(t["costs"])) for t in entry.trades]
        realized, forecast = self._tally.means
        self._watcher(
            Snapshot(
                bars=entry.number + 1,
                time=stamp_of(bar.time, self._header.zone),
                arrival=bar.arrival,
                backlog=bar.backlog,
                names=names,
                closes=closes,
                **entry.decision._asdict(),
                fills=tuple(Fill(names[leg], *terms) for _, leg, *terms in entry.fills),
                closed=closed[0] if closed else None,
                position=position_of(self._trader, closes),
                equity=entry.equity,
                trades=self._tally.trades,
                realized_mean=realized,
                forecast_mean=forecast,
            )
        )
