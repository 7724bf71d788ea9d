"""What holds of every book."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.trading.records import DELISTED
from tests.book.books import random_book
from tests.release.cases import random_case

pytestmark = pytest.mark.filterwarnings("ignore::ou_exits.OUExitsWarning")
seeds = pytest.mark.parametrize("seed", range(24))


@cache
def traded(seed):
    frames, keywords = random_book(seed)
    return frames, keywords, ox.portfolio(frames, **keywords)


def test_the_random_books_reach_what_is_rare():
    books = [traded(seed)[2] for seed in range(24)]
    trades = pd.concat([book.trades for book in books])
    assert {"take", "stop", "horizon", "delisted"} <= set(trades["exit_reason"])
    assert {1, 2, 3, 8} <= set(trades["spread"].str.count("/") + 1)
    assert any(book.fills["written_off"].any() for book in books)
    assert any(book.to_dict(luck=0)["blocked"]["room"] for book in books)


@seeds
def test_the_engines_agree(seed):
    frames, keywords, fast = traded(seed)
    slow = ox.portfolio(frames, engine="backtrader", **keywords)
    pd.testing.assert_frame_equal(slow.fills, fast.fills, rtol=1e-9, atol=1e-8)
    pd.testing.assert_frame_equal(slow.trades, fast.trades, rtol=1e-9, atol=1e-8)
    pd.testing.assert_series_equal(slow.equity, fast.equity, rtol=1e-9)


@seeds
def test_the_spreads_pnl_adds_up_to_the_accounts(seed):
    book = traded(seed)[2]
    still_open = book._run.open_trades
    total = book.trades["pnl"].sum() + (still_open["gross"] - still_open["costs"]).sum()
    assert book.equity.iloc[-1] - 100_000 == pytest.approx(total, abs=1e-6)


@seeds
def test_equity_follows_from_fills_and_prices(seed):
    frames, keywords, _ = traded(seed)
    book = ox.portfolio(frames, **keywords | {"financing": 0, "borrow": 0})
    equity = pd.Series(100_000.0, book.equity.index)
    for name, fills in book.fills.groupby("instrument"):
        terms = keywords["instruments"].get(name)
        multiplier = (terms and terms.multiplier) or 1.0
        paid = fills["size"] * fills["price"] * multiplier + fills["costs"]
        held, spent = (
            each.groupby(fills["time"]).sum().reindex(equity.index, fill_value=0.0).cumsum()
            for each in (fills["size"], paid)
        )
        closes = frames[name]["close"].reindex(equity.index).ffill().fillna(0.0)
        equity += held * closes * multiplier - spent
        assert book.positions[name].tolist() == pytest.approx(held.tolist(), abs=1e-6)
    assert book.equity.tolist() == pytest.approx(equity.tolist(), rel=1e-9)


@seeds
def test_orders_fill_only_where_every_leg_traded(seed):
    frames, _, book = traded(seed)
    for fill in book.fills.query("not written_off").itertuples():
        assert frames[fill.instrument].loc[fill.time, "volume"] > 0
    for trade in book.trades.query("exit_reason != 'delisted'").itertuples():
        for leg in trade.spread.split("/"):
            volumes = frames[leg[0]].loc[[trade.entry_time, trade.exit_time], "volume"]
            assert (volumes > 0).all()


@seeds
def test_cutting_off_the_future_changes_nothing_earlier(seed):
    frames, keywords, whole = traded(seed)
    cut = whole.equity.index[np.random.default_rng(seed).integers(150, len(whole.equity))]
    part = ox.portfolio({name: frame[:cut] for name, frame in frames.items()}, **keywords)
    assert part.equity.tolist() == whole.equity[:cut].tolist()
    assert part.fills.to_numpy().tolist() == whole.fills.query("time <= @cut").to_numpy().tolist()


@seeds
def test_the_order_of_spreads_and_instruments_changes_nothing(seed):
    frames, keywords, book = traded(seed)
    spreads = [
        dict(reversed(each.items())) if isinstance(each, dict) else each
        for each in reversed(keywords["spreads"])
    ]
    again = ox.portfolio(dict(reversed(frames.items())), **keywords | {"spreads": spreads})
    pd.testing.assert_frame_equal(again.fills, book.fills, check_exact=True)
    pd.testing.assert_frame_equal(again.trades, book.trades, check_exact=True)


@seeds
def test_no_signal_takes_the_book_past_its_exposure(seed):
    frames, keywords, book = traded(seed)
    run, names = book._run, book._run.market.names
    closes = pd.DataFrame({name: frames[name]["close"] for name in names}).ffill().to_numpy()

    def gross(bar, which):
        whole = run.trades["reason"] != DELISTED  # such a trade's legs may leave one by one
        legs = run.legs[which & whole & (bar < run.trades["exit_bar"])].ravel()
        value = closes[bar, legs["instrument"]] * run.terms["multiplier"][legs["instrument"]]
        sides = [np.maximum(side * legs["size"] * np.nan_to_num(value), 0) for side in (1, -1)]
        return np.maximum(*(np.bincount(legs["instrument"], each) for each in sides)).sum()

    signals = run.trades["signal_bar"]
    for bar in np.unique(signals):  # prices alone may already have carried it past
        most = max(keywords["max_exposure"] * run.equity[bar], gross(bar, signals < bar))
        assert gross(bar, signals <= bar) <= most * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_a_book_of_one_is_a_backtest(seed):
    legs, settings = random_case(seed)
    frames = dict(zip("BA", legs, strict=False))
    single = ox.backtest(*legs, settings=settings, engine="fast")
    book = ox.portfolio(frames, [tuple(frames)], settings=settings, preset="classic")
    trades = book.trades[single.trades.columns]
    pd.testing.assert_frame_equal(trades, single.trades, rtol=1e-9, atol=1e-8)
    assert book.equity[single.equity.index].tolist() == pytest.approx(single.equity.tolist(), 1e-9)


def test_a_log_that_fills_up_loses_nothing(monkeypatch):
    frames, keywords, book = traded(1)
    monkeypatch.setattr("ou_exits.book.book._LOG", 0)
    cramped = ox.portfolio(frames, **keywords)
    assert len(book.trades) > 4 * len(book.spreads)
    pd.testing.assert_frame_equal(cramped.trades, book.trades)
    pd.testing.assert_frame_equal(cramped.fills, book.fills)
