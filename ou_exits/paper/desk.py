"""A desk that trades one bar at a time, and can be saved and restored."""

from itertools import pairwise
from typing import Any

import numpy as np

from ou_exits.book.desk import Desk
from ou_exits.book.observer import Life
from ou_exits.book.run import Pick
from ou_exits.book.state import Chunk, State
from ou_exits.engine.runner import trade_chunk
from ou_exits.estimators.calibrator import check_logarithms
from ou_exits.paper.bars import CLOSE, WARM_UP, JoinedBar, stamp_of
from ou_exits.paper.journal.checkpoint import copy_into
from ou_exits.paper.journal.database import strictly
from ou_exits.paper.journal.header import Header
from ou_exits.paper.journal.reader import Bars, Reader
from ou_exits.selection.selector import Review

_CHUNK = 8192
_NOT_KEPT = ("config", "terms", "demand", "closed", "closed_legs", "fills")  # given, or emptied
_KEPT = [name for name in State._fields if name not in _NOT_KEPT]
_HISTORIES = {"reviews": Review, "picks": Pick}  # the book's lists, which grow at each selection


class PaperDesk(Desk):
    """`chunk` holds the latest bar, and what was believed on it."""

    chunk: Chunk

    def __init__(self, header: Header) -> None:
        zone = stamp_of(0, header.zone).tz
        super().__init__(header.mandate, header.in_force, header.names, zone)
        self.header, self._equity = header, np.empty(1)
        self._saved_rows = self.book.rows

    @property
    def warm_up(self) -> int:
        """Bars that a backtest needs before it can first trade."""
        if self.selection:
            return self.book.settings.formation
        return max(estimator.warm_up for estimator in self.observer.estimators)

    def _show(self, times: np.ndarray, prices: np.ndarray) -> None:
        """Observe bars, up to the next selection. `prices` is by bar, instrument and column."""
        seconds = (times + 500) // 1000 / 1000.0
        (self.chunk,) = self.observe(seconds, np.ascontiguousarray(prices.transpose(1, 2, 0)))

    def observe_again(self, bars: Bars) -> np.ndarray:
        """Rebuild a lone spread's estimator, which depends on no trade. Return its age by bar."""
        last, ages = len(bars.times) - 1, []
        for start, end in pairwise([*range(0, last, _CHUNK), last, last + 1]):
            self._show(bars.times[start:end], bars.prices[start:end])
            ages.append(self.chunk.signals["age"][:, 0].copy())
        return np.maximum.accumulate(np.concatenate(ages))

    def take(self, bar: JoinedBar) -> Chunk:
        """Observe one bar, for a broker to trade. Then call `end`."""
        if self.book.settings.log_prices:
            check_logarithms(np.fmin.reduce(bar.prices[:, : CLOSE + 1], axis=None))
        self._show(np.array([bar.time]), bar.prices[None])
        if bar.arrival == WARM_UP:
            self.chunk.bars["barred"] = 1
        return self.chunk

    def end(self, bar: JoinedBar) -> None:
        """No condition is counted as blocking an entry on a bar that could have none."""
        if bar.arrival == WARM_UP:
            self.book.state.spreads["blocked"] = self.book.blocked_before[:] = 0

    def trade(self, bar: JoinedBar) -> None:
        """Fill, mark and decide on one bar, as the fast engine does."""
        trade_chunk(self.book, self.take(bar), self._equity)
        self.end(bar)

    def save(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The documents that changed since the last call, and the arrays of the checkpoint."""
        book, documents, arrays = self.book, {}, self._arrays()
        if book.rows is not self._saved_rows:
            self._saved_rows = book.rows
            documents["spreads"] = book.spreads
        for name in _HISTORIES if self.selection else ():
            arrays[name] = np.concatenate(getattr(book, name))
        return documents, arrays

    def restore(self, journal: Reader) -> None:
        """Become what was last saved."""
        stored, book = journal.checkpoint(), self.book
        with strictly(journal.path):
            if self.selection:
                self._take_up(journal.document("spreads") or [], stored["spreads"]["id"].tolist())
                for name, kind in _HISTORIES.items():
                    history = kind.zeros(len(stored[name]))
                    copy_into({name: np.asarray(history)}, stored)
                    setattr(book, name, [history])
            self.chunk = self.observer.make_room(1)
            copy_into(self._arrays(), stored)
        self._saved_rows = book.rows

    def restore_book(self, journal: Reader) -> None:
        """Take the saved account and trades, and keep the estimators as they are."""
        with strictly(journal.path):
            copy_into(self._book_arrays(), journal.checkpoint())

    def _take_up(self, stored: list[Any], rows: list[int]) -> None:
        """Make room for the chosen spreads, as wide as the widest that the book has had."""
        book, spreads = self.book, self.header.spreads_from(stored)
        book.set_spreads(sorted(spreads, key=lambda spread: len(spread.legs))[-1:])
        book.set_spreads([spreads[number] for number in rows])
        book.spreads = spreads
        estimators = [self.estimator_for(spread) for spread in book.rows]
        self.observer.follow(book.rows, estimators, Life.zeros(len(rows)))

    def _book_arrays(self) -> dict[str, Any]:
        arrays = {name: getattr(self.book.state, name) for name in _KEPT}
        return arrays | {"blocked_before": self.book.blocked_before}

    def _arrays(self) -> dict[str, Any]:
        """All that it remembers in place. Those that every bar changes come first."""
        observer = self.observer
        arrays = self._book_arrays() | {"lives": observer.lives}
        arrays |= {"calendar": observer.tape.calendar, "listings": observer.tape.listings}
        arrays |= {f"latest/{name}": array for name, array in self.chunk._asdict().items()}
        for row, estimator in enumerate(observer.estimators):
            arrays |= {f"estimator/{row}/{name}": each for name, each in estimator.state.items()}
        if self.selection:
            arrays |= {f"selection/{name}": each for name, each in self.selection.state.items()}
        return arrays
