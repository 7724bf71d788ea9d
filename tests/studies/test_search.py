"""What is searched, on which markets, and what comes out."""

import json

import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.settings import RULES
from ou_exits.studies.search import cross_check
from ou_exits.studies.search.space import build_space
from tests.report.browser import CHROMIUM, visit
from tests.studies.helpers import GRID, findings, study
from tests.worlds import pair


@pytest.mark.parametrize(
    ("name", "values", "meant"),
    [
        ("window", "100, 250,100", [100, 250]),
        ("window", range(50, 70, 10), [50, 60]),
        ("entry", "0.1:0.4:0.1,2", [0.1, 0.2, 0.3, 0.4, 2.0]),
        ("entry", 1, [1.0]),
        ("log_prices", "true,False", [True, False]),
        ("min_forecast", ["none", 0], [None, 0.0]),
        ("hedge", "rolling,-1.5", ["rolling", -1.5]),
        ("session", "09:30-16:00,none", ["09:30-16:00", None]),
        ("fee", [[1, 2], 3], [(1.0, 2.0), 3.0]),
    ],
)
def test_ways_to_write_values(name, values, meant):
    assert repr(build_space({name: values}, None, 0).rows) == repr([(each,) for each in meant])


@pytest.mark.parametrize("grid", [{"window": "50:500", "entry": "0.5:2"}, {"window": "50:99:1"}])
def test_a_sample_is_seeded_distinct_and_in_range(grid):
    rows = build_space(grid, 40, seed=7).rows
    assert rows == build_space(grid, 40, seed=7).rows != build_space(grid, 40, seed=8).rows
    assert len(set(rows)) == 40
    assert all(type(row[0]) is int and 50 <= row[0] <= 500 for row in rows)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": None}, "needs settings to search"),
        ({"grid": {"windw": [100]}}, "Did you mean 'window'"),
        ({"grid": {"entry": []}}, "no values"),
        ({"grid": {"entry": "1:2"}}, "has no step"),
        ({"grid": {"entry": "2:1:0.5"}}, "low:high:step"),
        ({"grid": dict.fromkeys(["entry", "take"], "1:9:0.001")}, "limit is 1,000,000"),
        ({"grid": {"entry": [-1, -2]}}, "Every setting failed"),
        ({"entry": 1.0}, "both fixed and searched"),
        ({"fold": 3}, "Did you mean 'folds'"),
        ({"folds": 0}, "'folds' must be"),
        ({"workers": 0}, "'workers' must be"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "Drop one"),
    ],
)
def test_mistakes_are_named(bars, options, message):
    with pytest.raises(ox.SettingsError, match=message):
        study(bars, **options)


