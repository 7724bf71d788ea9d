"""Every refusal is clear, and loses nothing."""

import json
import shutil
import sqlite3
from pathlib import Path

import pytest

import ou_exits as ox
from ou_exits.paper import JournalError, paper_status, paper_trade
from ou_exits.paper.journal.opening import for_reading
from tests.paper.helpers import (
    BUSY,
    Scripted,
    assert_identical,
    contents,
    edit_document,
    prices,
    rows,
    trade_until,
)


@pytest.fixture(scope="module")
def half_done(tmp_path_factory):
    path = tmp_path_factory.mktemp("half") / "run.db"
    paper_trade(prices()[:200], journal=path, settings=BUSY)
    return path


@pytest.fixture
def journal(half_done, tmp_path):
    return Path(shutil.copy(half_done, tmp_path))


def assert_refused(journal, message, *legs, **changes):
    before = journal.read_bytes()
    with pytest.raises(JournalError, match=message):
        paper_trade(*legs or [prices()], journal=journal, settings=BUSY, **changes)
    assert journal.read_bytes() == before


def test_changed_settings_are_named(journal):
    assert_refused(journal, r"entry was 0\.6 and is now 1\.5", entry=1.5)


def test_other_data_is_refused(journal):
    changed = prices()
    changed.iloc[57, :4] += 0.01
    assert_refused(journal, f"differ at its bar 58, of {changed.index[57]:%Y-%m-%d}", changed)
    assert_refused(journal, "holds 200 bars and the data only 150", prices()[:150])
    assert_refused(journal, "time zone is none, not UTC", prices().tz_localize("UTC"))
    assert_refused(
        journal, "records a replay of .*, not a replay of .* against", prices(), prices(seed=2)
    )
    assert_refused(journal, "not live bars of scripted", Scripted(prices()))


def test_a_second_writer_is_refused_while_a_reader_is_not(journal):
    def intrude(now):
        assert_refused(journal, "in use by another process")
        assert len(paper_status(journal).equity) == now.bars
        return now.bars == 203

    assert len(trade_until(intrude, prices(), journal=journal, settings=BUSY).equity) == 203


def test_a_reader_sees_one_moment(journal):
    with for_reading(journal) as reader:
        paper_trade(prices(), journal=journal, settings=BUSY)
        assert len(reader.bars().times) == reader.state()["bars"] == 200


def test_a_newer_format_is_refused(journal):
    rows(journal, "PRAGMA user_version = 3")
    assert_refused(journal, "format 3, which is newer.*Upgrade")
    with pytest.raises(JournalError, match="newer"):
        paper_status(journal)


def test_a_journal_from_before_a_setting_existed_resumes(journal):
    edit_document(journal, "header", lambda header: header["settings"].pop("borrow"))
    result = paper_trade(prices(), journal=journal, settings=BUSY)
    assert_identical(result, ox.backtest(prices(), settings=BUSY, engine="fast"))


def test_a_renamed_field_is_refused_and_not_taken_for_zero(journal):
    def rename(layout):
        layout[0] = json.loads(json.dumps(layout[0]).replace("stop_now", "stop_then"))

    edit_document(journal, "layout", rename)
    assert_refused(journal, "lacks trades.stop_now")


def test_a_setting_from_a_later_release_is_refused(journal):
    edit_document(journal, "header", lambda header: header["settings"].update(novelty=1))
    assert_refused(journal, "Upgrade ou-exits.*novelty")


DAMAGE = {
    "cut short": lambda data: data[: len(data) // 2],
    "one byte": lambda data: data[:1],
    "header": lambda data: b"x" * 100 + data[100:],
    "schema": lambda data: data.replace(b"CREATE TABLE fills", b"CREATE \xffABLE fills"),
    "old page": lambda data: data[:-12288] + bytes(4096) + data[-8192:],
    "state": lambda data: data.replace(b'"bars":200', b'"bars":201'),
    "text file": lambda data: b"date,close\n" + b"2020-01-01,1.0\n" * 100,
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_damage_is_refused(kind, journal):
    journal.write_bytes(DAMAGE[kind](journal.read_bytes()))
    assert_refused(journal, "damaged or is not a journal")
    with pytest.raises(JournalError, match="damaged"):
        paper_status(journal)


@pytest.mark.parametrize("table, name", [("bars", "close"), ("fills", "price"), ("trades", "json")])
def test_records_cannot_be_rewritten_and_a_forced_change_is_noticed(table, name, journal):
    change = f"UPDATE {table} SET {name} = 1.5 WHERE rowid = 3"
    for statement in (change, f"DELETE FROM {table}"):
        with pytest.raises(sqlite3.IntegrityError, match="never rewritten"):
            rows(journal, statement)
    rows(journal, f"DROP TRIGGER keep_{table}_update")
    rows(journal, change)
    assert_refused(journal, f"checksum fails in its {table}")
    with pytest.raises(JournalError, match=f"checksum fails in its {table}"):
        paper_status(journal)


def test_a_changed_checkpoint_is_noticed(journal):
    rows(journal, "UPDATE checkpoint SET data = zeroblob(length(data)) WHERE page = 0")
    assert_refused(journal, "checksum fails in its checkpoint")


def test_another_database_is_left_alone(tmp_path):
    rows(tmp_path / "other.db", "CREATE TABLE mine (x)")
    assert_refused(tmp_path / "other.db", "another program's database")


def test_a_failed_start_leaves_no_journal(tmp_path):
    with pytest.raises(ox.SettingsError):
        paper_trade(prices()["close"], journal=tmp_path / "new.db", monitor="intrabar")
    with pytest.raises(JournalError, match="no journal"):
        paper_status(tmp_path / "new.db")
    assert not (tmp_path / "new.db").exists()


@pytest.mark.parametrize("room", [0, 40_000, 300_000])
def test_a_full_disk_stops_the_run_and_it_carries_on_later(room, journal, tmp_path):
    resource = pytest.importorskip("resource")
    paper_trade(prices(), journal=tmp_path / "unbroken.db", settings=BUSY)
    limits, shown = resource.getrlimit(resource.RLIMIT_FSIZE), [200]
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(JournalError, match="disk may be full"):
            paper_trade(
                prices(), journal=journal, settings=BUSY, on_bar=lambda now: shown.append(now.bars)
            )
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(paper_status(journal).equity) == shown[-1] < 300
    paper_trade(prices(), journal=journal, settings=BUSY)
    assert contents(journal) == contents(tmp_path / "unbroken.db")
