"""A book's selector: its schedule, the bars that it reads, and the spreads that it names."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Array, Struct
from ou_exits.book.book import Book
from ou_exits.book.state import Chunk
from ou_exits.book.tape import Listing
from ou_exits.errors import DataError, SettingsError
from ou_exits.estimators.pooled import GapFilter
from ou_exits.instruments import Spread
from ou_exits.selection.selector import History, Review, Selector, Tradables
from ou_exits.selection.weighting import Limits
from ou_exits.settings import Settings
from ou_exits.trading.costs import YEAR, carry_cost, order_cost
from ou_exits.trading.entry import ANY_SIZE
from ou_exits.trading.records import Terms

MAX_INSTRUMENTS = 3000
MAX_FORMATION_CELLS = 5_000_000  # instruments times `formation`; each takes about 400 bytes
_POSITION, _POSITIONS = 0.1, 2.0  # of equity in one instrument; or, if more, shared among them all


class Schedule(Struct):
    """The selector's place on the book's clock."""

    bars: int
    reviewed: int  # `bars` at the last selection
    first_time: float
    last_time: float


class Chosen(NamedTuple):
    """One selection's spreads, best first."""

    review: Review
    spreads: list[Spread]
    filters: Array[GapFilter]
    kinds: np.ndarray
    sharpe: np.ndarray  # forecast, annual, after costs
    stakes: np.ndarray  # shares of `risk`


def check_size(instruments: int, settings: Settings) -> None:
    """Refuse a universe that the selector could not hold."""
    if instruments > MAX_INSTRUMENTS:
        raise DataError(
            f"The universe has {instruments:,} instruments or more, and spreads are chosen among "
            f"at most {MAX_INSTRUMENTS:,}. Keep the most traded ones, or run each sector by itself."
        )
    if settings.reselect > settings.formation:
        raise SettingsError(
            f"reselect={settings.reselect} would skip bars that formation={settings.formation} "
            "does not reach. Lower the first, or raise the second."
        )
    if instruments * settings.formation > MAX_FORMATION_CELLS:
        raise DataError(
            f"With {instruments:,} instruments, formation can be at most "
            f"{MAX_FORMATION_CELLS // instruments:,} bars. Lower it, or keep fewer instruments."
        )


@kernel
def _remember(
    chunk: Chunk, log_prices: bool, levels: np.ndarray, days: np.ndarray, first: int
) -> None:
    for i in range(len(chunk.bars)):
        row = levels[(first + i) % len(levels)]
        days[(first + i) % len(days)] = chunk.bars[i].day if chunk.bars[i].inside else math.nan
        for n in range(row.shape[1]):
            quote, close, start = chunk.quotes[i, n], math.nan, math.nan
            if quote.traded and chunk.bars[i].inside:
                close, start = quote.close, quote.open
            row[0, n] = math.log(close) if log_prices else close
            row[1, n] = math.log(start) if log_prices else start


@kernel
def _price_units(
    terms: Array[Terms], listings: Array[Listing], log_prices: bool, seconds: float, out: np.ndarray
) -> None:
    """Write the value, and an order's and a bar's cost, of what gains 1 as its level rises by 1."""
    for n in range(len(terms)):
        close, ratio = listings[n].close, listings[n].ratio
        if not math.isnan(close):
            size = ANY_SIZE / (terms[n].multiplier * (close if log_prices else 1.0))
            out[0, n] = 1.0 if log_prices else abs(close)
            out[1, n] = order_cost(terms[n], size, close, ratio) / ANY_SIZE
            long = carry_cost(terms[n], size, close, seconds)
            out[2, n] = (long + carry_cost(terms[n], -size, close, seconds)) / (2.0 * ANY_SIZE)


