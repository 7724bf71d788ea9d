"""`ox.compare`: the same runs as `ox.backtest`, and a verdict that follows the intervals."""

import html
import json

import numpy as np
import pytest

import ou_exits as ox
from ou_exits.comparison.text import verdict
from ou_exits.settings import COMPARED
from tests.report.browser import CHROMIUM, visit
from tests.worlds import pair

BARS = ox.simulate(3000, half_life=5, ohlc=True)


@pytest.mark.parametrize(
    ("legs", "changes"),
    [((BARS,), {"commission": 0.001, "monitor": "intrabar"}), (pair(1500, 2), {"fee": (0.01, 0)})],
    ids=["one instrument", "pair"],
)
def test_each_rule_is_its_own_backtest(legs, changes):
    comparison = ox.compare(*legs, **changes)
    table = comparison.table
    assert list(table.index) == list(COMPARED)
    for rule, row in table.iterrows():
        own = {"preset" if rule == "adaptive" else "rule": rule}
        alone = ox.backtest(*legs, engine="fast", **own, **changes)
        np.testing.assert_allclose(comparison.equity[rule], alone.equity, rtol=1e-12)
        assert row["trade_count"] == len(alone.trades) > 0
        assert [row["annual_sharpe"], row["per_trade_sharpe"]] == pytest.approx(
            alone.sharpe.loc[["annual", "per_trade"], "realized"].tolist()
        )
    baseline = table.loc["zscore", "annual_sharpe"]
    np.testing.assert_allclose(table["difference"], table["annual_sharpe"] - baseline)


def test_an_interval_has_the_width_of_the_scatter_between_paths():
    rows = [
        ox.compare(ox.simulate(2000, half_life=5, seed=seed), rules="heat").table.loc["heat"]
        for seed in range(60)
    ]
    differences, highs = np.array([(row["difference"], row["high"]) for row in rows]).T
    # The s.d. of 60 draws is known to 9%.
    assert np.median(highs - differences) == pytest.approx(1.96 * differences.std(ddof=1), rel=0.3)


def test_a_rule_that_made_the_same_trades_differs_by_exactly_nothing():
    """With the mean known and no costs, Bertram's exit is the mean, as the z-score rule's is."""
    known = {"kappa": np.log(2) / 5, "mean": 100.0, "sigma": 1.0}
    row = ox.compare(BARS, rules=["bertram"], **known).table.loc["bertram"]
    assert row[["difference", "low", "high"]].tolist() == [0.0, 0.0, 0.0]


def test_the_verdict_says_what_may_explain_the_profit():
    free, paid = (ox.compare(BARS, rules="heat", commission=rate) for rate in (0.0, 0.0005))
    assert "but no costs were stated" in free.verdict.split(". ")[0]
    assert paid.to_dict()["caveats"] == {}
    alone = ox.backtest(BARS, engine="fast", commission=0.0005).to_dict(luck=0)["checks"]
    assert alone.items() <= paid.to_dict()["rules"]["heat"].items()


def test_few_trades_give_no_interval():
    comparison = ox.compare(BARS[:330])
    assert comparison.table["low"].isna().all()
    assert comparison.verdict.startswith("Too few trades")
    assert json.loads(json.dumps(comparison.to_dict(), allow_nan=False))["baseline"] == "zscore"


def test_a_halt_at_ruin_is_told():
    walk = ox.simulate(3000, world="random_walk", mean=1000.0)
    summary = ox.compare(walk, max_pvalue=1.0, entry=0.2, ruin=0.999).summary()
    assert "heat halted at ruin" in summary


def figures(difference, width=0.2, sharpe=0.5):
    return {
        "difference": difference,
        "low": difference - width,
        "high": difference + width,
        "annual_sharpe": sharpe + difference,
        "total_return": sharpe,
        "trade_count": 40,
        "caveats": {},
    }


@pytest.mark.parametrize(
    ("heat", "fixed", "sharpe", "words"),
    [
        (0.3, 0.0, 0.5, "heat rule did better than the zscore rule"),
        (-0.3, 0.0, 0.5, "heat rule did worse than the zscore rule"),
        (0.1, 0.0, 0.5, "No clear difference between the heat and zscore rules"),
        (0.1, 0.3, 0.5, "fixed did better, though among 2 comparisons"),
        (0.3, 0.0, -0.5, "No rule made money"),
    ],
)
def test_the_verdict_follows_the_intervals(heat, fixed, sharpe, words):
    differences = {"heat": heat, "zscore": 0.0, "fixed": fixed}
    assert words in verdict({rule: figures(x, sharpe=sharpe) for rule, x in differences.items()})


def test_a_rule_that_did_better_brings_its_caveats_though_another_earned_more():
    rules = {"heat": figures(0.0, sharpe=0.9), "zscore": figures(0.0), "adaptive": figures(0.3)}
    rules["adaptive"]["caveats"] = {"delay": "delay leaves none of the profit"}
    assert "delay leaves none of the adaptive rule's profit" in verdict(rules)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rules": ["heet"]}, "Did you mean 'heat'"),
        ({"rules": []}, "Name another rule"),
        ({"rule": "fixed"}, "rules="),
        ({"seed": -1}, "seed must be"),
        ({"other": ox.Settings()}, "settings="),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(ox.SettingsError, match=message):
        ox.compare(BARS, **arguments)


def test_the_page_does_not_replace_a_price_file(tmp_path):
    BARS.to_csv(tmp_path / "prices.csv")
    with pytest.raises(ox.OUExitsError, match="never overwritten"):
        ox.compare(tmp_path / "prices.csv").to_html(tmp_path / "prices.csv")


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_the_page_draws_both_charts_and_keeps_a_name_as_text(tmp_path):
    name = "<i>gold</i>"
    ox.compare(BARS["close"].rename(name)).to_html(tmp_path / "page.html")
    document, console = visit(tmp_path / "page.html", "--dump-dom")
    assert console == []
    assert f"Exit rules on {html.escape(name)}" in document
    assert document.count('class="xerror"') == len(COMPARED) - 1
    assert document.count('class="legendtext"') == len(COMPARED)
