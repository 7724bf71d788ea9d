import json
import shlex

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import adfuller, coint

import ou_exits as ox
from ou_exits.cli import main
from ou_exits.studies.scanning.reversion import evidence, lags_for
from tests.worlds import pair

EARLY = ["market", "selected", "corrected_pvalue", "half_life", "hedge", "forecast_sharpe"]


def walks(count, seed=100):
    paths = (ox.simulate(world="random_walk", mean=1000, seed=seed + n) for n in range(count))
    return pd.DataFrame({f"W{n}": path["close"] for n, path in enumerate(paths)})


def scan(prices, **options):
    return ox.scan(prices, workers=1, **options)


@pytest.fixture(scope="module")
def prices():
    a, b = pair(2500, 0)
    return walks(7).assign(A=a, B=b, OU=ox.simulate(half_life=5, seed=9)["close"])


@pytest.fixture(scope="module")
def result(prices):
    return scan(prices)


@pytest.mark.filterwarnings("ignore:adfuller:FutureWarning")
@pytest.mark.parametrize("seed", range(3))
def test_evidence_agrees_with_statsmodels(seed):
    a, b = (leg.to_numpy() for leg in pair(800, seed, half_life=40))
    lags = {"maxlag": lags_for(800), "autolag": None}
    for ours, theirs in (
        (evidence(a), adfuller(a, **lags)),
        (evidence(a, b), coint(a, b, **lags)),
        (evidence(a, b, hedge=1.5), adfuller(a - 1.5 * b, **lags)),
    ):
        assert ours.tau == pytest.approx(theirs[0], rel=1e-8)
        assert ours.pvalue == pytest.approx(theirs[1], abs=1e-3)


def test_what_was_planted_is_selected_and_confirmed(result):
    table, selected = result.table, result.selected.set_index("market")
    assert len(table) == 10 + 45
    assert set(selected.index) == set(table["market"][:2]) == {"A/B", "OU"}
    assert selected["confirmed"].all()
    assert selected["forecast_sharpe"].is_monotonic_decreasing
    assert selected.at["A/B", "hedge"] == pytest.approx(1.5, abs=0.05)
    np.testing.assert_allclose(selected["half_life"], 5, rtol=0.25)


def test_what_reverts_alone_lends_no_merit_to_its_pairs():
    table = scan(walks(3).assign(OU=ox.simulate(half_life=5)["close"]).iloc[:, ::-1]).table
    with_ou = table[table["market"].str.startswith("OU/")]
    assert (with_ou["corrected_pvalue"] < 0.001).all()
    assert (with_ou["reverting_leg"] == "OU").all()
    assert list(table["market"][table["selected"]]) == ["OU"]


def test_the_correction_keeps_chance_out():
    result = scan(walks(16))
    assert (result.table["pvalue"] < 0.05).any()
    assert result.selected.empty
    assert "Nothing selected" in result.summary()


def test_the_late_period_plays_no_part_in_the_ranking(prices, result):
    changed = prices.copy()
    late = changed.index >= result.split
    changed[late] += np.random.default_rng(0).standard_normal(changed[late].shape).cumsum(axis=0)
    table = scan(changed).table
    pd.testing.assert_frame_equal(table[EARLY], result.table[EARLY], check_exact=True)
    assert not table["late_sharpe"].equals(result.table["late_sharpe"])


def test_a_folder_with_other_calendars_and_bad_files(prices, tmp_path):
    prices["A"].to_csv(tmp_path / "A.csv")
    prices["B"].drop(prices.index[::50]).to_csv(tmp_path / "B.csv")
    prices["OU"][2000:].to_csv(tmp_path / "new.csv")
    (prices["OU"] * 0 + 1).to_csv(tmp_path / "flat.csv")
    (tmp_path / "junk.csv").write_text("no prices here")
    with pytest.warns(ox.OUExitsWarning, match="3 left out"):
        result = scan(tmp_path, split="2006-01-01")
    assert set(result.failures) == {"new", "flat", "junk.csv"}
    assert set(result.table["market"]) == {"A", "B", "A/B"}
    assert list(result.selected["market"]) == ["A/B"]


def test_outputs(result, tmp_path):
    result.to_csv(tmp_path / "scan.csv")
    result.to_json(tmp_path / "scan.json")
    result.to_html(tmp_path / "scan.html")
    figures = json.loads((tmp_path / "scan.json").read_text())
    assert figures["selected"] == list(pd.read_csv(tmp_path / "scan.csv")["market"][:2])
    assert figures["verdict"] in (tmp_path / "scan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"split": 1.5}, "share between 0 and 1"),
        ({"split": "soon"}, "must be a date"),
        ({"split": "1990-01-01"}, "Nothing could be scanned.*0 early"),
        ({"windw": 5}, "Did you mean 'window'"),
    ],
)
def test_mistakes_are_named(prices, options, message):
    with pytest.raises(ox.OUExitsError, match=message):
        scan(prices[["A", "B"]], **options)


def test_the_order_of_columns_changes_nothing(prices):
    some = prices[["OU", "B", "W0", "A"]]
    assert scan(some).to_dict() == scan(some.iloc[:, ::-1]).to_dict()


def test_the_adaptive_preset_needs_no_window(prices):
    result = scan(prices[["A", "B", "W0"]][:450], preset="adaptive")
    assert len(result.table) == 6
    assert result.table.set_index("market").at["A/B", "late_trades"] > 0


def test_the_progress_ends_at_the_number_tried(prices):
    seen, odd = [], {"new": prices["OU"][2400:], "copy": prices["A"]}
    with pytest.warns(ox.OUExitsWarning, match="2 left out"):
        result = scan(
            prices[["A", "B"]].assign(**odd), progress=lambda *counts: seen.append(counts)
        )
    assert seen[-1] == (5, 5)
    assert result.to_dict()["tried"] == 5
    assert "3 instruments and 2 pairs" in result.summary()


def run(command, capsys):
    assert main([*shlex.split(command)[1:], "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("flags", ["--window 100 --log-prices", "--hedge 1.5 --start 2000-06-01"])
def test_the_command_trades_what_was_found(prices, tmp_path, capsys, flags):
    prices[["A", "B", "OU", "W0"]].to_csv(path := tmp_path / "my prices.csv")
    found = run(f"ou-exits scan '{path}' --commission 0.0001 {flags}", capsys)
    book = run(found["command"] + " --luck 0", capsys)
    legs = {"/".join(row["legs"]) for row in book["spreads"]}
    assert legs == set(found["selected"]) == {"A/B", "OU"}
    assert book["settings"] | {"hedge": 0} == found["settings"] | {"hedge": 0}


def test_the_selector_lists_what_a_portfolio_chooses_next(universe, tmp_path, capsys):
    universe[: 9 * 126].to_csv(path := tmp_path / "prices.csv")
    found = run(f"ou-exits scan {path} --selector --commission 0.0002", capsys)
    assert found == ox.scan(path, selector=True, commission=0.0002).to_dict()
    assert run(found["command"] + " --luck 0", capsys)["book"] == found["record"]["book"]
    assert "luck" not in found["verdict"]
    universe[: 9 * 126 + 1].to_csv(path)
    spreads = ox.portfolio(path, commission=0.0002).spreads
    assert set(found["selected"]) == set(spreads.index[spreads["dropped"].isna()]) != set()


def test_the_selector_says_why_it_chose_nothing():
    result = ox.scan(walks(6)[:700], selector=True)
    assert result.selected.empty
    assert "Nothing selected: no kind of spread had reverted" in result.summary()
    assert "Nothing selected" in result.to_html()
