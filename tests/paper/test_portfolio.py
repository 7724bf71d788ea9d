"""A paper portfolio is the backtest's, and no instrument holds up the others."""

import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.marketdata import Market
from ou_exits.paper import (
    Exchange,
    JournalError,
    Outage,
    followed_universe,
    paper_portfolio,
    paper_status,
    paper_trade,
)
from ou_exits.paper.status import read_desk
from tests.paper.helpers import BUSY, Scripted, assert_same_book, one_by_one, prices, trade_until
from tests.paper.killing import books
from tests.paper.mock_exchange import CANDLES, MockExchange

pytestmark = pytest.mark.filterwarnings("error::ou_exits.errors.OUExitsWarning")
CLOSES = pd.DataFrame({name * 3: prices(90, seed=n)["close"] for n, name in enumerate("ABC")})
OPTIONS = {"spreads": [*CLOSES, ("AAA", "BBB")], "settings": BUSY}


def recorded(result):
    market = result._run.market
    return pd.concat([leg["close"] for leg in market.legs], axis=1, keys=market.names)


def sources(history=50, **others):
    steady = {name: one_by_one(CLOSES[name], history, name) for name in CLOSES}
    return list((steady | others).values())


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    result = paper_portfolio(sources(), journal=tmp_path_factory.mktemp("a") / "a.db", **OPTIONS)
    assert len(result.fills) > 10
    assert result.fills["time"].min() > CLOSES.index[50]
    return result


@pytest.mark.parametrize("case", ["named", "chosen"])
def test_a_replay_in_pieces_is_the_backtest_fill_for_fill(case, journal):
    market, options = books()[case]
    expected = ox.portfolio(market, **options)
    for end in (75, 125, 126, 127, 290, None):  # a selection comes after 126 bars
        piece = Market(tuple(leg[:end] for leg in market.legs), market.names, market.notes)
        result = paper_portfolio(piece, journal=journal, **options)
    assert len(expected.fills) > 50
    assert_same_book(result, expected)
    assert paper_status(journal).to_dict(luck=0) == expected.to_dict(luck=0) | {"engine": "paper"}


def test_a_late_listing_joins_a_book_that_chooses(journal):
    closes = ox.simulate_universe(instruments=12, bars=800, reverting=0.8, half_life=4, seed=1)
    closes.iloc[:500, 1] = float("nan")
    options = books()["chosen"][1]
    assert len(paper_portfolio(closes[:490].dropna(axis=1), journal=journal, **options).fills)
    with pytest.warns(ox.OUExitsWarning, match="New to the portfolio.*S02"):
        paper_portfolio(closes[:510], journal=journal, **options)
    result = paper_portfolio(closes, journal=journal, **options)
    expected = ox.portfolio(closes, **options)
    assert expected.positions["S02"].any()
    pd.testing.assert_frame_equal(result.positions, expected.positions, check_like=True)
    pd.testing.assert_frame_equal(result.trades, expected.trades)


@pytest.mark.parametrize("case", ["named", "chosen"])
def test_a_run_after_a_warm_up_is_tested_for_luck(case, journal):
    market, options = books()[case]
    options = options if case == "chosen" else {"spreads": ["S05", ("S01", "S02")]}
    history = Market(tuple(leg[:260] for leg in market.legs), market.names, ())
    paper_portfolio(history, journal=journal, once=True, **options)
    result = paper_portfolio(market, journal=journal, once=True, **options)
    assert len(result.trades) > 3
    assert len(result.equity) < 400
    luck = result.luck(paths=4)
    assert luck.realized == result.to_dict(luck=0)["sharpe"]["annual"]["realized"]
    assert len(luck.surrogates) == 4


def test_spreads_that_came_and_went_in_the_warm_up_are_not_reported(journal):
    closes = ox.simulate_universe(instruments=12, bars=700, reverting=0.8, half_life=4, seed=1)
    options, shown = books()["chosen"][1] | {"journal": journal, "once": True}, []
    paper_portfolio(closes[:640], **options).to_dict(luck=0)
    result = paper_portfolio(closes, on_bar=shown.append, **options)
    assert 0 < len(result.spreads) < len(read_desk(journal)[1].book.spreads)
    assert result.spreads["chosen"].notna().all()
    assert result.trades["spread"].tolist() == [name for now in shown for name in now.exits] != []


def test_a_watcher_sees_every_fill_and_exit(journal):
    shown = []
    result = paper_portfolio(CLOSES, journal=journal, on_bar=shown.append, **OPTIONS)
    assert [fill.size for now in shown for fill in now.fills] == result.fills["size"].tolist()
    assert [name for now in shown for name in now.exits] == result.trades["spread"].tolist()


def test_a_slow_instrument_is_waited_for(steady, journal):
    answers = (each for i in range(50, 90, 2) for each in (None, None, CLOSES["CCC"][i : i + 2]))
    slow = Scripted(CLOSES["CCC"][:50], *answers, name="CCC")
    assert_same_book(paper_portfolio(sources(CCC=slow), journal=journal, **OPTIONS), steady)


