"""The limits on a book's risk, judged from its positions and fills."""

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from tests.book.books import universe

NAMED = {"spreads": list("ABCDE"), "preset": "classic", "window": 60, "entry": 0.5, "risk": 0.2}
NAMED |= {"max_pvalue": 1.0, "max_exposure": 50}


def at_the_signal(book, closes):
    """What is held after each fill, valued at the close before as shares of that equity."""
    return book.positions.mul(closes.shift()).div(book.equity.shift(), axis=0).fillna(0.0)


@pytest.fixture(scope="module")
def frames():
    return universe(5, 500, seed=1)


@pytest.fixture(scope="module")
def closes(frames):
    return pd.DataFrame({name: frame["close"] for name, frame in frames.items()})


def test_the_defaults_suit_a_margin_account():
    prices = ox.simulate_universe(50, 900, half_life=5)
    book = ox.portfolio(prices, commission=0.0003)
    held = at_the_signal(book, prices).abs()
    assert 1.2 < held.sum(axis=1).max() <= 2.0
    entries = book.trades.groupby("entry_time")["spread"].agg("/".join).str.split("/")
    added = held.where(book.positions.abs().diff() > 0)
    largest = [added.loc[time, legs].max() for time, legs in entries.items()]
    assert np.nanquantile(largest, 0.99) <= 0.1 + 1e-9  # an exit can unmask what has since grown
    assert np.nanmax(largest) < 0.11


def test_one_instrument(frames, closes):
    book = ox.portfolio(frames, **NAMED, max_position=0.3)
    added = at_the_signal(book, closes).abs()[book.positions.abs().diff() > 0]
    assert added.max().max() == pytest.approx(0.3)


def test_net_exposure(frames, closes):
    book = ox.portfolio(frames, **NAMED, max_net_exposure=0.4, sides="long")
    entered = (book.positions.diff() > 0).any(axis=1)
    assert at_the_signal(book, closes).sum(axis=1)[entered].max() == pytest.approx(0.4)


@pytest.mark.parametrize("lot", [0, 1])
@pytest.mark.parametrize("engine", ["fast", "backtrader"])
def test_no_order_exceeds_its_share_of_volume_even_when_that_dries_up(frames, lot, engine):
    volume = pd.Series(np.where(np.arange(500) % 100 < 50, 20_000.0, 500.0), frames["A"].index)
    thin = {name: frames[name].assign(volume=volume) for name in "ABC"}
    slow = {"spreads": [("A", "B"), ("A", "C")], "rule": "fixed", "take": 20, "horizon_bars": 40}
    slow |= {"max_loss": 4, "max_participation": 0.01, "lot_size": lot}
    book = ox.portfolio(thin, **NAMED | slow, engine=engine)
    fills = book.fills
    shares = fills["size"].abs() / volume.rolling(20).mean().shift()[fills["time"]].to_numpy()
    assert 0.0099 < shares.max() <= 0.01 + 1e-9 + lot / 500  # each spread sends at least a lot
    assert fills["time"].nunique() > 3 * len(book.trades) > 15
    assert not lot or (fills["size"] % 1 == 0).all()


def test_a_volatility_target_is_met_where_no_other_limit_binds():
    prices = ox.simulate_universe(20, 1500, half_life=5)
    returns = ox.portfolio(prices, commission=0.0003, target_volatility=0.02).returns[500:]
    assert returns.std() * np.sqrt(261) == pytest.approx(0.02, rel=0.25)


def test_named_spreads_keep_under_a_volatility_target(frames):
    def volatility(**limit):
        return ox.portfolio(frames, **NAMED, **limit).returns[100:].std() * np.sqrt(261)

    assert 0.02 < volatility(target_volatility=0.05) < 0.055 < 0.5 < volatility()


def test_limits_that_do_not_bind_leave_a_backtest_as_it_was(frames):
    wide = {
        "max_net_exposure": 9,
        "max_position": 9,
        "max_participation": 1,
        "target_volatility": 3,
    }
    plain = ox.backtest(frames["A"], frames["B"], window=60, engine="fast")
    limited = ox.backtest(frames["A"], frames["B"], window=60, engine="fast", **wide)
    assert len(plain.trades) > 3
    pd.testing.assert_frame_equal(limited.trades, plain.trades)
