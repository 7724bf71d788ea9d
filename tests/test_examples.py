"""The scripts and settings in strategies/ that the paper and study tests do not run."""

import importlib
import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.cli import main
from tests.worlds import pair

EXAMPLES = Path(__file__).parent.parent / "strategies"


def run(monkeypatch, name, *files):
    monkeypatch.setattr(sys, "argv", [name, *map(str, files)])
    return runpy.run_path(str(EXAMPLES / name), run_name="__main__")


@pytest.mark.parametrize("name", ["single.py", "pair.py", "subclass.py"])
def test_a_script_reports_on_the_bundled_data(monkeypatch, capsys, name):
    run(monkeypatch, name)
    shown = " ".join(capsys.readouterr().out.split())
    assert "adaptive preset" in shown
    assert "the per-trade Sharpe was" in shown


def downloads(folder):
    """Two files with adjusted closes, the first of a stock that pays 1% every 63 bars."""
    files = folder / "a.csv", folder / "b.csv"
    for leg, file, paid in zip(pair(1000, seed=0), files, (0.01, 0.0), strict=True):
        quoted = leg * (1 + paid) ** (np.arange(len(leg))[::-1] // 63)
        pd.DataFrame({"Close": quoted, "Adj Close": leg}).to_csv(file)
    return files


@pytest.mark.parametrize(
    ("script", "arguments", "command"),
    [
        ("single.py", "a.csv", "backtest a.csv --preset adaptive"),
        ("pair.py", "a.csv b.csv", "backtest a.csv b.csv --preset adaptive --log-prices"),
        ("portfolio.py", ". a/b", "portfolio . --spread a/b"),
    ],
)
def test_a_script_gives_the_commands_result(
    monkeypatch, capsys, tmp_path, script, arguments, command
):
    downloads(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert main([*command.split(), "--commission", "0.0001", "--json"]) == 0
    expected = json.loads(capsys.readouterr().out)
    report = run(monkeypatch, script, *arguments.split())["result"].to_dict()
    for name in ("end_equity", "costs", "exit_counts"):
        assert report["performance"][name] == pytest.approx(expected["performance"][name])
    assert report["verdict"] == expected["verdict"]
    assert len(report["trades"]) > 5


def test_the_portfolio_script_reports_on_the_bundled_data(monkeypatch):
    assert run(monkeypatch, "portfolio.py")["result"].trades["spread"].nunique() == 3


def test_the_subclass_cuts_the_horizon(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    strategy = importlib.import_module("subclass").CalmAndBrief
    bars = ox.simulate(2000, half_life=15)
    plain, brief = ox.backtest(bars, engine="fast"), ox.backtest(bars, strategy=strategy)
    assert plain.trades["horizon_bars"].max() > brief.trades["horizon_bars"].max() == 20


def test_the_intraday_settings_trade_whole_lots_within_the_day():
    bars = ox.simulate(20_000, mean=5000.0, sigma=3.0, freq="min", ohlc=True)
    settings = ox.Settings.from_toml(EXAMPLES / "intraday.toml")
    trades = ox.backtest(bars, settings=settings, engine="fast").trades
    assert len(trades) > 10
    assert (trades["entry_time"].dt.date == trades["exit_time"].dt.date).all()
    assert (trades["size"] % 1 == 0).all()