@pytest.mark.parametrize("silence", [None, Outage("down", 60.0), ox.DataError("delisted")])
def test_a_dead_instrument_does_not_hold_up_the_rest(silence, journal, recwarn):
    dead = Scripted(CLOSES["CCC"][:50], *[silence] * 100_000, name="CCC")
    result = trade_until(
        lambda now: now.bars == 90,
        sources(CCC=dead),
        run=paper_portfolio,
        journal=journal,
        wait=0.05,
        **OPTIONS,
    )
    closes = recorded(result)
    assert closes["AAA"].equals(CLOSES["AAA"][closes.index[0] :])
    assert closes["CCC"].last_valid_index() == CLOSES.index[49]
    assert set(result.fills["instrument"]) == {"AAA", "BBB"}


def test_a_leg_that_fails_at_the_first_start_begins_no_journal(journal):
    unknown = Scripted(ox.DataError("no symbol CCC"), name="CCC")
    with pytest.raises(ox.DataError, match="no symbol CCC"):
        paper_portfolio(sources(CCC=unknown), journal=journal, **OPTIONS)
    assert not journal.exists()


def test_an_instrument_that_comes_back_loses_only_the_bars_that_went_on_without_it(journal):
    class Napping(Scripted):
        def fetch(self, after, history):
            if after is not None and not self.awake:
                return None
            return super().fetch(after, history)

    late = Napping(CLOSES["CCC"][:50], CLOSES["CCC"][50:], name="CCC")
    late.awake, others = False, {n: one_by_one(CLOSES[n], 50, n) for n in ("AAA", "BBB")}
    for source in others.values():
        source.interval = 1e-9  # each is asked in every round

    def wake(now):
        late.awake = now.bars >= 60

    with pytest.warns(ox.OUExitsWarning, match="CCC: skipped .* after the others had gone on"):
        result = paper_portfolio(
            sources(CCC=late, **others), journal=journal, wait=0.0, on_bar=wake, **OPTIONS
        )
    absent = recorded(result)["CCC"].isna()
    assert absent[CLOSES.index[50:60]].all()
    assert not absent[CLOSES.index[65:]].any()


def write(layout, path, end):
    closes = CLOSES[:end].rename_axis("date")
    if layout == "folder":
        path.mkdir(exist_ok=True)
        for name in closes:
            closes[name].rename("close").to_csv(path / f"{name}.csv")
    elif layout == "wide":
        closes.to_csv(path)
    else:
        long = closes.rename_axis(columns="symbol").stack().rename("close")
        (long if layout == "long" else long.sort_index(level="symbol")).to_csv(path)


@pytest.mark.parametrize("layout", ["folder", "wide", "long", "long by symbol"])
def test_files_that_grow_are_followed_through_a_restart(layout, steady, journal, tmp_path):
    path = tmp_path / ("prices" if layout == "folder" else "prices.csv")

    def grow(now):
        if not now.backlog and now.bars not in (60, 90):
            write(layout, path, now.bars + 2)
        return now.bars in (60, 90)

    for start in (50, 80):
        write(layout, path, start)
        followed = followed_universe(path, interval=1e-3)
        result = trade_until(grow, followed, run=paper_portfolio, journal=journal, **OPTIONS)
    assert_same_book(result, steady)


def test_the_symbols_of_one_exchange_share_its_clock_and_its_rate_limit(journal):
    pytest.importorskip("ccxt")
    symbols = [f"{coin}/USDT" for coin in CANDLES]
    with MockExchange(minute=2500) as server:
        many = Exchange.many(server.client("binance"), symbols, interval=1e-3)
        result = paper_portfolio(many, symbols, journal=journal, settings=BUSY, once=True)
        assert sum(path.endswith("/time") for path, _ in server.requests) == 1
        assert recorded(result)["ETH/USDT"].iloc[-1] == CANDLES["ETH"][2499][3]

        server.any_faults.append("418")
        with pytest.raises(Outage):
            many[0].fetch(None, 5)
        asked = len(server.requests)
        with pytest.raises(Outage, match="rate limit") as waiting:
            many[1].fetch(None, 5)
        assert (len(server.requests), round(waiting.value.retry_after, -1)) == (asked, 120)


def test_a_portfolio_resumes_only_as_itself(journal):
    paper_portfolio(CLOSES[:60], journal=journal, **OPTIONS)
    with pytest.raises(JournalError, match="spreads was"):
        paper_portfolio(CLOSES, ["AAA"], journal=journal, settings=BUSY)
    with pytest.raises(JournalError, match="instruments was"):
        paper_portfolio(CLOSES, journal=journal, instruments={"AAA": {"fee": 1.0}}, **OPTIONS)
    with pytest.raises(JournalError, match="a replay of a portfolio of AAA"):
        paper_trade(CLOSES["AAA"], journal=journal, settings=BUSY)
    with pytest.raises(JournalError, match="another series"):
        paper_portfolio(CLOSES.set_axis(["BBB", "CCC", "AAA"], axis=1), journal=journal, **OPTIONS)
    turned = {"spreads": OPTIONS["spreads"][::-1], "settings": BUSY}
    result = paper_portfolio(CLOSES.iloc[:, ::-1], journal=journal, **turned)
    assert_same_book(result, ox.portfolio(CLOSES, **OPTIONS))
