"""The real ccxt client against the loopback server."""

import json
import sys

import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.cli import main
from ou_exits.paper import Exchange, Outage, paper_trade
from tests.paper.helpers import BUSY, column, trade_until
from tests.paper.mock_exchange import CANDLES, FAULTS, MINUTE, SPOILERS, START, MockExchange

pytest.importorskip("ccxt")
pytestmark = pytest.mark.filterwarnings("error::ou_exits.errors.OUExitsWarning")
both = pytest.mark.parametrize("exchange", ["binance", "kraken"])


@pytest.fixture
def server():
    with MockExchange(minute=2500) as running:
        yield running


def feed(server, exchange, symbol="BTC/USDT", **options):
    return Exchange(server.client(exchange), symbol, interval=1e-3, **options)


def stamp(minute):
    return pd.Timestamp(START + minute * MINUTE, unit="ms", tz="UTC")


def closes(start, end, coin="BTC"):
    return [candle[3] for candle in CANDLES[coin][start:end]]


def candle_requests(server):
    return sum(path.endswith(("klines", "OHLC")) for path, _ in server.requests)


def test_warm_up_is_paged_and_carries_on_through_a_rate_limit(server):
    source = feed(server, "binance")
    server.faults += [None, "429"]
    with pytest.raises(Outage, match=r"RateLimitExceeded|DDoSProtection"):
        source.fetch(None, 2300)
    bars = source.fetch(None, 2300)
    assert bars.iloc[:, :4].to_numpy().tolist() == CANDLES["BTC"][200:2500]
    assert (bars.index[0], bars["volume"].iloc[0]) == (stamp(200), 2.5)
    assert candle_requests(server) == 4


def test_kraken_serves_only_its_latest_candles(server):
    assert feed(server, "kraken").fetch(None, 2300)["close"].tolist() == closes(1781, 2500)
    with pytest.warns(ox.OUExitsWarning, match="does not serve 780 candles"):
        assert len(feed(server, "kraken").fetch(stamp(1000), 10)) == 719


@both
def test_only_closed_candles_are_given_by_the_exchanges_clock(exchange, server):
    source = feed(server, exchange)
    assert source.fetch(None, 5)["close"].tolist() == closes(2495, 2500)
    server.second, asked = 59, candle_requests(server)
    assert source.fetch(stamp(2499), 5) is None
    assert candle_requests(server) == asked
    server.minute, server.second, server.absent = 2501, 0, {2501}
    assert source.fetch(stamp(2499), 5) is None  # it has only just ended, and has no successor
    server.second = 3
    assert source.fetch(stamp(2499), 5)["close"].tolist() == closes(2500, 2501)


@both
def test_no_fault_gives_a_wrong_or_missing_candle(exchange, server):
    source = feed(server, exchange)
    source.fetch(None, 5)
    for queue, spoilers in ((server.faults, SPOILERS), (server.any_faults, ())):
        for fault in (*FAULTS, "hang_up", *spoilers):
            queue.append(fault)
            try:
                bars = source.fetch(stamp(2489), 5)
            except Outage as outage:
                assert outage.retry_after == (120 if fault == "418" else 0), fault
                bars = source.fetch(stamp(2489), 5)
            assert not queue
            assert bars["close"].tolist() == closes(2490, 2500), fault


@both
def test_a_time_out_is_an_outage(exchange, server):
    client = server.client(exchange)
    source = Exchange(client, "BTC/USDT")
    source.fetch(None, 5)
    server.faults.append("timeout")
    patience, client.timeout = client.timeout, 100
    while server.faults:
        with pytest.raises(Outage, match="RequestTimeout"):
            source.fetch(stamp(2489), 5)
    client.timeout = patience
    assert source.fetch(stamp(2489), 5)["close"].tolist() == closes(2490, 2500)


@both
def test_history_that_is_withheld_at_first_is_still_warm_up(exchange, server, journal):
    server.faults += ["empty"] * 5
    with pytest.warns(ox.OUExitsWarning, match="Trying again"):
        trade_until(
            lambda now: not now.backlog, feed(server, exchange), journal=journal, settings=BUSY
        )
    assert column(journal, "arrival") == ["warm_up"] * 160


