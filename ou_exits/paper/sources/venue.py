"""An exchange's public REST interface, through ccxt: its client, its clock and its errors."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from ou_exits.errors import DataError, OUExitsError, SettingsError, suggest
from ou_exits.paper.sources.base import LONGEST_RETRY_AFTER, Outage

LOCAL_CLOCK_ERROR = 60_000  # milliseconds allowed for, where the exchange does not tell its time
_SETTLING = 2000  # after its end, a candle may still take in its last trades
_RATE_LIMIT_PAUSE = 1.0  # seconds, where the exchange names none


class Refusal(Outage):
    """The exchange understood a request and turned it down. Only a `certain` one never clears."""

    def __init__(self, message: str, certain: bool) -> None:
        super().__init__(message)
        self.certain = certain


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


class Venue:
    """A client, shared by its symbols. ccxt spaces their requests to the exchange's rate limit."""

    def __init__(self, client: Any) -> None:
        self.client = client
        client.enableLastJsonResponse = True  # to tell junk from an empty page
        self._time, self._told = 0, set[str]()
        self._paused_until, self._paused_by = 0.0, ""  # that symbol has its own back-off

    def check_listed(self, symbol: str, reload: bool) -> None:
        """Refuse a symbol that the exchange does not have."""
        client = self.client
        for again in (reload, True):  # one junk answer would hide some of the markets
            with self.request(symbol):
                if symbol in client.load_markets(reload=again):
                    return
        if not client.markets:
            raise Outage("the exchange listed no markets")
        raise DataError(f"{client.id} has no symbol {symbol!r}. {suggest(symbol, client.markets)}")

    def clock(self, symbol: str) -> tuple[int, int]:
        """A recent time, and the time by which a candle must have ended to be surely closed.

        One reading serves each symbol once, so a round of all symbols asks for the time once.
        """
        if not self.client.has.get("fetchTime"):
            now = self.client.milliseconds()
            return now, now - LOCAL_CLOCK_ERROR
        if symbol in self._told or not self._told:
            with self.request(symbol):
                self._time, self._told = int(self.client.fetch_time()), set()
        self._told.add(symbol)
        return self._time, self._time - _SETTLING

    @contextmanager
    def request(self, symbol: str) -> Iterator[None]:
        """Sort failures into those that waiting may cure and those that it cannot."""
        ccxt, client = _ccxt(), self.client
        if (pause := self._paused_until - time.monotonic()) > 0.0 and symbol != self._paused_by:
            raise Outage("waiting out the exchange's rate limit", pause)
        client.last_response_headers = client.last_json_response = None
        try:
            yield
        except ccxt.AuthenticationError as error:
            raise DataError(
                f"{client.id} wants a key, or refuses the one given: {_brief(error)}. Choose "
                "another exchange, or give Exchange a ccxt client that has a valid key."
            ) from error
        except (ccxt.BadSymbol, ccxt.NotSupported, ccxt.ArgumentsRequired) as error:
            raise DataError(
                f"{client.id} refuses {symbol} candles: {_brief(error)}. Choose another symbol "
                "or exchange."
            ) from error
        except ccxt.ExchangeError as error:
            certain = isinstance(error, ccxt.BadRequest | ccxt.OperationRejected)
            raise Refusal(_brief(error), certain) from error
        except ccxt.BaseError as error:
            named = str((client.last_response_headers or {}).get("Retry-After", ""))
            wait = min(float(named), LONGEST_RETRY_AFTER) if named.isdecimal() else 0.0
            if wait or isinstance(error, ccxt.RateLimitExceeded | ccxt.DDoSProtection):
                self._paused_until = time.monotonic() + (wait or _RATE_LIMIT_PAUSE)
                self._paused_by = symbol
            raise Outage(_brief(error), wait) from error
        except Exception as error:  # ccxt's parsers fail in every way on junk
            raise Outage("the exchange's answer made no sense") from error


def _brief(error: Exception) -> str:
    """The error on one line, without the rest of the page that the server sent."""
    text = "".join(each for each in " ".join(str(error).split()) if each.isprintable())
    return f"{type(error).__name__}: {text[:160]}"
