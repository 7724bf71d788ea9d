"""A slip in an output's name loses nothing, and a name that promises a workbook gets one."""

import openpyxl
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.cli.app import main
from ou_exits.report.exports import export_table

PRICES = ox.simulate(400, seed=3).to_csv()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text(PRICES)


@pytest.mark.parametrize("line", ["calibrate a.csv", "simulate", "demo --engine fast --luck 0"])
def test_prices_that_are_overwritten_are_kept(line, tmp_path, capsys):
    for _ in range(2):
        assert main([*line.split(), "--output", "b.csv"]) == 0
    assert capsys.readouterr().err.count("is kept as b.csv.bak") == 1
    assert (tmp_path / "b.csv.bak").read_text() == PRICES != (tmp_path / "b.csv").read_text()


def test_a_backup_never_replaces_a_backup(tmp_path):
    for seed in "12":
        main(["simulate", "--seed", seed, "--output", "b.csv"])
    assert (tmp_path / "b.csv.bak").read_text() == PRICES
    assert (tmp_path / "b.csv.2.bak").exists()


def test_trades_go_into_a_workbook_time_after_time(tmp_path, capsys):
    line = ["backtest", "a.csv", "--engine", "fast", "--luck", "0", "--tz", "UTC", "--trades"]
    assert [main([*line, name]) for name in ("t.xlsx", "t.xlsx", "t.csv", "t.xls")] == [0, 0, 0, 2]
    assert pd.read_excel("t.xlsx").pnl.tolist() == pytest.approx(pd.read_csv("t.csv").pnl.tolist())
    assert not list(tmp_path.glob("*.bak"))


def test_a_packed_table_is_written_time_after_time(tmp_path):
    for _ in range(2):
        assert main(["calibrate", "a.csv", "--output", "fit.csv.gz"]) == 0
    assert len(pd.read_csv("fit.csv.gz")) == 400
    assert not list(tmp_path.glob("*.bak"))


@pytest.mark.parametrize("name", ["p.xlsx", "p.csv.gz"])
def test_prices_are_written_in_the_format_of_their_name(name):
    main(["simulate", "--bars", "20", "--output", name])
    read = pd.read_excel if "xlsx" in name else pd.read_csv
    assert read(name).close.tolist() == pytest.approx(ox.simulate(20).close.tolist())


def test_a_name_in_a_workbook_stays_text():
    export_table("t.xlsx", pd.DataFrame({"=name": ["=1+1", "a\x07"]}))
    cells = [row[0] for row in openpyxl.load_workbook("t.xlsx").active.rows]
    assert [(x.value, x.data_type) for x in cells] == [
        ("=name", "s"),
        ("=1+1", "s"),
        ("a\\x07", "s"),
    ]