@both
def test_a_real_hole_is_reported_and_passed(exchange, server):
    server.absent = {2493, 2494}
    with pytest.warns(ox.OUExitsWarning, match="does not serve 2 candles"):
        bars = feed(server, exchange).fetch(stamp(2489), 5)
    assert bars["close"].tolist() == closes(2490, 2493) + closes(2495, 2500)


@both
def test_an_unknown_symbol_is_explained_and_junk_does_not_make_one(exchange, server, journal):
    with pytest.raises(ox.DataError, match=r"no symbol 'BTC-USDT'\. Did you mean 'BTC/USDT'"):
        paper_trade(feed(server, exchange, "BTC-USDT"), journal=journal)
    assert not journal.exists()
    server.any_faults += ["html", "html"]
    assert len(feed(server, exchange).fetch(None, 5)) == 5


def test_an_exchange_that_is_down_at_the_first_start_is_given_up(server, journal):
    server.any_faults += ["503"] * 50
    with pytest.warns(ox.OUExitsWarning), pytest.raises(ox.DataError, match="after 4 tries"):
        paper_trade(feed(server, "kraken"), journal=journal)


@both
def test_a_pair_runs_through_outages_and_a_restart(exchange, server, journal):
    def run(last):
        def move_on(now):
            if now.time == stamp(server.minute - 1) < stamp(last):
                if server.minute == 2510:
                    server.any_faults += ["500", "429", "html", "hang_up", "503"]
                    server.minute += 9
                server.minute += 1
            return now.time == stamp(last)

        legs = [feed(server, exchange, f"{coin}/USDT") for coin in CANDLES]
        return trade_until(move_on, *legs, journal=journal, settings=BUSY)

    with pytest.warns(ox.OUExitsWarning, match="Trying again"):
        run(2529)
    server.minute = 2560
    result = run(2569)
    assert column(journal, "close") == closes(2340, 2570)
    assert column(journal, "close_b") == closes(2340, 2570, "ETH")
    marks = ["warm_up"] * 160 + ["live"] * 10 + ["late"] * 10 + ["live"] * 10 + ["late"] * 30
    assert column(journal, "arrival") == marks + ["live"] * 10
    assert result.trades["entry_time"].min() > stamp(2500)
    public = ("exchangeInfo", "time", "klines", "Assets", "AssetPairs", "Time", "OHLC")
    for path, headers in server.requests:
        assert path.endswith(public)
        assert not [name for name in headers if "key" in name.lower()]


def test_a_stale_exchange_is_warned_of(server, journal):
    source = feed(server, "binance", stale_after=0.05)
    with pytest.raises(ox.OUExitsWarning, match="stale"):
        trade_until(lambda now: False, source, journal=journal, settings=BUSY)


def test_the_command_reaches_the_exchange(server, journal, monkeypatch, capsys):
    monkeypatch.setattr(Exchange, "finished", True)
    flags = f"--exchange binance --exchange-url {server.url} --symbol ETH/USDT --window 40 --json"
    assert main(["paper", "--journal", str(journal), *flags.split()]) == 0
    assert json.loads(capsys.readouterr().out)["data"]["names"] == ["ETH/USDT 1m binance"]
    assert column(journal, "close") == closes(2340, 2500, "ETH")


def test_mistakes_are_explained(server, monkeypatch):
    with pytest.raises(ox.SettingsError, match="Did you mean 'binance'"):
        Exchange("binanse", "BTC/USDT", url=server.url)
    with pytest.raises(ox.SettingsError, match=r"no timeframe '7m'\. Choose from: 1m, 5m"):
        Exchange("kraken", "BTC/USDT", "7m", url=server.url)
    monkeypatch.setitem(sys.modules, "ccxt", None)
    with pytest.raises(ox.OUExitsError, match=r"ou-exits\[live\]"):
        Exchange("kraken", "BTC/USDT", url=server.url)
