"""Running the compiled engine: once over a market, or many times over one calibration."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ou_exits._io.progress import Advance, reporting
from ou_exits.book.book import Book
from ou_exits.book.desk import Desk
from ou_exits.book.mandate import Mandate, single_mandate
from ou_exits.book.observer import Observer
from ou_exits.book.run import Run
from ou_exits.book.state import Chunk
from ou_exits.book.tape import check_market
from ou_exits.engine.boundaries import Boundaries
from ou_exits.engine.loop import trade_bars
from ou_exits.marketdata import Market
from ou_exits.settings import Settings


class Calibrated(NamedTuple):
    """A whole market as one chunk, for settings with the same `observer_key`."""

    market: Market
    mandate: Mandate
    chunk: Chunk


def trade_chunk(book: Book, chunk: Chunk, equity: np.ndarray) -> None:
    """Trade the chunk's bars, and write the equity at each."""
    done = 0
    while (done := trade_bars(book.state, chunk, book.workspace, done, equity)) < len(chunk.bars):
        book.keep_log()


def _run(
    book: Book, market: Market, chunks: Iterable[Chunk], ends: Boundaries | None, warm_up: int = 0
) -> Run:
    equity = np.empty(len(market.legs[0]))
    for chunk in chunks:
        if ends:
            ends.mark(chunk.bars, book.account["bar"])
        if (left := warm_up - book.account["bar"]) > 0:
            chunk.bars["barred"][:left] = 1
        trade_chunk(book, chunk, equity[book.account["bar"] :])
    return book.finish(market, "fast", equity, chunk)


def run_fast(
    market: Market,
    settings: Settings,
    forecast: bool = True,
    mandate: Mandate | None = None,
    progress: bool | Advance = False,
    boundaries: Sequence[int] = (),
    warm_up: int = 0,
) -> Run:
    """Calibrate and trade a market: the mandate's spreads, or else all its instruments as one.

    No entry is signalled on the first `warm_up` bars.
    """
    mandate = mandate or single_mandate(market.names, settings)
    desk = Desk(mandate, settings, market.names, market.legs[0].index.tz, forecast)
    check_market(market, settings)
    ends = Boundaries(market, settings, boundaries) if boundaries else None
    with reporting(progress, "Bars") as advance:
        return _run(desk.book, market, desk.chunks(market, advance), ends, warm_up)


def calibrate_market(
    market: Market,
    settings: Settings,
    boundaries: Sequence[int] = (),
    mandate: Mandate | None = None,
) -> Calibrated:
    """Calibrate once, for `run_calibrated`. No trade spans one of the `Boundaries`."""
    mandate = mandate or single_mandate(market.names, settings)
    observer = Observer.of_market(market, settings, mandate.spreads)
    (chunk,) = observer.chunks(market, len(market.legs[0]))
    Boundaries(market, settings, boundaries).mark(chunk.bars)
    return Calibrated(market, mandate, chunk)


def run_calibrated(calibrated: Calibrated, settings: Settings, forecast: bool = True) -> Run:
    """Trade a calibrated market. The caller has run `check_market` for these settings."""
    book = Book(calibrated.mandate, settings, forecast)
    return _run(book, calibrated.market, [calibrated.chunk], None)
