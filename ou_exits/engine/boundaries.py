"""Bars that no trade may span, such as the ends of a study's periods."""

from collections.abc import Sequence

import numpy as np

from ou_exits._compiled.records import Array
from ou_exits.book.tape import FIELDS, Tape, seconds
from ou_exits.marketdata import Market
from ou_exits.settings import Settings
from ou_exits.trading.records import BOUNDARY, Bar, Quote


def session_bars(market: Market, settings: Settings) -> np.ndarray:
    """The numbers of the bars in the session: all of them, if there is none."""
    index = market.legs[0].index
    if settings.session is None:
        return np.arange(len(index))
    bars, no_prices = Bar.zeros(len(index)), np.empty((0, len(FIELDS), len(index)))
    Tape(settings, 0, index.tz).read(seconds(index), no_prices, bars, Quote.grid(len(index), 0))
    return np.flatnonzero(bars["inside"])


class Boundaries:
    """Positions are closed at the session's last open before each of these bar numbers.

    One whose legs do not trade there is closed as soon as they do.
    """

    def __init__(self, market: Market, settings: Settings, boundaries: Sequence[int]) -> None:
        inside = session_bars(market, settings) if len(boundaries) else np.empty(0, int)
        places = np.searchsorted(inside, boundaries).tolist()
        self._stretches = [
            (int(inside[place - 1]), int(boundary))
            for place, boundary in zip(places, boundaries, strict=True)
            if place
        ]

    def mark(self, bars: Array[Bar], first: int = 0) -> None:
        """Mark consecutive bars, of which the first has the number `first`."""
        for closing, boundary in self._stretches:
            decision, end = closing - 1 - first, max(boundary - first, 0)
            bars["barred"][max(decision, 0) : end] = 1
            if 0 <= decision < len(bars):
                bars["must_exit"][decision] = BOUNDARY
            if 0 <= decision + 1 < len(bars):
                bars["last"][decision + 1] = BOUNDARY
