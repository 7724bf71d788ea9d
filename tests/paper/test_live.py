"""What a run makes of any source: warm-up, lateness, repeats, outages and pairs."""

import threading

import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.backtrader import OUStrategy
from ou_exits.paper import JournalError, Outage, paper_status, paper_trade
from ou_exits.paper.sources.polling import back_off
from tests.paper.helpers import (
    BUSY,
    Scripted,
    assert_identical,
    column,
    one_by_one,
    prices,
    trade_until,
)
from tests.worlds import pair

pytestmark = pytest.mark.filterwarnings("error::ou_exits.errors.OUExitsWarning")


def notes(result):
    return {note["kind"]: note["count"] for note in result.to_dict(luck=0)["data"]["notes"]}


def test_history_never_trades_even_when_a_restart_cuts_it(journal, tmp_path):
    bars = prices(240)
    assert (ox.backtest(bars[:200], settings=BUSY).trades["exit_time"] < bars.index[200]).any()
    unbroken = paper_trade(one_by_one(bars, 200), journal=tmp_path / "unbroken.db", settings=BUSY)
    assert column(tmp_path / "unbroken.db", "arrival") == ["warm_up"] * 200 + ["live"] * 40
    assert min(column(tmp_path / "unbroken.db", "bar", "orders")) >= 200
    assert len(unbroken.trades) > 0
    assert unbroken.equity.index[0] == bars.index[201 - BUSY.window]
    assert unbroken.luck(3).paths == 3
    assert (
        unbroken.trades["entry_price"].tolist()
        == bars["open"][unbroken.trades["entry_time"]].tolist()
    )

    trade_until(lambda now: now.bars == 90, one_by_one(bars, 200), journal=journal, settings=BUSY)
    resumed = paper_trade(Scripted(bars), journal=journal, settings=BUSY)
    assert column(journal, "arrival") == ["warm_up"] * 200 + ["late"] * 40
    assert_identical(resumed, unbroken)
    assert notes(resumed) == {"warm_up": 200, "late": 40}


def test_an_outage_is_waited_out_and_its_bars_are_late(journal):
    bars = prices(56)
    answers = (
        bars[:50],
        Outage("down"),
        OSError("no route"),
        bars[50:52],
        None,
        bars[52:53],
        bars[53:],
    )
    with pytest.warns(ox.OUExitsWarning, match="(down|no route). Trying again"):
        result = paper_trade(source := Scripted(*answers), journal=journal, settings=BUSY)
    assert column(journal, "arrival")[50:] == ["late", "late", "live", "late", "late", "live"]
    assert source.asked[:4] == [None, *[bars.index[49]] * 3]
    assert notes(result)["outage"] == 2


def test_back_off_doubles_to_a_bound_and_honours_the_server():
    assert [back_off(1.0, failures) for failures in (1, 2, 3, 6, 10_000)] == [2, 4, 8, 60, 60]
    assert back_off(1.0, 1, retry_after=120) == 120
    assert back_off(1.0, 1, retry_after=1e9) == 3600


def test_repeats_are_silent_and_changes_are_ignored_aloud(journal):
    bars = prices(54)
    answers = (
        bars[:50],
        bars[45:51],
        bars[50:51] + 1,
        bars[50:51] + 1,
        bars[52:53],
        bars[51:52],
        bars[53:],
    )
    with pytest.warns(ox.OUExitsWarning, match="changed or came out of order") as caught:
        paper_trade(Scripted(*answers), journal=journal, settings=BUSY)
    assert sum(each.category is ox.OUExitsWarning for each in caught) == 2
    assert column(journal, "close") == bars["close"].drop(bars.index[51]).tolist()


def test_a_silent_source_is_called_stale_once_for_each_silence(journal):
    bars = prices(52)
    source = Scripted(bars[:50], *[None] * 12, bars[50:51], *[None] * 12, bars[51:])
    source.interval, source.stale_after = 0.01, 0.1
    with pytest.warns(ox.OUExitsWarning, match="stale"):
        assert notes(paper_trade(source, journal=journal, settings=BUSY))["stale_feed"] == 2


