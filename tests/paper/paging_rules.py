"""The real ccxt clients of the largest exchanges, each with its server's paging rule in process.

Requests are ccxt's own. Answers have the shape that its parser reads, and follow the rule in its
source and the exchange's documentation. Where a bound may be open or closed, `closed` picks.
"""

import json
from urllib.parse import parse_qsl, urlsplit

import ccxt
import pandas as pd

MINUTE = 60_000
NOW = 1_750_000_020_000  # the start of the unfinished candle
FOREVER = 10**18


class Server:
    """Has a candle at each of `ages`, in minutes before now. Its prices are all that age plus 1."""

    def __init__(self, exchange, ages, closed=True):
        self.starts = sorted(NOW - age * MINUTE for age in ages)
        self.requests, self.blank, self.slack = 0, set(), 0 if closed else 1
        self._rule = getattr(self, exchange)
        client = self.client = getattr(ccxt, exchange)({"enableRateLimit": False})
        client.fetch = self._fetch
        client.milliseconds = client.fetch_time = lambda: NOW + 5000
        client.seconds = lambda: client.milliseconds() // 1000
        market = {"id": "X", "symbol": "BTC/USDT", "base": "BTC", "quote": "USDT", "type": "spot"}
        client.set_markets([client.safe_market_structure(market | {"spot": True, "stock": False})])

    def _fetch(self, url, method="GET", headers=None, body=None):
        self.requests += 1
        query = dict(parse_qsl(urlsplit(url).query))
        numbers = {name: int(value) for name, value in query.items() if value.isdecimal()}
        self.client.last_json_response = self._rule(query | numbers | {"path": urlsplit(url).path})
        return self.client.last_json_response

    def _refuse(self, status, answer):
        self.client.handle_errors(status, "", "", "GET", {}, json.dumps(answer), answer, {}, None)
        raise AssertionError("ccxt let an error pass")

    def _between(self, first=0, last=FOREVER):
        if self.requests in self.blank:
            return []
        return [(t, (NOW - t) // MINUTE + 1) for t in self.starts if first <= t <= last]

    def binance(self, q):  # the first candles from the start on
        return _rows(self._between(q["startTime"])[: min(q["limit"], 1000)])

    def bybit(self, q):  # the same, newest first
        return {"result": {"list": _rows(self._between(q["start"])[: min(q["limit"], 1000)])[::-1]}}

    def bitfinex(self, q):
        return _rows(self._between(q["start"])[: min(q["limit"], 10_000)])

    def okx(self, q):  # the newest between two open bounds; history comes in shorter pages
        recent = "history" not in q["path"]
        found = self._between(max(q["before"] + 1, recent * (NOW - 1439 * MINUTE)), q["after"] - 1)
        return {"data": _rows(found[-min(q["limit"], 300 if recent else 100) :])[::-1]}

    def bitget(self, q):  # the newest before the end
        first = 0 if "history" in q["path"] else q["startTime"] + self.slack
        return {"data": _rows(self._between(first, q["endTime"] - 1)[-q["limit"] :])}

    def mexc(self, q):  # ccxt declares pages of 1,000, and asks for a window of 500
        return _rows(self._between(q["startTime"], q["endTime"] - self.slack)[:500])

    def kucoin(self, q):  # the newest 1,500 of the window
        found = self._between(q["startAt"] * 1000, q["endAt"] * 1000 - self.slack)[-1500:]
        return {"data": _rows(found, 1000)[::-1]}

    def kraken(self, q):  # only ever the latest 720
        found = self._between(max(q["since"] * 1000 + 1, NOW - 719 * MINUTE))
        return {"result": {"X": _rows(found, 1000)}}

    def gate(self, q):  # a window, no more than 10,000 candles back
        if q["from"] * 1000 < NOW - 10_000 * MINUTE:
            message = "Candlestick too long ago. Maximum 10000 points ago are allowed"
            self._refuse(400, {"label": "INVALID_PARAM_VALUE", "message": message})
        return _rows(self._between(q["from"] * 1000, q["to"] * 1000), 1000)

    def coinbase(self, q):
        found = self._between(q["start"] * 1000 + self.slack, q["end"] * 1000)[-350:]
        return {"candles": _named(found[::-1], "start open high low close volume", 1000)}

    def htx(self, q):  # a window of `size` candles from the start
        found = self._between(q["from"] * 1000, q["from"] * 1000 + q["size"] * MINUTE - 1)
        return {"data": _named(found, "id open high low close amount", 1000)}

    def cryptocom(self, q):  # the newest `count` of a window that is longer than that
        found = self._between(q["start_ts"], q["end_ts"] - self.slack)[-q["count"] :]
        return {"result": {"data": _named(found, "t o h l c v")}}

    def bitstamp(self, q):  # `limit` candles up to the end
        found = self._between(0, q["end"] * 1000)[-q["limit"] :]
        return {"data": {"ohlc": _named(found, "timestamp open high low close volume", 1000)}}

    def upbit(self, q):  # the last `count` before the end, however old
        found = self._between(0, self.client.parse8601(q["to"]) - 1)[-min(q["count"], 200) :]
        rows = _named(found[::-1], "t opening_price high_price low_price trade_price")
        return [row | {"candle_date_time_utc": self.client.iso8601(row["t"])} for row in rows]


EXCHANGES = [name for name in vars(Server) if not name.startswith("_")]


def _rows(found, unit=1):
    return [[str(start // unit), *[str(price)] * 6] for start, price in found]


def _named(found, names, unit=1):
    names = names.split()
    return [dict.fromkeys(names, price) | {names[0]: start // unit} for start, price in found]


def aged(minutes):
    return pd.Timestamp(NOW - minutes * MINUTE, unit="ms", tz="UTC")
