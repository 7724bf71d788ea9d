"""`ou-exits paper` and `ou-exits paper status`."""

import json
import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

from ou_exits.cli import main
from ou_exits.paper import FollowedFile, paper_status, paper_trade
from ou_exits.paper.stopping import Stopped, Stopper
from tests.paper.helpers import BUSY, column, prices, trade_until


def universe_of_three():
    return pd.DataFrame({name * 3: prices(seed=n)["close"] for n, name in enumerate("ABC")})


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


def test_a_daily_run_prints_the_orders_that_fill_on_the_next_bar(run):
    universe, orders, fills = universe_of_three(), [], []
    line = "paper wide.csv --portfolio --spread AAA/BBB --spread CCC --config busy.toml --once"
    line += " --preset classic --lot-size 1 --journal run.db"
    for days in range(50, 58):
        universe[:days].to_csv("wide.csv")
        sheet = json.loads(run(f"{line} --json --luck 0").out)["orders"]
        signs = {"buy": 1, "sell": -1}
        orders.append(
            {each["instrument"]: signs[each["side"]] * each["quantity"] for each in sheet}
        )
        today = paper_status("run.db").fills.set_index("time").loc[universe.index[days - 1] :]
        fills.append(dict(zip(today["instrument"], today["size"], strict=True)))
    assert orders[:-1] == fills[1:]
    assert sum(map(bool, fills)) >= 2
    assert run(line).out == run("orders run.db").out


def test_a_portfolios_json_is_that_of_its_backtest(run):
    universe_of_three().to_csv("wide.csv")
    flags = "wide.csv --spread AAA/BBB --spread CCC --commission 0.0001 --luck 0 --json"
    expected = json.loads(run(f"portfolio {flags}").out)
    assert expected["trades"]
    printed = run(f"paper {flags} --portfolio --pace 0")
    assert json.loads(printed.out) == expected | {"engine": "paper"}


def test_status_says_whether_the_run_is_alive_and_what_it_holds(run):
    def look(now):
        if now.position:
            seen.append((now, json.loads(run("paper status run.db --brief --json").out)))
        return now.position

    seen, bars = [], prices()
    bars.index += pd.Timestamp.now() - bars.index[-1]
    trade_until(look, bars, journal="run.db", settings=BUSY)
    ((now, pulse),) = seen
    assert pulse["running"]
    age = (pd.Timestamp.now() - now.time).total_seconds()
    assert pulse["age_seconds"] == pytest.approx(age, abs=60)
    assert pulse["positions"][0]["to_stop"] == now.position.to_stop
    assert "Not running" in run("paper status run.db").out


def test_the_status_page_follows_the_journal(run, monkeypatch):
    pages, bars = [], prices()

    def between_looks(*_):
        pages.append(Path("now.html").read_text(encoding="utf-8"))
        if len(pages) == 2:
            raise Stopped
        paper_trade(bars, journal="run.db", settings=BUSY)

    first = trade_until(lambda now: now.position, bars, journal="run.db", settings=BUSY)
    monkeypatch.setattr(Stopper, "sleep", between_looks)
    run("paper status run.db --watch 5 --html now.html")
    assert '<meta http-equiv="refresh" content="5">' in pages[0]
    assert "bars left" in pages[0]
    for page, result in zip(pages, (first, paper_status("run.db")), strict=True):
        assert f"{result.equity.iloc[-1]:,.2f}" in page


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
