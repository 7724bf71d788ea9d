"""A Result as JSON, text and CSV."""

import json
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.report.text.sections import SHARPE_WORDS
from tests.worlds import KNOWN, pair, script

RUNS = {
    "one bar": lambda: ox.backtest(script()[:1], engine="fast"),
    "no trade": lambda: ox.backtest(script(), engine="fast", **KNOWN),
    "open": lambda: ox.backtest(script(98.5, 98.6), engine="fast", **KNOWN),
    "one trade": lambda: ox.backtest(script(98.5, 98.7, 99.9, 99.9), engine="fast", **KNOWN),
    "debt": lambda: ox.backtest(
        script(98.5, 98.5, 50.0, 50.0, 50.0), engine="fast", risk=1.0, max_exposure=100, **KNOWN
    ),
    "pair in logs": lambda: ox.backtest(*pair(1000, seed=1), engine="fast", log_prices=True),
    "zscore": lambda: ox.backtest(ox.simulate(1000, half_life=5), engine="fast", rule="zscore"),
}


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::ou_exits.OUExitsWarning")
@pytest.mark.parametrize("name", RUNS)
def test_every_kind_of_run_gives_every_form(name, result):
    run = RUNS[name]()
    figures, text = run.to_dict(luck=3), run.summary(luck=3)
    assert json.loads(json.dumps(figures, allow_nan=False)) == figures
    assert list(figures) == list(result.to_dict(luck=0))
    assert run.trades.dtypes.astype(str)[2:15].equals(result.trades.dtypes.astype(str)[2:15])
    assert figures["verdict"] in " ".join(text.split())
    assert not re.search(r"\b(nan|None|inf)\b", text)
    assert max(map(len, text.splitlines())) <= 80
    assert figures["data"]["fingerprint"] in run.to_html(luck=3)


def test_json_holds_the_frames(result):
    figures = result.to_dict(luck=0)
    assert figures["sharpe"] == result.sharpe.to_dict("index")
    assert [list(row) for row in figures["trades"]] == [list(result.trades)] * len(result.trades)
    assert [row["pnl"] for row in figures["trades"]] == list(result.trades.pnl)
    assert [row["take"] is None for row in figures["trades"]] == list(result.trades["take"] > 1e9)
    assert ox.Settings(**figures["settings"]) == result.settings


def test_the_manual_explains_every_key_and_column(result):
    manual = (Path(__file__).parents[2] / "docs" / "report.md").read_text(encoding="utf-8")
    figures = result.to_dict(luck=0)
    names = {*figures, *result.trades, *RUNS["open"]().to_dict()["open_position"]}
    for part in (
        "performance",
        "data",
        "luck",
        "blocked",
        "bridge",
        "exits",
        "sharpe",
        "checks",
        "stats",
    ):
        names |= set(figures[part])
    assert names - set(re.findall(r"`(\w+)`", manual)) == set()


def test_the_summary_shows_the_baseline_beside_the_sharpe_ratios(result):
    text = result.summary(luck=0)
    assert "A random walk scores 0.707" in text
    for name, row in result.sharpe.iterrows():
        cells = " ".join(f"{value:.2f}" for value in row[:4])
        assert f"{SHARPE_WORDS[name]} {cells} to {row.high:.2f}" in " ".join(text.split())


def test_the_fingerprint_follows_the_data_alone(bars):
    def fingerprint(bars, **options):
        return ox.backtest(bars, **options).to_dict(luck=0)["data"]["fingerprint"]

    bars, changed = bars[:300], bars[:300].copy()
    changed.iloc[100, :4] += 1e-9
    assert fingerprint(bars) == fingerprint(bars, engine="fast", entry=2.0)
    others = (bars, changed, bars.shift(1, freq="D"))
    assert len({fingerprint(each, engine="fast") for each in others}) == 3


def test_a_result_survives_pickling(result):
    assert pickle.loads(pickle.dumps(result)).to_dict(luck=0) == result.to_dict(luck=0)


@pytest.mark.parametrize("pickled", [False, True])
def test_editing_the_equity_changes_no_figure(bars, pickled):
    untouched, result = (ox.backtest(bars, engine="fast") for _ in range(2))
    assert result.equity.iloc[-1] != 1.0
    if pickled:
        result = pickle.loads(pickle.dumps(result))
    equity = result.equity
    equity.iloc[-1] = 1.0
    assert result.to_dict(luck=0) == untouched.to_dict(luck=0)


def test_trades_and_equity_work_out_no_statistic(bars):
    result = ox.backtest(bars, engine="fast")
    assert len(result.trades) < len(result.equity)
    assert not {"sharpe", "exits", "bridge"} & set(vars(result))


def test_a_summary_loads_no_heavy_library():
    code = (
        "import sys, ou_exits as ox\n"
        "result = ox.backtest(ox.sample_bars('EURCHF'), engine='fast')\n"
        "before = set(sys.modules)\n"
        "result.summary(luck=3)\n"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"scipy", "statsmodels", "plotly", "jinja2"} & set(done.stdout.split())


def test_the_csv_reads_back(result, tmp_path):
    result.to_csv(tmp_path / "trades.csv")
    times = ["entry_time", "exit_time", "signal_time"]
    read = pd.read_csv(tmp_path / "trades.csv", parse_dates=times)
    pd.testing.assert_frame_equal(read, result.trades, check_dtype=False, rtol=1e-12)


@pytest.mark.parametrize("export", ["to_csv", "to_html"])
class TestFiles:
    @pytest.fixture
    def write(self, export):
        return getattr(RUNS["no trade"](), export)

    @pytest.mark.parametrize("name", ["prices.csv", "prices.csv.gz"])
    def test_an_input_is_never_overwritten(self, export, bars, tmp_path, name):
        prices, link = tmp_path / name, tmp_path / "link"
        bars[:300].to_csv(prices)
        link.symlink_to(prices)
        before = prices.read_bytes()
        result = ox.backtest(pd.read_csv(prices, index_col=0, parse_dates=True), engine="fast")
        for target in (prices, link):
            with pytest.raises(ox.OUExitsError, match="never overwritten"):
                getattr(result, export)(target)
        assert prices.read_bytes() == before

    def test_an_earlier_export_or_other_text_is_replaced(self, write, result, tmp_path):
        write(tmp_path / "new")
        (tmp_path / "text").write_text("old")
        (tmp_path / "empty").touch()
        result.to_csv(tmp_path / "trades")
        for name in ("text", "empty", "trades", "new"):
            write(tmp_path / name)
        assert len({path.read_bytes() for path in tmp_path.iterdir()}) == 1

    def test_a_failed_write_leaves_the_old_file(self, write, tmp_path, monkeypatch):
        def full_disk(_):
            raise OSError(28, "No space left on device")

        (tmp_path / "out").write_text("old")
        monkeypatch.setattr(os, "fsync", full_disk)
        with pytest.raises(ox.OUExitsError, match="No space"):
            write(tmp_path / "out")
        assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]

    def test_a_missing_folder_is_named(self, write, tmp_path):
        with pytest.raises(ox.OUExitsError, match="does not exist"):
            write(tmp_path / "missing" / "out")
