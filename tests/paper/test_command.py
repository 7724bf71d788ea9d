"""`ou-exits paper` and `ou-exits paper status`."""

import json
import runpy
import sys
from pathlib import Path

import pytest

from ou_exits.cli import main
from ou_exits.paper import FollowedFile, paper_status
from tests.paper.helpers import BUSY, column, prices


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    prices().to_csv("prices.csv")
    BUSY.to_toml("busy.toml")

    def command(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return command


def test_json_is_the_backtests_and_status_repeats_it(run):
    expected = json.loads(run("backtest prices.csv --config busy.toml --json").out)
    printed = run("paper prices.csv --config busy.toml --journal run.db --pace 0 --json")
    assert json.loads(printed.out) == expected | {"engine": "paper"}
    assert printed.err.count("closed on") == len(expected["trades"]) > 0
    assert run("paper status run.db --json --html run.html --trades run.csv").out == printed.out
    assert "<html" in Path("run.html").read_text(encoding="utf-8")
    assert len(Path("run.csv").read_text().splitlines()) == len(expected["trades"]) + 1


def test_without_a_file_it_replays_the_bundled_data(run):
    assert "EURCHF" in run("paper --pace 0 --end 1999-06-30").out
    assert len(paper_status("paper-EURCHF.db").equity) > 100


def test_one_followed_file_can_hold_both_legs(run, monkeypatch):
    monkeypatch.setattr(FollowedFile, "finished", True)
    wide = prices(60)[["close"]].assign(BBB=prices(60, seed=2)["close"])
    wide.rename(columns={"close": "AAA"}).to_csv("wide.csv")
    run("paper wide.csv --follow --symbol AAA --symbol BBB --config busy.toml")
    assert column("paper-AAA-BBB.db", "close_b") == wide["BBB"].tolist()


def test_a_terminal_gets_the_panel(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("ou_exits.cli.views.paper._REDRAW_EVERY", 0.0)
    Path("[bold]x.csv").write_text(prices(70).to_csv())
    screen = run("paper [bold]x.csv --config busy.toml --pace 0").err
    assert "Paper trading [bold]x" in screen
    for words in ("Price", "Theta", "Half-life", "Position", "Stop", "Take", "Bars left"):
        assert words in screen
    assert "realized against" in screen


@pytest.mark.parametrize(
    "line, message",
    [
        ("paper prices.csv --journal prices.csv", "is an input"),
        ("paper prices.csv --journal run.db --html run.db", "two outputs"),
        ("paper prices.csv --journal nowhere/run.db", "does not exist"),
        ("paper prices.csv --follow --pace 1", "--pace is for replays"),
        ("paper prices.csv --follow --resample 1W", "--resample do not apply"),
        ("paper prices.csv --follow --interval 0", "above 0 seconds"),
        ("paper prices.csv --timeframe 1h", "needs --exchange"),
        ("paper --follow", "needs one file"),
        ("paper status run.db", "no journal"),
        ("paper status prices.csv", "not a journal"),
        ("paper status", "paper status --help"),
    ],
)
def test_a_mistake_gets_one_message(line, message, run):
    printed = run(line, status=2)
    (line,) = printed.err.splitlines()
    assert message in line
    assert not printed.out
    assert not list(Path().glob("*.db"))


def test_the_example_source_trades_and_resumes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = runpy.run_path(Path(__file__).parents[2] / "strategies" / "own_source.py")
    first = example["main"](new_bars=60)
    second = example["main"](new_bars=60)
    assert len(second.equity) == len(first.equity) + 60
    assert second.equity[: len(first.equity)].equals(first.equity)
    assert len(second.trades) > 0
