"""A loopback server with Binance's and Kraken's public REST formats, as ccxt parses them."""

import json
import threading
from collections import deque
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from ou_exits.paper.sources.venue import new_client
from tests.paper.helpers import prices

MINUTE = 60_000
START = 1_700_000_040_000
COINS = ("BTC", "ETH")
CANDLES = {
    coin: prices(3000, seed=seed)[["open", "high", "low", "close"]].to_numpy().tolist()
    for seed, coin in enumerate(COINS)
}
FAULTS = {
    "429": (429, '{"code":-1003,"msg":"Too many requests"}'),
    "418": (418, ""),
    "500": (500, "<html>Internal error</html>"),
    "503": (503, "Service unavailable"),
    "busy": (200, '{"error":["EAPI:Rate limit exceeded"],"code":-1003,"msg":"Too many requests"}'),
    "html": (200, "<html>Checking your browser</html>"),
    "cut": (200, '[[1700000040000,"1.'),
    "empty": (200, "{}"),
    "shape": (200, '[null, 7, ["x"], {"result": 1}]'),
}
SPOILERS = ("duplicates", "hole", "nulls")  # of an otherwise sound page


class MockExchange(ThreadingHTTPServer):
    """Its clock stands inside candle number `minute`, which is served unfinished."""

    def __init__(self, minute):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.minute, self.second = minute, 5
        self.faults = deque()  # for the next requests for candles; None lets one through
        self.any_faults = deque()  # for the next requests of any kind
        self.absent = set()  # minutes without a candle
        self.requests = []
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def client(self, exchange):
        client = new_client(exchange, self.url)
        assert all(url.startswith(self.url) for url in client.urls["api"].values())
        client.enableRateLimit = False
        return client

    def candles(self, coin, minutes, fault):
        rows = [
            [START + i * MINUTE, *map(str, CANDLES[coin][i] if i < self.minute else [1.0] * 4)]
            for i in minutes
            if i not in self.absent
        ]
        if fault == "duplicates":
            rows = rows[::-1] + rows[:3]
        elif fault == "hole":
            del rows[1:3]
        elif fault == "nulls":
            rows[1][4] = None
        return rows

    def answer(self, path, query, fault):
        now = START + self.minute * MINUTE + self.second * 1000
        if path == "/api/v3/time":
            return {"serverTime": now}
        if path.endswith("/exchangeInfo"):
            return {"symbols": [_binance_market(coin) for coin in COINS if "/api/" in path]}
        if path == "/api/v3/klines":
            first = max(-((START - int(query["startTime"])) // MINUTE), 0)
            minutes = [i for i in range(first, self.minute + 1) if i not in self.absent]
            rows = self.candles(
                query["symbol"][:3], minutes[: min(int(query["limit"]), 1000)], fault
            )
            return [[*row, "2.5", row[0] + MINUTE - 1, "250", 9, "1", "100", "0"] for row in rows]
        return {
            "error": [],
            "result": self._kraken(path.removeprefix("/0/public/"), query, fault, now),
        }

    def _kraken(self, call, query, fault, now):
        if call == "Time":
            return {"unixtime": now // 1000}
        if call == "Assets":
            asset = {"aclass": "currency", "decimals": 8, "status": "enabled"}
            return {name: {"altname": name, **asset} for name in (*COINS, "USDT")}
        if call == "AssetPairs":
            return {f"{coin}USDT": _kraken_market(coin) for coin in COINS}
        assert call == "OHLC"
        first = max((int(query["since"]) * 1000 - START) // MINUTE, self.minute - 719, 0)
        rows = self.candles(query["pair"][:3], range(first, self.minute + 1), fault)
        rows = [[row[0] // 1000, *row[1:], row[1], "2.5", 9] for row in rows]
        return {query["pair"]: rows, "last": now // 1000}


def _binance_market(coin):
    names = {"symbol": f"{coin}USDT", "baseAsset": coin, "quoteAsset": "USDT"}
    return {**names, "status": "TRADING", "baseAssetPrecision": 8, "filters": []}


def _kraken_market(coin):
    names = {"altname": f"{coin}USDT", "wsname": f"{coin}/USDT", "base": coin, "quote": "USDT"}
    return {**names, "status": "online", "pair_decimals": 4, "lot_decimals": 8}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        server.requests.append((url.path, dict(self.headers)))
        for_candles = url.path.endswith(("/klines", "/OHLC"))
        queue = server.any_faults or (server.faults if for_candles else None)
        fault = queue.popleft() if queue else None
        if fault == "timeout":
            server.closing.wait()
        if fault in ("timeout", "hang_up"):
            return
        status, body = FAULTS.get(fault) or (
            200,
            json.dumps(server.answer(url.path, dict(parse_qsl(url.query)), fault)),
        )
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        if fault == "418":
            self.send_header("Retry-After", "120")
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass
