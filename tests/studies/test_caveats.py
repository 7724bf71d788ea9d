"""A study and a scan test their own profit, and say in the verdict what may explain it."""

import html

import numpy as np
import pytest

import ou_exits as ox
from tests.studies.helpers import study

COST = 0.0001


@pytest.fixture(scope="module")
def bouncing(bars):
    noise = np.random.default_rng(0).choice([-1.0, 1.0], len(bars))
    return bars["close"] + bars["close"].diff().std() * noise


def assert_says(result, words):
    verdict = result.to_dict()["verdict"]
    assert words in verdict
    assert verdict in " ".join(result.summary().split())
    assert verdict in html.unescape(result.to_html())


def test_a_clean_edge_has_no_caveat(bars):
    result = study(bars, commission=COST)
    assert result.edge and not result.caveats
    assert_says(result, "An edge: ")


def test_a_study_names_free_trading_and_bounce(bars, bouncing):
    assert_says(study(bars), "An edge, if trading were free")
    result = study(bouncing, commission=COST)
    assert "bounce" in result.caveats
    assert_says(result, "bid-ask bounce may explain the profit")
    assert not result.to_dict()["verdict"].startswith("An edge")


def test_the_checks_agree_with_the_stitched_trades(bars):
    result = study(bars, commission=COST)
    trades, checks, opens = result.trades, result.to_dict()["checks"], bars["open"]
    later = opens.shift(-1).fillna(opens)
    entry, out = (later[trades[f"{end}_time"]].to_numpy() for end in ("entry", "exit"))
    size = trades["size"].abs() * np.sign(trades["theta"])
    delayed = (size * (out - entry)).sum() - trades["costs"].sum()
    assert checks["delayed_return"] == pytest.approx(delayed / result.settings.cash)
    traded = trades["costs"].sum() / COST
    assert checks["break_even_cost"] == pytest.approx(COST + trades["pnl"].sum() / traded)


def test_a_scan_names_them_for_what_it_selects(bars, bouncing):
    universe = {"clean": bars["close"], "noisy": bouncing}
    result = ox.scan(universe, pairs=False, commission=COST, workers=1)
    assert set(result.to_dict()["caveats"]) == {"noisy"}
    assert_says(result, "for noisy bid-ask bounce may explain the profit")
    clean = result.selected.set_index("market").loc["clean"]
    assert clean["kept_after_delay"] > 0.5 and clean["break_even_cost"] > COST
    assert_says(ox.scan({"clean": bars["close"]}), "no costs were stated")
