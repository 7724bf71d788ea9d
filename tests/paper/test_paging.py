"""No exchange's paging rule loses a candle, and no error that waiting cannot cure is waited on."""

import pytest

import ou_exits as ox
from ou_exits.paper import Exchange, Outage

ccxt = pytest.importorskip("ccxt")
from tests.paper.paging_rules import EXCHANGES, Server, aged  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::ou_exits.errors.OUExitsWarning")
SERVED = {"kraken": 719, "gate": 10_000}  # the age of the oldest candle


def ages(bars):
    return (bars["close"] - 1).astype(int).tolist()


def closed(exchange, listed, oldest):
    return sorted(
        (a for a in listed if 0 < a <= min(oldest, SERVED.get(exchange, a))), reverse=True
    )


@pytest.mark.parametrize("bounds_closed", [True, False])
@pytest.mark.parametrize("exchange", EXCHANGES)
def test_a_long_gap_with_an_island_loses_no_candle(exchange, bounds_closed):
    listed = [*range(300), *range(2290, 2293), *range(2900, 3700)]
    server = Server(exchange, listed, bounds_closed)
    expected = closed(exchange, listed, 3499)
    with pytest.warns(ox.OUExitsWarning, match=f"not serve {3499 - len(expected):,} candles"):
        assert ages(Exchange(server.client, "BTC/USDT").fetch(aged(3500), 10)) == expected
    assert server.requests < 120


@pytest.mark.parametrize("exchange", EXCHANGES)
def test_a_recent_listing_gives_all_that_there_is(exchange):
    server = Server(exchange, range(650))
    assert ages(Exchange(server.client, "BTC/USDT").fetch(None, 1400)) == list(range(649, 0, -1))


@pytest.mark.parametrize("blank", [{1}, {2}, {1, 2}])
@pytest.mark.parametrize("exchange", EXCHANGES)
def test_an_empty_page_is_not_believed(exchange, blank):
    server = Server(exchange, range(800))
    server.blank = blank
    assert ages(Exchange(server.client, "BTC/USDT").fetch(aged(700), 10)) == list(range(699, 0, -1))


@pytest.mark.parametrize("exchange", EXCHANGES)
def test_a_new_candle_takes_one_request(exchange):
    server = Server(exchange, range(50))
    assert ages(Exchange(server.client, "BTC/USDT").fetch(aged(2), 10)) == [1]
    assert server.requests == 1


def test_a_start_too_far_back_goes_on_from_the_oldest_candle_served():
    server = Server("gate", range(12_000))
    with pytest.warns(ox.OUExitsWarning, match="does not serve 1,519 candles"):
        bars = Exchange(server.client, "BTC/USDT").fetch(aged(8 * 1440), 10)
    assert ages(bars) == list(range(10_000, 0, -1))
    assert server.requests < 80
    assert len(Exchange(server.client, "BTC/USDT").fetch(None, 11_000)) == 10_000


def test_a_dead_symbol_is_not_searched_from_its_last_candle_each_time():
    server = Server("coinbase", range(9000, 9100))
    source = Exchange(server.client, "BTC/USDT")
    assert source.fetch(aged(9000), 10) is None
    server.requests = 0
    assert source.fetch(aged(9000), 10) is None
    assert server.requests <= 5


def outages_before_the_end(source, after, message):
    with pytest.raises(ox.DataError, match=message):
        for count in range(100):  # noqa: B007
            with pytest.raises(Outage):
                source.fetch(after, 10)
    return count


@pytest.mark.parametrize(
    "error, outages, message",
    [
        (ccxt.AuthenticationError, 0, "wants a key"),
        (ccxt.PermissionDenied, 0, "wants a key"),
        (ccxt.BadSymbol, 0, "another symbol"),
        (ccxt.BadRequest, 3, "keeps refusing"),
        (ccxt.ExchangeError, 24, "keeps refusing"),
    ],
)
def test_an_error_that_lasts_ends_the_run_with_a_remedy(error, outages, message):
    def refuse(*_):
        raise error("no")

    client = Server("binance", range(50)).client
    client.fetch = refuse
    assert outages_before_the_end(Exchange(client, "BTC/USDT"), aged(20), message) == outages


def test_an_exchange_whose_candles_need_a_key_says_so():
    client = ccxt.luno({"enableRateLimit": False})
    client.fetch = lambda *_: pytest.fail("no request was expected")
    client.set_markets(list(Server("binance", []).client.markets.values()))
    assert outages_before_the_end(Exchange(client, "BTC/USDT", "1h"), None, "wants a key") == 0
