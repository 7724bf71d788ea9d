"""Journals of every released format open and resume whole.

A fixture's facts are what the release that wrote it recorded, and went on to do.
"""

import dataclasses
import json
import os
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.paper import JournalError, paper_status, paper_trade
from ou_exits.paper.journal import format_1
from ou_exits.paper.journal.schema import FORMAT_VERSION
from tests.paper.fixtures import FIRST, SECOND, SECOND_RUNS, second_journal, second_prices
from tests.paper.helpers import Scripted, edit_document, rows

CASES = sorted(path.name for path in FIRST.iterdir() if path.is_dir())
# What a trade that begins after the upgrade has otherwise, as it has in a backtest: a pair's price
# is that of the lots really held, and a bar outside the session does not score the forecast.
CORRECTED = {"pair_entering": ("entry_price", "exit_price"), "session": ("forecast_mean",)}


def copied(folder, tmp_path):
    journal = Path(shutil.copy(folder / "journal.db", tmp_path))
    return journal, json.loads((folder / "facts.json").read_text())


def recorded(journal):
    """Every column of format 1's bars and fills."""
    bars, fills = (rows(journal, f"SELECT * FROM {table}") for table in ("bars", "fills"))
    return [row[:19] for row in bars], [row[:8] for row in fills]


def test_the_first_journal_opens_and_resumes(tmp_path):
    journal, facts = copied(FIRST, tmp_path)
    before, untouched = paper_status(journal), journal.read_bytes()
    assert untouched == (FIRST / "journal.db").read_bytes()
    assert (len(before.equity), before.equity.iloc[-1]) == (facts["bars"], facts["equity"])
    assert before.trades[["exit_reason", "pnl"]].to_numpy().tolist() == facts["trades"]
    assert before.to_dict(luck=0)["open_position"]

    shown, prices = [], FIRST / "prices.csv"
    after = paper_trade(prices, journal=journal, settings=before.settings, on_bar=shown.append)
    position = dataclasses.asdict(shown[0].position)
    assert {name: position[name] for name in facts["position"]} == facts["position"]
    closes = ox.read_bars(prices)["close"]
    theta = ox.calibrate(closes, window=before.settings.window)["theta"][facts["bars"] :]
    assert [now.theta for now in shown[1:]] == pytest.approx(theta.tolist(), nan_ok=True)
    carried = after.trades.iloc[len(before.trades)]
    assert [carried["exit_reason"], carried["pnl"]] == pytest.approx(facts["open_trade_ends"])


@pytest.mark.parametrize("case", CASES)
def test_format_1_resumes_in_every_phase_as_its_own_release_did(case, tmp_path):
    journal, facts = copied(FIRST / case, tmp_path)
    before, (bars, fills) = paper_status(journal), recorded(journal)
    assert (len(before.trades), before.equity.iloc[-1]) == (facts["closed"], facts["equity"])
    legs, shown = sorted((FIRST / case).glob("*.csv")), []
    legs = [Scripted(ox.read_bars(legs[0]))] if case == "live" else legs
    after = paper_trade(*legs, journal=journal, settings=before.settings, on_bar=shown.append)

    assert rows(journal, "PRAGMA user_version") == [(FORMAT_VERSION,)]
    assert (recorded(journal)[0][: len(bars)], recorded(journal)[1][: len(fills)]) == (bars, fills)
    pd.testing.assert_frame_equal(after.trades[: facts["closed"]], before.trades, check_exact=True)
    assert (shown[0].bars, shown[0].decision) == (facts["bars"], facts["decision"])
    assert (shown[0].position is None) == (facts["position"] is None)
    for name in ("sizes", "entry_price", "stop_price", "pnl", "bars_left"):
        if facts["position"]:
            assert getattr(shown[0].position, name) == pytest.approx(facts["position"][name])
    columns = ["exit_reason", "pnl", "entry_price", "exit_price", "forecast_mean"]
    found, expected = after.trades[columns], pd.DataFrame(facts["trades"], columns=columns)
    begun = facts["closed"] + 1
    pd.testing.assert_frame_equal(found[:begun], expected[:begun], check_dtype=False)
    same = [name for name in columns if name not in CORRECTED.get(case, ())]
    pd.testing.assert_frame_equal(found[same], expected[same], check_dtype=False)
    assert after.equity.iloc[-1] == pytest.approx(facts["final_equity"], rel=1e-12)
    assert facts["blocked"].items() <= after.to_dict(luck=0)["blocked"].items()
    assert not rows(journal, "SELECT * FROM fills WHERE order_id = 0")


@pytest.mark.parametrize("name", SECOND_RUNS)
def test_format_2_opens_and_resumes(name, tmp_path):
    """If a stored record has gained a field, this fails until a migration supplies it."""
    journal, shown = second_journal(name, tmp_path), []
    facts = json.loads((SECOND / "facts.json").read_text())[name]
    before = paper_status(journal)
    assert (len(before.equity), before.equity.iloc[-1]) == (facts["bars"], facts["equity"])
    assert before.trades["pnl"].tolist() == facts["pnl"]
    after = SECOND_RUNS[name](second_prices(), journal=journal, on_bar=shown.append)
    held = {name: [each.stop_price, *each.sizes] for name, each in shown[0].positions.items()}
    assert held == facts["positions"]
    assert shown[1].equity == pytest.approx(facts["next_equity"], rel=1e-12)
    assert len(after.trades) > len(before.trades)
    pd.testing.assert_frame_equal(after.trades[: len(before.trades)], before.trades)


@pytest.mark.parametrize(
    "part, name", [("trade", "stop_price"), ("trader", "shut_side"), ("account", "holdings")]
)
def test_a_missing_field_is_refused_and_not_taken_for_zero(part, name, tmp_path):
    journal, _ = copied(FIRST, tmp_path)
    settings = paper_status(journal).settings
    edit_document(journal, "state", lambda state: state[part].pop(name))
    before = journal.read_bytes()
    with pytest.raises(JournalError, match=f"lacks {name}"):
        paper_trade(FIRST / "prices.csv", journal=journal, settings=settings)
    assert journal.read_bytes() == before


def test_a_refused_run_leaves_the_old_format(tmp_path):
    journal, _ = copied(FIRST, tmp_path)
    with pytest.raises(JournalError, match="other settings"):
        paper_trade(FIRST / "prices.csv", journal=journal)
    assert journal.read_bytes() == (FIRST / "journal.db").read_bytes()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("step", ["PaperDesk", "insert_trade", "_restore_account"])
def test_a_killed_migration_loses_nothing(step, tmp_path):
    journal, facts = copied(FIRST, tmp_path)
    settings, everything = paper_status(journal).settings, "SELECT * FROM trades, window_steps"
    before = rows(journal, everything), recorded(journal)
    if (child := os.fork()) == 0:
        try:
            setattr(format_1, step, lambda *_: os.kill(os.getpid(), signal.SIGKILL))
            paper_trade(FIRST / "prices.csv", journal=journal, settings=settings)
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
    assert rows(journal, "PRAGMA user_version") == [(1,)]
    assert (rows(journal, everything), recorded(journal)) == before
    after = paper_trade(FIRST / "prices.csv", journal=journal, settings=settings)
    assert after.trades["pnl"][len(facts["trades"])] == pytest.approx(facts["open_trade_ends"][1])
