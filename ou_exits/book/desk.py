"""A book with its observer and, if it chooses its own spreads, its selector."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo

import numpy as np

from ou_exits._io.progress import Advance, reporting
from ou_exits.book.book import Book
from ou_exits.book.mandate import Mandate
from ou_exits.book.observer import Life, Observer
from ou_exits.book.run import Pick
from ou_exits.book.selection import Chosen, Selection
from ou_exits.book.state import Chunk
from ou_exits.book.tape import Prices, check_market
from ou_exits.estimators.base import Estimator
from ou_exits.estimators.pooled import Pooled
from ou_exits.instruments import Spread
from ou_exits.marketdata import Market
from ou_exits.settings import Settings


class Desk:
    """Prices in, Chunks to trade out. `book.state` and `book.rows` may be new for each."""

    def __init__(
        self,
        mandate: Mandate,
        settings: Settings,
        names: Sequence[str],
        zone: tzinfo | None,
        forecast: bool = True,
    ) -> None:
        self.selection = None if mandate.spreads else Selection(names, mandate.groups, settings)
        self.book = Book(mandate, settings, forecast)
        self.observer = Observer(settings, len(names), mandate.spreads, zone, forecast)

    def estimator_for(self, spread: Spread) -> Estimator:
        """A new estimator, of the kind that this book's spreads have."""
        return Pooled(len(spread.legs)) if self.selection else self.observer.estimator_for(spread)

    def observe(self, times: np.ndarray, prices: np.ndarray) -> Iterator[Chunk]:
        """Take the next bars, as `Tape.read` does. Trade each chunk before asking for the next."""
        if self.selection is None:
            yield self.observer.observe(times, prices)
            return
        done = 0
        while done < len(times):
            if not self.selection.bars_left:
                self._reselect(self.selection)
            part = slice(done, done := done + self.selection.bars_left)
            chunk = self.observer.observe(times[part], np.ascontiguousarray(prices[..., part]))
            self.selection.remember(chunk)
            yield chunk

    def chunks(self, market: Market, advance: Advance) -> Iterator[Chunk]:
        """Observe a whole market, and tell `advance` how many of its bars are done."""
        prices = Prices(market)
        length = (
            min(self.book.settings.reselect, 256) if self.selection else self.observer.chunk_length
        )
        for start in range(0, len(prices), length):
            yield from self.observe(*prices[start : start + length])
            advance(min(start + length, len(prices)), len(prices))

    def _reselect(self, selection: Selection) -> None:
        """A spread that is kept keeps its trade, and gets new weights for its next one."""
        book, observer = self.book, self.observer
        chosen = selection.choose(book, observer.tape.listings)
        lives, estimators = Life.zeros(len(moved := book.set_spreads(chosen.spreads))), []
        lives["age"], lives["first_time"] = book.account["bar"], book.account["first_time"]
        for s, before in enumerate(moved):
            if before is None:
                estimators.append(self.estimator_for(book.rows[s]))
            else:
                estimators.append(observer.estimators[before])
                lives[s] = observer.lives[before]
        observer.follow(book.rows, estimators, lives)

        row_of = {spread.name: s for s, spread in enumerate(book.rows)}
        rows = np.array([row_of[spread.name] for spread in chosen.spreads], int)
        for s, state in zip(rows, chosen.filters, strict=True):
            estimators[s].state["filter"][0] = state
        book.state.spreads["stake"][rows] = chosen.stakes
        picks = Pick.zeros(len(rows))
        picks["bar"], picks["spread_id"] = chosen.review["bar"], book.state.spreads["id"][rows]
        picks["kind"], picks["sharpe"], picks["stake"] = chosen.kinds, chosen.sharpe, chosen.stakes
        book.reviews.append(chosen.review.base)
        book.picks.append(picks)


def latest_choice(
    market: Market, settings: Settings, mandate: Mandate, progress: bool | Advance = False
) -> Chosen:
    """What a book with no named spreads would choose after the market's last bar."""
    desk = Desk(mandate, settings, market.names, market.legs[0].index.tz, forecast=False)
    assert desk.selection is not None
    check_market(market, settings)
    with reporting(progress, "Bars") as advance:
        for _ in desk.chunks(market, advance):
            pass
    return desk.selection.choose(desk.book, desk.observer.tape.listings)
