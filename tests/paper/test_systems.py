"""What Windows and macOS need, as far as it can be tried anywhere."""

import io
import os
import sqlite3
import sys
import threading
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest

from ou_exits._io.sqlite import address, open_database
from ou_exits.cli import main
from ou_exits.paper import FollowedFile, paper_status, paper_trade
from ou_exits.paper.stopping import Stopper
from tests.paper.helpers import BUSY, prices, rows


def test_a_network_path_gets_an_address_without_a_host(tmp_path):
    assert address(PureWindowsPath(r"\\nas\my share\a#1.db")) == "file:////nas/my%20share/a%231.db"
    assert address(PureWindowsPath(r"C:\runs\a.db")) == "file:///C%3A/runs/a.db"
    share = PureWindowsPath(f"/{tmp_path.as_posix()}/a?%41.db")
    if os.name == "posix":  # where two slashes lead to the root
        with closing(sqlite3.connect(address(share), uri=True)) as db:
            db.execute("CREATE TABLE t (x)")
        assert (tmp_path / "a?%41.db").exists()


def test_a_flush_reaches_the_disk_on_macos(journal):
    with closing(open_database(journal)) as db:
        assert db.execute("PRAGMA fullfsync").fetchone() == (1,)


def test_a_reader_does_not_end_a_run_on_a_restored_backup(journal, tmp_path):
    copy, cursors = tmp_path / "copy.db", []
    paper_trade(prices()[:100], journal=journal, settings=BUSY)
    rows(journal, f"VACUUM INTO '{copy}'")
    with closing(sqlite3.connect(copy)) as reader:

        def look(_):
            cursors.append(reader.execute("SELECT * FROM bars"))

        paper_trade(prices()[:110], journal=copy, settings=BUSY, on_bar=look)
    assert len(paper_status(copy).equity) == 110


def test_a_long_wait_is_made_of_short_ones_between_which_ctrl_c_is_seen():
    class Request(threading.Event):
        def wait(self, timeout):
            assert timeout <= 0.5
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Stopper(Request()).sleep(3600.0)


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="lists open files by /proc")
def test_a_followed_file_is_not_held_open(tmp_path):
    prices(20).to_csv(path := tmp_path / "ticks.csv")
    source = FollowedFile(path)
    assert len(source.fetch(None, 10)) == 20
    assert path.resolve() not in [link.resolve() for link in Path("/proc/self/fd").iterdir()]


@pytest.mark.parametrize("terminal", [True, False])
def test_a_cp1252_console_shows_the_run(terminal, journal, tmp_path, monkeypatch):
    prices(70).to_csv(path := tmp_path / "日経.csv")
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(console, "isatty", lambda: terminal, raising=False)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(sys, "stderr", console)
    flags = ["--journal", str(journal), "--pace=0", "--window=40", "--luck=0"]
    assert main(["paper", str(path), *flags]) == 0
    shown = console.buffer.getvalue().decode("cp1252")
    assert "half-life" in shown.lower()
    assert "???" not in shown  # only the name's two letters are lost, and no frame