class Selection:
    """Chooses after every `reselect` bars, counted from the first, from the last `formation`."""

    def __init__(self, names: Sequence[str], groups: Sequence[int], settings: Settings) -> None:
        check_size(len(names), settings)
        self.names, self.settings = names, settings
        # The selector sees instruments in the order of their names, whatever the columns' order.
        self._order = np.array(sorted(range(len(names)), key=names.__getitem__))
        self._groups = np.array(groups)[self._order]
        self._selector = Selector(len(names), settings.partners, settings.max_loss)
        self._schedule = Schedule.new()
        self._levels = np.zeros((settings.formation, 2, len(names)))
        self._days = np.zeros(settings.formation)  # each bar's session; NaN outside it

    @property
    def state(self) -> dict[str, np.ndarray]:
        """All that it remembers, in place. A bar changes `schedule`, and one row of each ring."""
        rings = {"days": self._days, "levels": self._levels}
        return {"schedule": self._schedule.base, **rings, **self._selector.state}

    @property
    def bars_left(self) -> int:
        """Bars until the next selection is due."""
        return int(self._schedule["reviewed"] + self.settings.reselect - self._schedule["bars"])

    def remember(self, chunk: Chunk) -> None:
        """Take the next bars."""
        schedule, times = self._schedule, chunk.bars["time"]
        _remember(chunk, self.settings.log_prices, self._levels, self._days, schedule["bars"])
        if not schedule["bars"]:
            schedule["first_time"] = times[0]
        schedule["bars"], schedule["last_time"] = schedule["bars"] + len(times), times[-1]

    def choose(self, book: Book, listings: Array[Listing]) -> Chosen:
        """Select from the bars so far, and set the book's limit on one instrument."""
        settings, account, bars = self.settings, book.account, int(self._schedule["bars"])
        if settings.max_position is None:
            listed = max(int(np.isfinite(listings["close"]).sum()), 1)
            account["max_position"] = max(_POSITION, _POSITIONS / listed)
        seconds = (self._schedule["last_time"] - self._schedule["first_time"]) / max(bars - 1, 1)
        root_year = math.sqrt(YEAR / seconds) if seconds else 1.0
        volatility = (settings.target_volatility or math.inf) / root_year
        limits = Limits(volatility, settings.max_exposure, account["max_position"])
        venue = self._venue(book, listings, seconds)
        review, choice = self._selector.select(self._history(), venue, limits)
        review["bar"] = self._schedule["reviewed"] = bars

        spreads = []
        for row, count in zip(
            self._order[choice.candidates["legs"]].tolist(), choice.candidates["count"], strict=True
        ):
            legs = tuple(row[:count])
            spreads.append(Spread("/".join(self.names[leg] for leg in legs), legs, None))
        decay = choice.filters["decay"]
        at_stop = settings.max_loss * choice.risk / np.sqrt(decay * (1 - decay / 2))
        stakes = np.minimum(at_stop / settings.risk, 1.0)
        kinds = choice.candidates["kind"]
        return Chosen(review, spreads, choice.filters, kinds, choice.sharpe * root_year, stakes)

    def _history(self) -> History:
        bars, kept = int(self._schedule["bars"]), len(self._levels)
        rows = np.arange(max(bars - kept, 0), bars) % kept
        closes, opens = self._levels[rows].transpose(1, 2, 0)[:, self._order]
        tradable = np.ones(len(rows), bool)
        if self.settings.flat_by_close:  # then what happens overnight cannot be had
            inside = np.flatnonzero(np.isfinite(days := self._days[rows]))
            tradable[inside[:-2]] = days[inside[:-2]] == days[inside[2:]]
        return History(closes, opens, tradable, bars - int(self._schedule["reviewed"]))

    def _venue(self, book: Book, listings: Array[Listing], seconds: float) -> Tradables:
        terms, units = book.state.terms, np.zeros((3, len(self.names)))
        _price_units(terms, listings, self.settings.log_prices, seconds, units)
        values, costs, carry = units[:, self._order]
        return Tradables(values, costs, carry, terms["shortable"][self._order] != 0, self._groups)
