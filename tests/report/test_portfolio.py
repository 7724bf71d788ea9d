"""A portfolio's report: overlapping trades, correlated spreads, and instruments that end."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.marketdata import load_universe
from ou_exits.report.figures.surrogates import surrogates
from ou_exits.stats.intervals import effective_trades
from tests.report.test_html import MARKUP, drawn, needs_browser
from tests.worlds import pair

CLASSIC = {"preset": "classic", "commission": 0.0005}


def reverting(seed, bars=1500):
    return ox.simulate(bars, half_life=5, seed=seed)["close"]


@pytest.fixture(scope="module")
def universe():
    """A pair, a late listing with a hostile name, and one that ends while it is held."""
    a, b = pair(1500, seed=1)
    ending = reverting(3)
    held = ox.backtest(ending, engine="fast").trades.query("bars_held > 3").entry_time.iloc[-3]
    return pd.DataFrame({"A": a, "B": b, MARKUP: reverting(2)[300:], "END": ending[:held]})


@pytest.fixture(scope="module")
def book(universe):
    return ox.portfolio(universe, [("A", "B"), (MARKUP,), "END"], max_exposure=10, **CLASSIC)


@pytest.fixture(scope="module")
def figures(book):
    return book.to_dict(luck=19)


def test_json_has_a_backtests_keys_and_the_spreads(book, figures, result):
    assert json.loads(json.dumps(figures, allow_nan=False)) == figures
    assert set(figures) > {*result.to_dict(luck=0), "spreads"}
    assert figures["edge"] == "shown"
    assert book.spreads.pnl.sum() == pytest.approx(book.equity.iloc[-1] - 1e5)
    for name, trades in book.trades.groupby("spread"):
        row = book.spreads.loc[name]
        assert row.trades == len(trades)
        assert row.realized == pytest.approx(trades.pnl_scaled.mean() / trades.pnl_scaled.std())
    assert not re.search(r"\b(nan|None|inf)\b", book.summary(luck=19))


def test_the_books_figures_follow_from_its_positions_and_fills(universe, book, figures):
    shown, since = figures["book"], slice(figures["book"]["first_trade"], None)
    value = (book.positions * universe.ffill()).div(book.equity, axis=0)[since]
    assert shown["gross_exposure"] == pytest.approx(value.abs().sum(axis=1).mean())
    assert shown["max_net_exposure"] == pytest.approx(value.sum(axis=1).abs().max())
    fills, years = book.fills, len(value) / figures["data"]["bars_per_year"]
    traded = (fills["size"] * fills.price).abs() / book.equity[fills.time].to_numpy()
    assert shown["turnover"] == pytest.approx(traded.sum() / years)
    market = (universe / universe.shift() - 1).mean(axis=1)[since]
    assert shown["beta"] == pytest.approx(np.polyfit(market, book.returns[since], 1)[0])
    in_market = book.positions[:-1].any(axis=1).mean()
    assert figures["performance"]["time_in_market"] == pytest.approx(in_market)
    for year, row in figures["years"].items():
        assert row["return"] == pytest.approx(book.yearly_returns[year])


def test_a_write_off_and_survivorship_are_told(universe, book, figures):
    assert [row["instrument"] for row in figures["write_offs"]] == ["END"]
    assert "1 holding written off" in book.summary(luck=0)
    assert "Survivorship" not in book.summary(luck=0)
    assert "Survivorship" in ox.portfolio(universe, [("A", "B")], **CLASSIC).summary(luck=0)


def test_an_instrument_padded_with_no_volume_is_no_survivor(bars):
    padded = bars.assign(volume=np.arange(len(bars)) < len(bars) - 30).astype(float)
    book = ox.portfolio({"A": bars, "B": padded}, ["A", "B"], **CLASSIC)
    assert not book.to_dict(luck=0)["book"]["survivors_only"]


def test_a_book_of_one_has_the_backtests_figures(bars, result):
    alone = ox.portfolio(bars[["close"]].set_axis(["X"], axis=1), ["X"], **CLASSIC).to_dict(luck=9)
    single = result.to_dict(luck=9)
    for key in ("sharpe", "exits", "bridge", "luck", "performance", "stats", "checks"):
        assert alone[key] == single[key]


@pytest.mark.parametrize(("seeds", "gain"), [((1, 1, 1, 1), 1.0), ((1, 2, 3, 4), 2.0)])
def test_copies_of_a_spread_are_one_risk_and_independent_spreads_many(seeds, gain):
    prices = pd.DataFrame({f"S{n}": reverting(seed, 3000) for n, seed in enumerate(seeds)})
    books = (
        ox.portfolio(prices, list(names), risk=0.001, **CLASSIC).sharpe.forecast["annual"]
        for names in (prices, *([name] for name in prices))
    )
    assert next(books) == pytest.approx(gain * np.mean(list(books)), rel=0.1)


def test_trades_that_end_alike_count_as_fewer():
    stopped = (np.random.default_rng(0).random(400) < 0.3) * 1.0
    assert effective_trades(stopped) > 200
    assert 200 < effective_trades(np.repeat(stopped, 10)) < 800


def test_surrogates_keep_absences_volumes_and_correlation(universe):
    market = load_universe(universe)
    made = next(surrogates(market, True, seed=0))
    moves = []
    for each in (market, made):
        moves.append(pd.concat([np.log(leg.close).diff() for leg in each.legs], axis=1))
    for real, leg in zip(market.legs, made.legs, strict=True):
        assert leg.close.isna().equals(real.close.isna())
        np.testing.assert_array_equal(leg.volume, real.volume)
    np.testing.assert_allclose(*(each.fillna(0).T.values @ each.fillna(0).values for each in moves))


def test_an_unasked_test_of_luck_stops_once_it_has_failed():
    stopped = []
    for seed in range(3):
        walks = ox.simulate_universe(4, 800, reverting=0.0, seed=seed)
        book = ox.portfolio(walks, list(walks), max_pvalue=1.0, **CLASSIC)
        early, whole = book.to_dict()["luck"], book.luck(99)
        assert (early["pvalue"] > 0.05) == (whole.pvalue > 0.05)
        stopped.append(early["paths"] < 99)
    assert any(stopped)


@needs_browser
def test_chromium_opens_a_spread(book, tmp_path):
    page = book.to_html(luck=19).replace("<details>", "<details open>")
    main = drawn(page, tmp_path)
    assert "<img" not in main
    assert main.count("<summary>") == len(book.spreads) + 2
