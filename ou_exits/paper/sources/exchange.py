"""Closed candles from an exchange's public REST interface, through ccxt."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any
from urllib.parse import urlsplit

import pandas as pd

from ou_exits.errors import DataError, OUExitsError, SettingsError, suggest
from ou_exits.marketdata.cleaning import FIELDS
from ou_exits.marketdata.notes import counted, show_time
from ou_exits.paper.sources.base import Outage, Source

_LONGEST_CANDLE = 7 * 86_400_000  # times here are ccxt's, in milliseconds
_SETTLING = 2000  # after its end, a candle may still take in its last trades
_LOCAL_CLOCK_ERROR = 60_000  # allowed for, where the exchange does not tell its own time
_USUAL_PAGE = 100
_ASKS = 3  # for a page with holes, before the holes are believed
_FIRST_TRIES = 4  # to reach an exchange on a first start, before giving up

Candles = dict[int, list[float]]


def _ccxt() -> Any:
    try:
        import ccxt
    except ImportError:
        raise OUExitsError(
            'Exchange feeds need ccxt. Install it with: pip install "ou-exits[live]"'
        ) from None
    return ccxt


def new_client(exchange: str, url: str | None = None) -> Any:
    """A ccxt client without keys. With `url`, all of its addresses move to that server."""
    ccxt = _ccxt()
    if exchange.lower() not in ccxt.exchanges:
        raise SettingsError(
            f"ccxt has no exchange {exchange!r}. {suggest(exchange, ccxt.exchanges)}"
        )
    client = getattr(ccxt, exchange.lower())()
    if url is not None:
        if not url.startswith(("http://", "https://")):
            raise SettingsError(f"--exchange-url (url=) must start with http:// or https://: {url}")
        client.urls["api"] = _moved(client.urls["api"], url.rstrip("/"))
    return client


def _moved(urls: Any, server: str) -> Any:
    if isinstance(urls, dict):
        return {name: _moved(each, server) for name, each in urls.items()}
    return server + urlsplit(urls).path if isinstance(urls, str) else urls


class Exchange(Source):
    """A symbol's closed candles, such as `Exchange("kraken", "BTC/USD", "1h")`.

    `exchange` is a ccxt id or client, which is asked only for markets, the time and candles. A bar
    is stamped with its candle's start, in UTC.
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
        client = self._client = new_client(exchange, url) if isinstance(exchange, str) else exchange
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
        client.enableLastJsonResponse = True  # to tell junk from an empty page
        self._symbol, self._timeframe, self._length = symbol, timeframe, offered[timeframe]
        self._page = client.safe_integer(
            client.safe_dict(client.safe_dict(client.features, "spot"), "fetchOHLCV"),
            "limit",
            _USUAL_PAGE,
        )
        self.name = f"{symbol} {timeframe} {client.id}"
        usual = min(max(self._length / 12_000, 1.0), 30.0)
        self.interval, self.stale_after = usual if interval is None else interval, stale_after
        self._listed, self._tries = False, 0
        self._paged: Candles = {}  # kept through an outage, so that paging carries on
        self._newest: int | None = None  # the start of the last candle given

    def fetch(self, after: pd.Timestamp | None, history: int) -> pd.DataFrame | None:
        if not self._listed:
            self._find_symbol(first_start=after is None)
        length, (now, doubt) = self._length, self._clock()
        last = None if after is None else after.value // 1_000_000
        if self._paged:
            since = max(self._paged) + length
        elif last is None:
            since = (now // length - history) * length
        else:
            since = last + (length if last == self._newest else 1)
        while since + length <= now:
            page = self._read_page(since, now, settled=now - doubt)
            self._paged |= page
            since = max(page) + length if page else since + self._page * length
        candles, self._paged = dict(sorted(self._paged.items())), {}
        if not candles:
            if last is None:  # else the history would come later, and trade
                raise Outage("the exchange served no candles")
            return None
        self._newest = max(candles)
        self._report_holes([*([] if last is None else [last]), *candles])
        index = pd.to_datetime(list(candles), unit="ms", utc=True)
        return pd.DataFrame(list(candles.values()), index=index, columns=list(FIELDS))

    def _find_symbol(self, first_start: bool) -> None:
        client = self._client
        try:
            for again in (False, True):  # one junk answer would hide some of the markets
                with self._request():
                    if self._symbol in client.load_markets(reload=again or self._tries > 0):
                        self._listed = True
                        return
            if not client.markets:
                raise Outage("the exchange listed no markets")
        except Outage as outage:
            self._tries += 1
            if first_start and self._tries >= _FIRST_TRIES:
                raise DataError(
                    f"Cannot reach {client.id} after {self._tries} tries: {outage}. Check the "
                    "network, and that the exchange serves your country."
                ) from outage
            raise
        raise DataError(
            f"{client.id} has no symbol {self._symbol!r}. {suggest(self._symbol, client.markets)}"
        )

    def _clock(self) -> tuple[int, int]:
        """The time now, and how long after its end a candle is surely closed."""
        if not self._client.has.get("fetchTime"):
            return self._client.milliseconds(), _LOCAL_CLOCK_ERROR
        with self._request():
            return int(self._client.fetch_time()), _SETTLING

    def _read_page(self, since: int, now: int, settled: int) -> Candles:
        """The closed candles from `since` on. `now` was read first, so none of them can change."""
        length = self._length
        closed: Candles = {}
        for _ in range(_ASKS):
            with self._request():
                rows = self._client.fetch_ohlcv(self._symbol, self._timeframe, since, self._page)
                if self._client.last_json_response is None:
                    raise ValueError("not JSON")  # ccxt reads junk as an empty list
                sound = {row[0]: [*row[1:5], row[5] or 0.0] for row in rows if _is_sound(row, now)}
            newest = max(sound, default=0)
            for start, prices in sound.items():
                if start >= since and start + length <= (now if start < newest else settled):
                    closed.setdefault(start, prices)
            starts = [since - 1, *sorted(closed)]
            whole = all(later - earlier <= length for earlier, later in pairwise(starts))
            if whole and (closed or since + 2 * length > settled):  # the newest may yet come
                break
        return closed

    def _report_holes(self, starts: list[int]) -> None:
        holes = [(a, b) for a, b in pairwise(starts) if b - a >= 2 * self._length]
        if holes:
            missing = sum((b - a) // self._length - 1 for a, b in holes)
            self.warn(
                f"the exchange does not serve {counted(missing, 'candle')}, first the one after "
                f"{show_time(pd.Timestamp(holes[0][0], unit='ms'))}. The run goes on without.",
                "missing_candles",
            )

    @contextmanager
    def _request(self) -> Iterator[None]:
        """Sort failures into those that waiting may cure and those that it cannot."""
        ccxt, client = _ccxt(), self._client
        client.last_response_headers = client.last_json_response = None
        try:
            yield
        except (ccxt.BadSymbol, ccxt.NotSupported, ccxt.ArgumentsRequired) as error:
            raise DataError(
                f"{client.id} refuses {self._symbol} candles: {_brief(error)}. Choose another "
                "symbol or exchange."
            ) from error
        except ccxt.BaseError as error:
            wait = str((client.last_response_headers or {}).get("Retry-After", ""))
            raise Outage(_brief(error), float(wait) if wait.isdecimal() else 0.0) from error
        except Exception as error:  # ccxt's parsers fail in every way on junk
            raise Outage("the exchange's answer made no sense") from error


def _is_sound(row: list[Any], now: int) -> bool:
    numbers = all(isinstance(value, int | float) and math.isfinite(value) for value in row[:5])
    return numbers and row[0] <= now + _LOCAL_CLOCK_ERROR


def _brief(error: Exception) -> str:
    """The error on one line, without the rest of the page that the server sent."""
    text = "".join(each for each in " ".join(str(error).split()) if each.isprintable())
    return f"{type(error).__name__}: {text[:160]}"