def test_a_study_file_is_the_same_as_arguments_and_they_outrank_it(bars, tmp_path):
    config = tmp_path / "study.toml"
    config.write_text(
        'fee = 0.01\nrisk = 0.02\n[grid]\nwindow = [60, 120]\nentry = "0.6:1.4:0.4"\n'
        "take = [1, 2]\n[study]\nfolds = 4\nanchored = true\n"
    )
    from_file = study(bars, grid=None, config=config, folds=5, risk=0.03, take=3)
    given = study(bars, fee=0.01, risk=0.03, take=3, folds=5, anchored=True)
    assert findings(from_file) == findings(given)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("folds = 3", r"Put it under \[study\]"),
        ("[study]\nfold = 3", "Did you mean 'folds'"),
        ("[grids]\nentry = [1]", "Did you mean 'grid'"),
        ("entry = [1, 2]", r"Put it under \[grid\]"),
        ("version = 2", "Upgrade"),
    ],
)
def test_mistakes_in_a_study_file(bars, tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(ox.SettingsError, match=f"study.toml.*{message}"):
        study(bars, config=tmp_path / "study.toml")


def test_failing_settings_are_reported_and_change_nothing_else(bars):
    with pytest.warns(ox.OUExitsWarning, match="9 of 15 trials failed"):
        result = study(bars, grid={**GRID, "window": [60, 120, 3, 5000, "long"]})
    errors = result.table.groupby("window", sort=False)["error"].first()
    assert "at least 10" in errors[3]
    assert "needs at least 10,000" in errors[5000]
    assert "must be a number" in errors["long"]
    assert "Failures" in result.summary()
    assert "must be a number" in result._repr_html_()
    pd.testing.assert_series_equal(result.equity, study(bars).equity)


def test_every_rule_can_be_searched_and_backtrader_confirms_the_winner(bars):
    result = study(bars, grid={"rule": RULES}, window=100, check_bars=10_000, commission=1e-4)
    assert result.table["sharpe"].nunique() == len(RULES)
    check = result.to_dict()["check"]
    assert check["agrees"]
    assert check["trades"] == len(ox.backtest(bars, settings=result.settings, engine="fast").trades)


def test_a_disagreement_with_backtrader_is_told(bars, monkeypatch):
    honest = cross_check.run_fast
    monkeypatch.setattr(
        cross_check, "run_fast", lambda m, s, *more: honest(m, s.replace(fee=0.1), *more)
    )
    with pytest.warns(ox.OUExitsWarning, match="disagree"):
        result = study(bars, check_bars=300)
    assert "ANOTHER RESULT" in result.summary()


def test_many_markets_are_each_studied_and_corrected_for(bars, tmp_path):
    walk = ox.simulate(1500, world="random_walk", mean=1000)
    markets = {"walk": walk, "ou": bars, "pair": pair(2000, 0), "short": bars[:50]}
    with pytest.warns(ox.OUExitsWarning, match="short"):
        result = study(markets)
    rows, alone = result.markets.set_index("market"), study(markets[result.market])
    assert rows["edge"].to_dict() == {"ou": True, "pair": True, "walk": False}
    assert len(result.table) == 18
    pd.testing.assert_series_equal(result.equity, alone.equity)
    assert rows["pvalue"].iloc[0] == pytest.approx(3 * alone.markets["pvalue"][0])
    result.to_toml(tmp_path / "pair.toml", market="pair")
    assert ox.Settings.from_toml(tmp_path / "pair.toml") == study(*markets["pair"]).settings


def test_a_study_in_which_nothing_trades_says_so(bars):
    result = study(bars, grid={"entry": [30, 40]})
    assert "no setting traded" in result.summary()
    assert "no setting traded" in result._repr_html_()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["edge"] is False


def test_csv_and_json_hold_the_table(bars, tmp_path):
    result = study({"=name": bars})
    result.to_csv(tmp_path / "table.csv")
    result.to_json(tmp_path / "study.json")
    table = pd.read_csv(tmp_path / "table.csv")
    assert set(table["market"]) == {"'=name"}
    pd.testing.assert_series_equal(table["sharpe"], result.table["sharpe"])
    assert json.loads((tmp_path / "study.json").read_text()) == result.to_dict()


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_page_draws_its_charts_and_shows_names_as_text(bars, tmp_path):
    study({"<i>x</i>": bars}).to_html(tmp_path / "study.html")
    page, console = visit(tmp_path / "study.html", "--dump-dom")
    assert not console
    assert "Study of &lt;i&gt;x&lt;/i&gt;" in page
    for axis in ("entry, late|window, late", "late annual Sharpe", "total P&amp;L, scaled units"):
        assert any(f">{title}</text>" in page for title in axis.split("|"))


@pytest.mark.parametrize(
    ("options", "asked", "run"),
    [
        ({"samples": 50}, 50, 6),
        ({"grid": {"window": "60:62"}, "samples": 10}, 10, 3),
        ({"grid": {"entry": [1, 1.0, 1.5]}}, 3, 2),
    ],
)
def test_fewer_settings_than_were_asked_for_are_told(bars, options, asked, run):
    with pytest.warns(ox.OUExitsWarning, match=f"{asked} settings were asked for, and {run} are"):
        result = study(bars, **options)
    assert f"{run} settings (of {asked} asked for)" in result.summary()
    assert result.to_dict()["trials"]["asked"] == asked


def test_a_searched_setting_that_nothing_reads_is_told(bars):
    with pytest.warns(ox.OUExitsWarning, match="Searching window changes no trade"):
        study(bars, preset="adaptive")
