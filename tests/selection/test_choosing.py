"""A book that chooses its own spreads, from the outside."""

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.book import selection
from ou_exits.book.desk import latest_choice
from ou_exits.engine.runner import run_fast
from ou_exits.portfolios import open_portfolio
from ou_exits.selection.selector import ASIDE

COSTS = {"commission": 0.0003}


def opened(universe, groups=None, **changes):
    return open_portfolio(universe, ox.Settings(**COSTS | changes), groups=groups)


def run(universe, **changes):
    market, settings, mandate = opened(universe, **changes)
    return run_fast(market, settings, mandate=mandate)


def picked(ran, bar):
    return [ran.spreads[n].name for n in ran.picks["spread_id"][ran.picks["bar"] == bar]]


@pytest.fixture(scope="module")
def prices():
    """One instrument lists late, one ends, and a few bars are missing."""
    closes = ox.simulate_universe(16, 1400, half_life=4, sectors=2)
    closes.iloc[:500, 0] = closes.iloc[900:, 1] = closes.iloc[700:704, 2] = np.nan
    return closes


@pytest.fixture(scope="module")
def whole(prices):
    return run(prices)


@pytest.mark.parametrize("bars", [450, 630, 631, 905])
def test_cutting_off_the_future_changes_no_earlier_selection_or_fill(prices, whole, bars):
    cut = run(prices[:bars].dropna(axis=1, how="all"))

    def fills(ran):
        table = pd.DataFrame(ran.fills[ran.fills["bar"] < bars])
        return table.assign(instrument=np.array(ran.market.names)[table["instrument"]])

    assert len(cut.fills) > 50
    pd.testing.assert_frame_equal(fills(cut), fills(whole))
    assert cut.equity == pytest.approx(whole.equity[:bars], rel=1e-12)
    assert cut.reviews.tobytes() == whole.reviews[whole.reviews["bar"] < bars].tobytes()
    assert all(picked(cut, bar) == picked(whole, bar) for bar in cut.reviews["bar"])


def test_the_latest_choice_is_the_one_that_would_be_traded(prices, whole):
    chosen = latest_choice(*opened(prices[:756]))
    assert [spread.name for spread in chosen.spreads] == picked(whole, 756) != []
    assert (np.diff(chosen.sharpe) <= 0).all()


def test_it_finds_what_reverts_and_earns_about_its_forecast():
    universe = ox.simulate_universe(30, 2000)
    book = ox.portfolio(universe, **COSTS)
    figures = book.to_dict(luck=0)["book"]
    assert figures["sharpe"] > 3
    assert figures["forecast"] == pytest.approx(figures["sharpe"], rel=0.25)
    first_legs = book.trades["spread"].str.split("/").str[0]
    assert first_legs.isin(universe.attrs["reverting"]).mean() > 0.75


def test_every_trade_has_a_take_a_stop_and_a_horizon(whole):
    trades = whole.trades
    assert np.isfinite([trades["take"], trades["stop"], trades["horizon"]]).all()
    assert (trades["take"] > trades["cost"]).all()


def test_a_selection_closes_no_trade_and_a_dropped_spread_enters_no_more(whole):
    trades, picks, bars = whole.trades, whole.picks, whole.reviews["bar"]
    allowed = set(zip(picks["bar"].tolist(), picks["spread_id"].tolist(), strict=True))
    period = trades["signal_bar"] // 126 * 126
    assert set(zip(period.tolist(), trades["spread_id"].tolist(), strict=True)) <= allowed
    stayed = {True: [], False: []}
    for bar in bars:
        for trade in trades[(trades["entry_bar"] < bar) & (bar <= trades["exit_bar"])]:
            stayed[(bar, trade["spread_id"]) in allowed].append(trade["exit_bar"] > bar + 1)
    assert np.mean(stayed[True]) > 0.5
    assert np.mean(stayed[False]) > 0.5


def test_groups_confine_the_legs(prices):
    groups = {name: n % 3 for n, name in enumerate(prices)}
    spreads = run(prices, groups=groups).spreads
    assert max(len(spread.legs) for spread in spreads) > 2
    assert all(len({groups[leg] for leg in each.name.split("/")}) == 1 for each in spreads)


def noisy_closes():
    """Walks whose closes bounce, and whose opens do not: reversion that no fill can reach."""
    walks, rng = ox.simulate_universe(16, 1000, reverting=0), np.random.default_rng(0)
    frames = {}
    for name, walk in walks.items():
        bars = pd.DataFrame({"open": walk, "close": walk * rng.normal(1, 0.01, len(walk))})
        frames[name] = bars.assign(high=bars.max(axis=1), low=bars.min(axis=1))
    return frames


@pytest.mark.parametrize(
    ("universe", "changes", "reason"),
    [
        (lambda: ox.simulate_universe(16, 1000, reverting=0), {}, "evidence"),
        (noisy_closes, {}, "evidence"),
        (lambda: ox.simulate_universe(16, 1000, half_life=4), {"commission": 0.02}, "costs"),
        (lambda: ox.simulate_universe(16, 1000, half_life=4), {"borrow": 5.0}, "costs"),
        (lambda: ox.simulate_universe(16, 200, half_life=4), {}, "history"),
    ],
)
def test_it_stands_aside_for_a_reason(universe, changes, reason):
    ran = run(universe(), **changes)
    assert not len(ran.fills)
    assert ASIDE[ran.reviews["aside"][-1]] == reason


def test_a_book_that_is_flat_by_the_close_learns_nothing_from_overnight():
    """Each day's second bar is off, and only the next day's first puts it right."""
    walks = ox.simulate_universe(16, 1600, reverting=0, freq="6h")
    errors = np.random.default_rng(0).normal(0, 0.03, (400, 1, 16)) * np.c_[[0, 1, 1, 1]]
    prices, session = walks * np.exp(errors.reshape(1600, 16)), {"session": "00:00-23:00"}
    assert run(prices, **session, flat_by_close=False).reviews["trust"].any()
    assert not run(prices, **session, flat_by_close=True).reviews["trust"].any()


def test_prices_that_reach_zero_are_traded_without_logarithms(prices):
    with pytest.warns(ox.OUExitsWarning, match="not their logarithms"):
        ran = run(prices - 100, commission=0.0, fee=0.01)
    assert ran.equity[-1] > ran.equity[0]


def test_progress_runs_to_the_end(prices):
    told = []
    ox.portfolio(prices[:300], progress=lambda *counts: told.append(counts))
    assert told == [(126, 300), (252, 300), (300, 300)]


def test_a_universe_that_is_too_large_is_refused_before_its_files_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr(selection, "MAX_INSTRUMENTS", 3)
    for name in "ABCD":
        (tmp_path / f"{name}.csv").write_text("no prices")
    with pytest.raises(ox.DataError, match=r"4 instruments.*at most 3"):
        ox.portfolio(tmp_path)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"reselect": 800}, "would skip bars"),
        ({"hedge": 1.0}, "name the spreads"),
        ({"spreads": ["S05"], "groups": {"S05": "a"}}, "Leave out the groups"),
    ],
)
def test_settings_that_cannot_hold_are_named(prices, keywords, message):
    with pytest.raises(ox.SettingsError, match=message):
        ox.portfolio(prices[:50], **keywords)
