"""The report of a book that chooses its spreads."""

import copy
import json

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.report.figures.luck import Luck
from ou_exits.report.text.selection import selection_section


@pytest.fixture(scope="module")
def universe():
    return ox.simulate_universe(12, 1300, reverting=0.8, half_life=6, sectors=2)


@pytest.fixture(scope="module")
def book(universe):
    return ox.portfolio(universe, commission=0.0003)


@pytest.fixture(scope="module")
def figures(book):
    return book.to_dict(luck=19)


def test_a_spread_signals_only_between_its_dates(book, figures):
    spreads, signals = book.spreads, book.trades.groupby("spread").signal_time
    traded = spreads[spreads.trades > 0]
    assert (traded.chosen <= signals.min()).all()
    assert not (signals.max() >= traded.dropped).any()
    reviews = figures["selection"]["reviews"]
    assert {*spreads.chosen, *spreads.dropped.dropna()} <= {
        pd.Timestamp(r["time"]) for r in reviews
    }
    assert 0 < spreads.dropped.isna().sum() == reviews[-1]["chosen"] < len(spreads)
    assert (spreads.legs.map(len) == 1).equals(spreads.kind == "single")


def test_the_test_of_luck_chooses_again_and_finds_nothing(book, figures):
    assert figures["edge"] == "shown"
    assert np.count_nonzero(book.luck(19).surrogates) <= 2
    assert "choosing their spreads anew" in figures["luck"]["note"]
    assert json.loads(json.dumps(figures, allow_nan=False)) == figures


def test_the_books_interval_leaves_out_the_wait_for_its_first_trade(book, figures):
    shown, whole = figures["book"], figures["sharpe"]["annual"]
    returns = book.returns[shown["first_trade"] :]
    sharpe = returns.mean() / returns.std() * figures["data"]["bars_per_year"] ** 0.5
    assert [shown["sharpe"], (shown["low"] + shown["high"]) / 2] == pytest.approx([sharpe] * 2)
    assert shown["sharpe"] > whole["realized"]


def test_the_model_of_a_mean_that_moves_is_near_its_simulation(book):
    """The solver's formulas, against paths on bars with neither delay nor costs."""
    model, simulated = book.bridge.sharpe[["before_costs", "bars"]]
    assert simulated == pytest.approx(model, rel=0.35)


def test_beating_paths_that_never_trade_is_not_enough():
    idle, losing = (Luck(0.05, 19, 0, 0.1, np.full(19, score)) for score in (0.0, -0.1))
    unclear = []
    for seed in range(6):
        prices = ox.simulate(3000, half_life=60, seed=seed)
        weak = ox.backtest(prices, engine="fast", max_pvalue=1.0, entry=0.5, fee=0.01)
        unclear.append(weak.sharpe.low["annual"] < 0)
        assert ("interval includes zero" in weak.to_dict(luck=idle)["verdict"]) == unclear[-1]
        assert "imprecise" not in weak.to_dict(luck=losing)["caveats"]
    assert any(unclear)


@pytest.mark.parametrize(
    ("bars", "reverting", "commission", "reason", "words"),
    [
        (100, 0.8, 0.0003, None, "too few past bars"),
        (200, 0.8, 0.0003, "history", "too few past bars"),
        (800, 0.0, 0.0003, "evidence", "by more than chance (the best t statistic"),
        (1300, 0.8, 0.05, "costs", "too little to pay their costs"),
    ],
)
def test_a_book_that_stands_aside_says_why(bars, reverting, commission, reason, words):
    prices = ox.simulate_universe(12, bars, reverting=reverting, half_life=6, sectors=2)
    book = ox.portfolio(prices, commission=commission)
    figures = book.to_dict()
    assert figures["verdict"].startswith("No trades: the book stood aside")
    assert words in figures["verdict"]
    assert reason is None or figures["selection"]["stood_aside"][reason]
    assert (figures["edge"], figures["spreads"]) == ("none", [])
    assert book.spreads.empty
    assert all("How the book chose" in text for text in (book.summary(), book.to_html()))


def test_a_book_that_has_stopped_says_since_when(figures):
    figures = copy.deepcopy(figures)
    last = figures["selection"]["reviews"][-1]
    last |= {"chosen": 0, "aside": "costs"}
    assert f"stood aside since {last['time'][:10]}" in " ".join(selection_section(figures).notes)


def test_survivorship_is_in_every_form(book, figures):
    forms = figures["warnings"][0], book.summary(luck=0), book.to_html(luck=0), book._repr_html_()
    assert all("Survivorship bias" in text for text in forms)
