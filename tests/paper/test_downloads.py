"""A download each day, from a vendor who rewrites adjusted history at each dividend and split."""

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.paper import FollowedFile, paper_portfolio, paper_trade
from ou_exits.paper.sources.basis import Basis
from tests.paper.helpers import BUSY, Scripted, column, prices, trade_until

pytestmark = pytest.mark.filterwarnings("ignore::ou_exits.errors.OUExitsWarning")
WORTH = {name * 3: prices(100, seed=n) for n, name in enumerate("ABC")}  # dividends reinvested
SETTINGS = BUSY.replace(fee=0.01)
EVENTS = {"AAA": {64: 0.98, 77: 0.5}, "BBB": {65: 4.0, 70: 0.99}, "CCC": {}}
SPLITS = [("AAA", 77), ("BBB", 65)]


def download(name, days):
    """Quoted bars and an adjusted close that equals the close on the last day."""
    steps = pd.Series(EVENTS[name], dtype=float).reindex(range(days), fill_value=1.0)
    share = steps.cumprod().to_numpy()
    worth = WORTH[name][["open", "high", "low", "close"]][:days]
    return worth.mul(share, axis=0).assign(adj_close=worth["close"] * share[-1])


def save(folder, days, names=tuple(WORTH)):
    for name in names:
        download(name, days).to_csv(folder / f"{name}.csv")
    return folder


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "prices").mkdir()
    return tmp_path / "prices"


@pytest.mark.parametrize("logs", [False, True])
def test_positions_are_carried_across_splits_and_dividends(logs, folder, journal):
    options = {"spreads": [*WORTH, ("AAA", "BBB")], "settings": SETTINGS, "log_prices": logs}
    shown = []
    for days in (60, 65, 66, 70, 71, 77, 78, 100):
        result = paper_portfolio(
            save(folder, days), journal=journal, on_bar=shown.append, **options
        )
        assert shown[-1].closes == pytest.approx(
            [download(n, days)["close"].iloc[-1] for n in WORTH]
        )
    expected = ox.portfolio(folder, **options)
    assert all(expected.positions[name].iloc[day - 1 : day + 1].all() for name, day in SPLITS)
    for table in ("fills", "positions", "trades"):
        found, wanted = getattr(result, table), getattr(expected, table)
        pd.testing.assert_frame_equal(found, wanted, check_freq=False, rtol=1e-7)
    assert result.equity.to_numpy() == pytest.approx(expected.equity.to_numpy(), rel=1e-9)
    leg = result._run.market.legs[0]
    quoted = download("AAA", 100)["close"]
    assert (leg["close"] * leg["quote_ratio"]).tolist() == pytest.approx(quoted.tolist())


def test_one_instrument_goes_on_too_replayed_or_followed(folder, journal, tmp_path):
    path = folder / "AAA.csv"
    for days in (60, 66, 100):
        save(folder, days)
        replayed = paper_trade(path, journal=journal, settings=SETTINGS)
    expected = ox.backtest(path, settings=SETTINGS, engine="fast")
    assert replayed.equity.tolist() == pytest.approx(expected.equity.tolist(), rel=1e-9)

    def rewrite(now):
        if not now.backlog and now.bars != 70:
            save(folder, min(now.bars + 5, 100))
        return now.bars in (70, 100)

    for days in (60, 80):  # a dividend while it runs, and a split while it is down
        save(folder, days)
        followed = FollowedFile(path, interval=1e-3)
        trade_until(rewrite, followed, journal=tmp_path / "b.db", settings=SETTINGS)
    assert column(tmp_path / "b.db", "close") == pytest.approx(WORTH["AAA"]["close"].tolist())


@pytest.mark.parametrize("cut", [68, 71, 75, 76])
def test_a_rewritten_history_may_come_in_pieces(cut, journal):
    before, after = (WORTH["AAA"]["close"][:days] for days in (77, 80))
    paper_trade(Scripted(before, after[:cut] / 2, after[cut:] / 2), journal=journal)
    assert column(journal, "close") == pytest.approx(after.tolist())


def test_a_daily_run_carries_on_a_replay_from_a_download_of_recent_days(folder, journal):
    paper_trade(download("AAA", 70), journal=journal, settings=SETTINGS)
    result = paper_trade(download("AAA", 100)[50:], journal=journal, settings=SETTINGS, once=True)
    expected = ox.backtest(download("AAA", 100), settings=SETTINGS, engine="fast")
    pd.testing.assert_frame_equal(result.trades, expected.trades)


@pytest.mark.parametrize("logs", [False, True])
def test_fills_and_levels_are_shown_as_quoted(logs, folder, journal):
    options = {"settings": SETTINGS, "log_prices": logs, "lot_size": 1, "journal": journal}
    shown, quoted = [], download("AAA", 100)
    for days in (60, 100):
        paper_portfolio(save(folder, days), [("AAA", "BBB")], on_bar=shown.append, **options)
    held = [now for now in shown if now.positions]
    assert held
    for now in held:
        (position,) = now.positions.values()
        price, stop, _ = position.quotes
        assert price == pytest.approx(quoted["close"][now.time])
        move = np.log(stop / price) if logs else (stop / price - 1.0) * now.closes[0]
        assert move == pytest.approx(position.stop_price - position.price)
    for now in shown:
        for fill in now.fills:
            opening = download(fill.name, 100)["open"][now.time]
            assert fill.price * fill.quote_ratio == pytest.approx(opening)


def test_once_a_day_history_is_warm_up_and_a_failed_download_holds_up_nobody(folder, journal):
    options = {"spreads": list(WORTH), "settings": SETTINGS, "journal": journal, "once": True}
    paper_portfolio(save(folder, 55), **options)
    with pytest.warns(ox.OUExitsWarning, match="Finish the download"):
        paper_portfolio(save(folder, 56, ["CCC"]), **options)
    paper_portfolio(save(folder, 56), **options)
    with pytest.warns(ox.OUExitsWarning, match="No bar of .* for CCC"):
        paper_portfolio(save(folder, 57, ["AAA", "BBB"]), **options)
    with pytest.warns(ox.OUExitsWarning, match="Skipped the bar of .* for CCC"):
        paper_portfolio(save(folder, 57), **options)
    (folder / "CCC.csv").rename(folder / "DDD.csv")
    with pytest.warns(ox.OUExitsWarning, match="now lack CCC"):
        result = paper_portfolio(save(folder, 60, ["AAA", "BBB"]), **options)
    assert column(journal, "arrival") == ["warm_up"] * 54 + ["live"] * 3 + ["late"] * 2 + ["live"]
    assert min(column(journal, "bar", "orders")) >= 54
    absent = [int(leg["close"].isna().sum()) for leg in result._run.market.legs]
    assert absent == [0, 0, 4]


def test_an_adjustment_is_told_from_a_correction_and_from_another_series():
    closes, same = WORTH["AAA"]["close"].to_numpy()[:10], Basis()
    assert same.refitted(closes, closes * (1 + 1e-7)) == same
    assert same.refitted(closes, np.append(closes[:-1], closes[-1] + 0.3)) == same
    assert same.refitted(closes, np.append(closes[:-1] * 0.99, closes[-1])) == same
    assert same.refitted(closes, (closes / 3).round(2)) == pytest.approx((3.0, 0.0), rel=2e-4)
    assert same.refitted(closes - 100, closes - 97.5) == pytest.approx((1.0, -2.5))
    assert same.refitted(closes, WORTH["BBB"]["close"].to_numpy()[:10]) is None
