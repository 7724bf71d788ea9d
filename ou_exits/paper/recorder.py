"""Between a desk and its journal: each bar goes in, and the last state comes back."""

import math
import time
from collections.abc import Callable

import numpy as np

from ou_exits.paper.bars import CLOSE, RATIO, REPLAYED, WARM_UP, JoinedBar, stamp_of
from ou_exits.paper.blotter import Blotter
from ou_exits.paper.desk import PaperDesk
from ou_exits.paper.journal.database import strictly
from ou_exits.paper.journal.records import trade_json
from ou_exits.paper.journal.schema import Decision, Entry
from ou_exits.paper.journal.writer import Journal
from ou_exits.paper.restating import Restater
from ou_exits.paper.snapshot import Fill, Snapshot, Tally, positions_of
from ou_exits.trading import records as r

Watcher = Callable[[Snapshot], object]
RESUMED = "resumed"
COMMIT_EVERY = 0.5  # seconds, through a backlog; a kill loses only bars that the feed still has


class Recorder:
    """Records the bars that a desk has traded, and then shows each to the watcher.

    With `skim`, of a backlog of history the watcher sees only two bars a second.
    """

    def __init__(
        self, journal: Journal, watcher: Watcher | None = None, skim: bool = False
    ) -> None:
        assert journal.header
        self.desk = PaperDesk(journal.header)
        self._journal, self._watcher, self._skim = journal, watcher, skim
        self._header, self._alone = journal.header, journal.header.portfolio is None
        self._shown = Restater(journal.header)
        self._blotter, self._tally = Blotter(), Tally(0, 0, 0.0, 0.0)
        self._blocked = [0] * len(r.BLOCKS)  # a lone spread's counts, as of the bar before
        self._entries: list[Entry] = []
        self._commit_at = -math.inf

    def restore(self) -> Snapshot | None:
        """Carry on from the journal's last bar, if it has one, and show that again."""
        journal = self._journal
        if (state := journal.state()) is None:
            return None
        self.desk.restore(journal)
        with strictly(journal.path):
            self._blotter, self._tally = Blotter(**state["orders"]), Tally(**state["tally"])
        if self._alone:
            self._blocked = self.desk.book.state.spreads["blocked"][0].tolist()
        last = journal.bars(1)
        bar = JoinedBar(int(last.times[0]), last.prices[0], RESUMED)
        now = self._snapshot(
            Entry(state["bars"] - 1, bar, float(last.equity[0]), journal.last_decision())
        )
        if self._watcher:
            self._watcher(now)
        return now

    def record(self, bar: JoinedBar) -> None:
        """Take the bar that the desk has just decided on."""
        book = self.desk.book
        account = book.account
        entry = Entry(int(account["bar"]) - 1, bar, float(account["equity"]), self._decision(bar))
        if account["closed"] or account["fills"]:
            trades, legs, fills = book.take_log()
            self._blotter.enter_fills(entry, fills, trades, legs)
            for at, trade in enumerate(trades):
                self._tally.add(trade)
                own = legs[at, : len(book.spreads[trade["spread_id"]].legs)]
                entry.trades.append(trade_json(trade, own))
        self._blotter.enter_orders(entry, book)
        self._entries.append(entry)
        watched = self._watcher and not (self._skim and bar.arrival in (REPLAYED, WARM_UP))
        if watched or not bar.backlog or time.monotonic() >= self._commit_at:
            self.commit()

    def commit(self) -> None:
        """Write the bars that wait."""
        if not self._entries:
            return
        entries, self._entries = self._entries, []
        last = entries[-1]
        state = {
            "bars": last.number + 1,
            "tally": vars(self._tally),
            "orders": self._blotter.save(),
        }
        documents, arrays = self.desk.save()
        self._journal.record(entries, documents | {"state": state}, arrays)
        if self._watcher:
            self._watcher(self._snapshot(last))
        self._commit_at = time.monotonic() + COMMIT_EVERY

    def _decision(self, bar: JoinedBar) -> Decision:
        book, figures = self.desk.book, [math.nan] * 3
        if self._alone:
            belief = self.desk.chunk.beliefs[0, -1]
            theta, kappa, pvalue = (float(belief[name]) for name in ("theta", "kappa", "pvalue"))
            figures = [theta, math.log(2.0) / kappa if kappa else math.inf, pvalue]
        if bar.arrival == WARM_UP:
            action = WARM_UP
        elif self._alone:
            action = self._action()
        else:
            working = book.state.spreads["working"].any()
            action = "trade" if working else "hold" if book.account["engaged"] else "stay_flat"
        return Decision._make((*figures, action))

    def _action(self) -> str:
        spread, trade = self.desk.book.state.spreads[0], self.desk.book.state.trades[0]
        before, self._blocked, phase = self._blocked, spread["blocked"].tolist(), spread["phase"]
        if phase == r.ENTERING:
            return "enter_long" if trade["side"] > 0 else "enter_short"
        if phase == r.LEAVING:
            return f"exit_{r.EXIT_REASONS[trade['reason']]}"
        if phase == r.HOLDING:
            return "hold"
        counts = zip(r.BLOCKS, before, self._blocked, strict=True)
        return next((name for name, was, now in counts if now > was), r.BLOCKS[r.CLEAR])

    def _snapshot(self, entry: Entry) -> Snapshot:
        if self._journal.header is not self._header:
            assert self._journal.header
            self._header, self._shown = self._journal.header, Restater(self._journal.header)
        bar, names, shown = entry.bar, self._header.names, self._shown
        positions = positions_of(self.desk, shown)
        closes, ratios = shown.bars(bar.prices)[:, [CLOSE, RATIO]].T
        ratios = np.nan_to_num(ratios, nan=1.0).tolist()
        fills = (
            Fill(
                names[n], float(shown.size(size, n)), float(shown.price(price, n)), costs, ratios[n]
            )
            for _, n, size, price, costs, _ in entry.fills
        )
        spreads = self.desk.book.spreads
        exits = {
            spreads[each["spread_id"]].name: (each["reason"], each["gross"] - each["costs"])
            for each in entry.trades
        }
        realized, forecast = self._tally.means
        return Snapshot(
            bars=entry.number + 1,
            time=stamp_of(bar.time, self._header.zone),
            arrival=bar.arrival,
            backlog=bar.backlog,
            names=names,
            closes=tuple(closes.tolist()),
            **entry.decision._asdict(),
            fills=tuple(fills),
            closed=next(iter(exits.values()), None) if self._alone else None,
            position=next(iter(positions.values()), None) if self._alone else None,
            equity=entry.equity,
            trades=self._tally.trades,
            realized_mean=realized,
            forecast_mean=forecast,
            positions=positions,
            exits=exits,
        )
