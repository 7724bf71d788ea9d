"""Candidates, learning and weights, each against a reference."""

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.signal import lfilter
from statsmodels.tsa.stattools import coint

import ou_exits as ox
from ou_exits.estimators.pooled import GAPS, GapFilter
from ou_exits.selection.candidates import BASKET, PAIR, SINGLE, Candidate, form_candidates, usable
from ou_exits.selection.learning import LEAST_T, Lessons, learn, loadings_for
from ou_exits.selection.replay import replay
from ou_exits.selection.weighting import share_risk


def levels(count, seed=0, **keywords):
    return np.log(ox.simulate_universe(count, 700, seed=seed, **keywords)).to_numpy().T.copy()


def formed(closes, kind, partners=3, before=None):
    """By first leg, the legs and weights of the candidates of one kind."""
    count, before = len(closes), Candidate.zeros(0) if before is None else before
    allowed = ~np.eye(count, dtype=bool)
    found, weights = form_candidates(np.arange(count), closes, allowed, partners, before)
    own = found["kind"] == kind
    pairs = zip(found[own], weights[own], strict=True)
    rows = {c["legs"][0]: (c["legs"][: c["count"]].tolist(), w[: c["count"]]) for c, w in pairs}
    return rows, found[own]


def test_a_basket_is_a_forward_stepwise_regression():
    closes = levels(12, sectors=2)
    steps = np.diff(closes)

    def fit(target, partners):
        return np.linalg.lstsq(steps[partners].T, steps[target])

    baskets, _ = formed(closes, BASKET)
    assert len(baskets) == len(formed(closes, SINGLE)[0]) == 12
    for target, (legs, weights) in baskets.items():
        picked = []
        for _ in legs[1:]:
            free = set(range(12)) - {target, *picked}
            picked.append(min(free, key=lambda n: fit(target, [*picked, n])[1][0]))
        assert legs[1:] == sorted(picked)
        assert weights == pytest.approx([1.0, *-fit(target, legs[1:])[0]])


def test_partners_stay_while_they_hedge_about_as_well():
    closes = levels(30, sectors=1)
    old, before = formed(closes[:, :600], BASKET)

    def kept(baskets):
        return sum(baskets[n][0] == old[n][0] for n in old)

    assert kept(formed(closes[:, 100:], BASKET, before=before)[0]) >= 25
    assert kept(formed(closes[:, 100:], BASKET)[0]) <= 20


def test_the_cointegrated_pair_is_found_once():
    closes = levels(10, reverting=0)
    closes[7] = 0.8 * closes[2] + lfilter(
        [0.03], [1, -0.8], np.random.default_rng(1).normal(size=700)
    )
    pairs, _ = formed(closes, PAIR)
    assert [sorted(legs) for legs, _ in pairs.values()].count([2, 7]) == 1
    for (first, second), weights in pairs.values():
        assert coint(closes[first], closes[second], maxlag=0, autolag=None)[1] < 0.05 / 9
        assert -weights[1] == pytest.approx(np.polyfit(*closes[[second, first], :-1], 1)[0])


def test_a_series_made_of_others_is_no_spread_against_them():
    closes = levels(5)
    closes[3], closes[4] = closes[0] + 1.0, closes[1] - closes[2]
    for kind in (BASKET, PAIR):
        for legs, weights in formed(closes, kind)[0].values():
            assert np.diff(weights @ closes[legs]).std() > 1e-3


def test_what_listed_late_ended_or_stands_still_is_not_used():
    closes = levels(5)
    closes[0, :100] = closes[1, -30:] = closes[2, 300:310] = np.nan
    closes[3] = 1.0
    kept, filled = usable(closes)
    assert kept.tolist() == [2, 4]
    assert (filled[0, 300:310] == closes[2, 299]).all()


def test_an_outcome_runs_from_the_next_open_to_the_one_after():
    closes, opens = levels(2)[:, None]
    candidates, filters = Candidate.zeros(1), GapFilter.zeros(1)
    candidates["count"], filters["weights"][:, 0] = 1, 1.0
    filters["level"], filters["variance"], filters["least_variance"] = closes[0, 0], 1.0, 4.0
    outcomes = replay(candidates, filters, closes, opens).outcomes[0]
    assert outcomes[:-2] == pytest.approx(np.diff(opens[0])[1:] / 2.0, abs=1e-7)


def teach(lessons, worth, rounds, rng):
    for _ in range(rounds):
        gaps = rng.normal(size=(40, 126, GAPS))
        learn(lessons, gaps, gaps @ worth + rng.normal(size=(40, 126)), np.full(40, 0.5))
        yield lessons["t"], lessons["trust"]


def test_learning_recovers_reversion_and_ignores_trends():
    worth, lessons = np.zeros(GAPS), Lessons.new()
    worth[[1, 3, 6]] = 0.08, 0.03, -0.05
    list(teach(lessons, worth, 12, np.random.default_rng(0)))
    assert loadings_for(lessons, np.array([0.5]))[0] == pytest.approx(worth.clip(0), abs=0.012)


def test_trust_starts_on_strong_evidence_outlasts_it_and_ends():
    rng, lessons = np.random.default_rng(0), Lessons.new()
    assert not any(trust for _, trust in teach(lessons, np.zeros(GAPS), 3, rng))
    *_, (t, trust) = teach(lessons, np.full(GAPS, 0.015), 6, rng)
    assert t > LEAST_T
    assert trust > 0.5
    fading = list(teach(lessons, np.full(GAPS, -0.004), 30, rng))
    assert any(trust for t, trust in fading if t < LEAST_T)
    assert not fading[-1][1]


def test_copies_of_a_spread_share_one_allowance():
    shocks = np.random.default_rng(0).normal(size=(2, 5000))[[0, 1, 1, 1, 1]]
    alone, *copies = share_risk(np.full(5, 0.05), shocks)
    assert sum(copies) == pytest.approx(alone, rel=0.2)


def test_shares_of_risk_solve_the_mean_variance_problem():
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(12, 4)) @ rng.normal(size=(4, 900)) + rng.normal(size=(12, 900))
    shocks -= shocks.mean(axis=1, keepdims=True)
    sharpe = rng.uniform(0.01, 0.1, 12)
    root = np.linalg.cholesky(np.corrcoef(shocks) ** 2 + 0.25 * np.eye(12))
    best = nnls(root.T, np.linalg.solve(root, sharpe))[0]
    assert share_risk(sharpe, shocks) == pytest.approx(best, abs=0.02 * best.max())
