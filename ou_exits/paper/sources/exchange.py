"""A symbol's closed candles from an exchange."""

import math
from collections.abc import Iterable
from functools import partial
from itertools import pairwise
from typing import Any

import pandas as pd

from ou_exits.errors import DataError, SettingsError
from ou_exits.marketdata.cleaning import FIELDS
from ou_exits.marketdata.notes import counted, show_time
from ou_exits.paper.sources.base import Outage, Source
from ou_exits.paper.sources.paging import USUAL_PAGE, Candles, Pager
from ou_exits.paper.sources.venue import LOCAL_CLOCK_ERROR, Refusal, Venue, new_client

_LONGEST_CANDLE = 7 * 86_400_000  # times here are ccxt's, in milliseconds
_FIRST_TRIES = 4  # in a row that bring nothing, on a first start
_MOST_REFUSALS = 25  # in a row: 20 minutes or more, with the waits between them


class Exchange(Source):
    """A symbol's closed candles, through ccxt. A bar is stamped with its candle's start, in UTC.

    Parameters
    ----------
    exchange : str or ccxt client
        It is asked only for markets, the time and candles.
    symbol : str
        As ccxt spells it.
    timeframe : str
        The candles' length, up to a week.
    url : str, optional
        A server that stands in for the exchange.
    interval, stale_after : float, optional
        Seconds between requests, and without a candle before a warning.

    Examples
    --------
    >>> paper_trade(Exchange("kraken", "BTC/USD", "1h"), journal="btc.db")  # doctest: +SKIP
    """

    def __init__(
        self,
        exchange: Any,
        symbol: str,
        timeframe: str = "1m",
        *,
        url: str | None = None,
        interval: float | None = None,
        stale_after: float | None = None,
    ) -> None:
        if url is not None and not isinstance(exchange, str):
            raise SettingsError("url= goes with an exchange's id. A client has its own urls.")
        client = new_client(exchange, url) if isinstance(exchange, str) else exchange
        self._venue = client if isinstance(client, Venue) else Venue(client)
        client = self._venue.client
        self.symbol, self._timeframe = symbol, timeframe
        self._length = _candle_length(client, timeframe)
        declared = client.safe_dict(client.safe_dict(client.features, "spot"), "fetchOHLCV")
        self._pager = Pager(self._length, client.safe_integer(declared, "limit", USUAL_PAGE))
        self.name = f"{symbol} {timeframe} {client.id}"
        usual = min(max(self._length / 12_000, 1.0), 30.0)
        self.interval, self.stale_after = usual if interval is None else interval, stale_after
        self._listed, self._tries, self._refusals = False, 0, 0
        self._searched: dict[int, int] = {}  # from the last candle given, to a time, in vain

    @classmethod
    def many(
        cls, exchange: Any, symbols: Iterable[str], timeframe: str = "1m", **options: Any
    ) -> list["Exchange"]:
        """A source for each symbol, all within one rate limit. The options are `Exchange`'s."""
        sources: list[Exchange] = []
        for symbol in symbols:
            sources.append(cls(exchange, symbol, timeframe, **options))
            exchange, options["url"] = sources[0]._venue, None
        return sources

    @property
    def instrument(self) -> str:
        return self.symbol

    def fetch(self, after: pd.Timestamp | None, history: int) -> pd.DataFrame | None:
        last = None if after is None else after.value // 1_000_000
        held = len(self._pager.candles)
        try:
            candles = self._candles(last, history)
        except Outage as outage:
            self._tries = 1 if len(self._pager.candles) > held else self._tries + 1
            self._refusals = self._refusals + 1 if isinstance(outage, Refusal) else 0
            self._give_up_on(outage, first_start=last is None)
            raise
        self._tries = self._refusals = 0
        if not candles:
            return None
        self._report_holes([*([] if last is None else [last]), *candles])
        index = pd.to_datetime(list(candles), unit="ms", utc=True)
        return pd.DataFrame(list(candles.values()), index=index, columns=list(FIELDS))

    def _candles(self, last: int | None, history: int) -> Candles:
        if not self._listed:
            self._venue.check_listed(self.symbol, reload=self._tries > 0)
            self._listed = True
        length, (now, settled) = self._length, self._venue.clock(self.symbol)
        after = (now // length - history - 1) * length if last is None else last
        candles = self._pager.collect(
            partial(self._read_page, now=now, settled=settled),
            self._searched.get(after, after),
            newest=now - length,
            overdue=settled - 2 * length,
        )
        if not candles and last is None:  # else the history would come later, and trade
            raise Outage("the exchange served no candles")
        silent = (now - after) // length - USUAL_PAGE  # so a dead symbol costs a page, not its past
        self._searched = {} if candles else {after: after + max(silent, 0) * length}
        return candles

    def _read_page(self, since: int, limit: int, now: int, settled: int) -> Candles:
        """The closed candles of one answer. `now` was read first, so none of them can change."""
        client = self._venue.client
        with self._venue.request(self.symbol):
            rows = client.fetch_ohlcv(self.symbol, self._timeframe, since, limit)
            if client.last_json_response is None:
                raise ValueError("not JSON")  # ccxt reads junk as an empty list
            sound = {row[0]: [*row[1:5], row[5] or 0.0] for row in rows if _is_sound(row, now)}
        newest = max(sound, default=0)
        return {
            start: prices
            for start, prices in sound.items()
            if start + self._length <= (now if start < newest else settled)
        }

    def _give_up_on(self, outage: Outage, first_start: bool) -> None:
        exchange = self._venue.client.id
        certain = isinstance(outage, Refusal) and outage.certain
        if self._refusals >= (_FIRST_TRIES if certain else _MOST_REFUSALS):
            raise DataError(
                f"{exchange} keeps refusing {self.symbol} candles of {self._timeframe}: {outage}. "
                "Choose another timeframe, symbol or exchange, or upgrade ccxt."
            ) from outage
        if first_start and self._tries >= _FIRST_TRIES:
            raise DataError(
                f"Cannot get {self.symbol} from {exchange} after {self._tries} tries: {outage}. "
                "Check the network, that the symbol trades, and that the exchange serves your "
                "country."
            ) from outage

    def _report_holes(self, starts: list[int]) -> None:
        holes = [(a, b) for a, b in pairwise(starts) if b - a >= 2 * self._length]
        if holes:
            missing = sum((b - a) // self._length - 1 for a, b in holes)
            self.warn(
                f"the exchange does not serve {counted(missing, 'candle')}, first the one after "
                f"{show_time(pd.Timestamp(holes[0][0], unit='ms'))}. The run goes on without.",
                "missing_candles",
            )


def _candle_length(client: Any, timeframe: str) -> int:
    if not client.has.get("fetchOHLCV"):
        raise SettingsError(f"{client.id} serves no candles. Choose another exchange.")
    offered = {
        name: length
        for name in client.timeframes or ()
        if name[-1] in "smhdw"
        and (length := client.parse_timeframe(name) * 1000) <= _LONGEST_CANDLE
    }
    if timeframe not in offered:
        raise SettingsError(
            f"{client.id} has no timeframe {timeframe!r}. Choose from: {', '.join(offered)}."
        )
    return offered[timeframe]


def _is_sound(row: list[Any], now: int) -> bool:
    numbers = all(isinstance(value, int | float) and math.isfinite(value) for value in row[:5])
    return numbers and row[0] <= now + LOCAL_CLOCK_ERROR