def test_a_pair_waits_for_its_slower_leg_and_skips_lone_bars(journal, tmp_path):
    a, b = pair(130, seed=2)
    b = b.drop(b.index[[70, 71, 90]])
    slow = Scripted(
        b[:50], None, None, None, *(b[i : i + 4] for i in range(50, len(b), 4)), name="b"
    )
    with pytest.warns(ox.OUExitsWarning, match="a: skipped .* that the other leg lacks"):
        result = paper_trade(one_by_one(a, 52, "a"), slow, journal=journal, settings=BUSY)
    assert column(journal, "close") == a[b.index].tolist()
    assert column(journal, "close_b") == b.tolist()
    steady = one_by_one(a[b.index], 50, "a"), one_by_one(b, 50, "b")
    assert len(result.trades) > 2
    assert_identical(result, paper_trade(*steady, journal=tmp_path / "steady.db", settings=BUSY))


def test_resuming_checks_that_the_source_is_the_same(journal):
    bars, options = prices(90), {"journal": journal, "settings": BUSY}
    paper_trade(one_by_one(bars[:60], 55), **options)
    with pytest.raises(JournalError, match="live bars of scripted, not live bars of other"):
        paper_trade(Scripted(bars, name="other"), **options)
    with pytest.raises(JournalError, match="other prices for all of the last 10"):
        paper_trade(Scripted(prices(90, seed=2)), **options)
    with pytest.warns(ox.OUExitsWarning, match="cannot be caught up"):
        paper_trade(Scripted(bars[80:]), **options)
    assert len(column(journal, "bar")) == 70


def test_a_source_without_history_trades_like_a_backtest(journal):
    bars = prices(90).tz_localize("Europe/London")
    with pytest.warns(ox.OUExitsWarning, match="first estimate needs 40 more"):
        assert paper_trade(Scripted(None), journal=journal, settings=BUSY) is None
    with pytest.raises(JournalError, match="no bar yet"):
        paper_status(journal)
    result = paper_trade(Scripted(bars), journal=journal, settings=BUSY)
    assert_identical(result, ox.backtest(bars, settings=BUSY))


def test_a_resumed_run_shows_its_position_before_any_new_bar(journal):
    options, stop, shown = {"journal": journal, "settings": BUSY}, threading.Event(), []
    trade_until(lambda now: now.position, one_by_one(prices(), 50), **options)
    stop.set()
    paper_trade(Scripted(None), on_bar=shown.append, stop=stop, **options)
    assert [(now.arrival, now.position is not None) for now in shown] == [("resumed", True)]


@pytest.mark.parametrize(
    "legs, options, message",
    [
        (lambda: [Scripted([1.0, 2.0])], {}, "returned a list"),
        (lambda: [Scripted(None), prices()], {}, "Source of its own"),
        (lambda: [Scripted(None)], {"pace": 1.0}, "for replays"),
        (lambda: [prices()], {"pace": -1.0}, "seconds a bar"),
        (lambda: [Scripted(prices()["close"])], {"monitor": "intrabar"}, "closes only"),
        (lambda: [Scripted(prices()), Scripted(prices().tz_localize("UTC"))], {}, "time zone"),
        (lambda: [Scripted(pd.Series([1.0, 2.0]))], {}, "date"),
    ],
)
def test_mistakes_are_explained(legs, options, message, journal):
    with pytest.raises(ox.OUExitsError, match=message):
        paper_trade(*legs(), journal=journal, **options)
    assert not journal.exists()


def test_a_mistyped_year_does_not_block_the_bars_after_it(journal):
    bars = prices(60)
    typo = bars[50:51].set_axis([bars.index[50].replace(year=2200)])
    with pytest.warns(ox.OUExitsWarning, match="over a year ahead"):
        paper_trade(Scripted(bars[:50], typo, bars[50:]), journal=journal, settings=BUSY)
    assert len(column(journal, "time")) == 60


def test_a_subclass_that_closes_is_recorded_and_resumes(journal):
    class Impatient(OUStrategy):
        def next(self):
            super().next()
            if self.data.datetime.date().weekday() == 2:
                self.close()

    bars = prices(240)
    for end in (*range(100, 110), 240):
        paper = paper_trade(bars[:end], journal=journal, settings=BUSY, strategy=Impatient)
    assert_identical(paper, ox.backtest(bars, settings=BUSY, strategy=Impatient))
    assert "manual" in set(paper.trades["exit_reason"])
    assert len(column(journal, "bar", "fills")) // 2 == len(paper.trades)
