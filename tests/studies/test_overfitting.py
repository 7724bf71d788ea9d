import itertools
import math

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from ou_exits.stats.overfitting import (
    Moments,
    deflated_sharpe,
    expected_best_sharpe,
    holm,
    overfitting_probability,
)
from ou_exits.studies.search.sums import RETURNS, SQUARES, SUMS


def pbo(returns, periods):
    """Ours, of a matrix with a column of returns for each trial."""
    blocks = returns.reshape(periods, -1, returns.shape[1])
    sums = np.ones((returns.shape[1], periods, SUMS))
    sums[..., RETURNS], sums[..., SQUARES] = blocks.sum(axis=1).T, (blocks**2).sum(axis=1).T
    return overfitting_probability(sums, np.full(periods, blocks.shape[1]))


def pbo_by_definition(returns, periods):
    """The share of all halvings in which the logit of the winner's later rank is negative."""
    blocks, logits = np.split(returns, periods), []
    for half in itertools.combinations(range(periods), periods // 2):
        inside = np.vstack([blocks[i] for i in half])
        outside = np.vstack([blocks[i] for i in range(periods) if i not in half])
        winner = np.argmax(inside.mean(axis=0) / inside.std(axis=0))
        rank = stats.rankdata(outside.mean(axis=0) / outside.std(axis=0))[winner]
        logits.append(math.log(rank / (returns.shape[1] + 1 - rank)))
    return np.mean(np.array(logits) < 0)


# The numerical example of Bailey and Lopez de Prado (2014), as several public implementations quote
# it: an annual Sharpe of 2.5 on 1,250 days, 250 a year, among trials whose variance is 1/2.
@pytest.mark.parametrize(
    ("trials", "skewness", "kurtosis", "published"),
    [(100, -3, 10, 0.9004), (46, -3, 10, 0.9505), (88, 0, 3, 0.9505)],
)
def test_deflated_sharpe_of_the_published_example(trials, skewness, kurtosis, published):
    best = Moments(2.5 / math.sqrt(250), 1250, skewness, kurtosis)
    assert round(deflated_sharpe(best, trials, 0.5 / 250), 4) == published


def test_benchmark_of_the_published_example():
    assert round(expected_best_sharpe(100, 0.5 / 250), 4) == 0.1132


@pytest.mark.parametrize("trials", [10, 100, 1000])
def test_expected_best_is_that_of_normal_draws(trials):
    best = np.random.default_rng(0).normal(0, 2, (4000, trials)).max(axis=1)
    assert expected_best_sharpe(trials, 4.0) == pytest.approx(best.mean(), rel=0.03)


def test_moments_agree_with_scipy():
    returns = np.random.default_rng(0).gamma(2, size=300) - 1.8
    sharpe = returns.mean() / returns.std(ddof=1)
    expected = sharpe, 300, stats.skew(returns), stats.kurtosis(returns, fisher=False)
    assert Moments.of(returns) == pytest.approx(expected)
    assert math.isnan(Moments.of(np.zeros(10)).pvalue())


def test_pvalues_are_uniform_with_no_edge():
    samples = np.random.default_rng(0).standard_normal((1000, 250))
    pvalues = [Moments.of(sample).pvalue() for sample in samples]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_deflating_rejects_the_best_of_noise_and_keeps_a_real_edge():
    rng, passed = np.random.default_rng(0), []
    for edge in [0.0] * 100 + [0.3] * 100:
        returns = rng.standard_normal((100, 500))
        returns[0] += edge
        sharpes = returns.mean(axis=1) / returns.std(axis=1)
        best = Moments.of(returns[sharpes.argmax()])
        passed.append((best.pvalue() < 0.05, deflated_sharpe(best, 100, sharpes.var()) > 0.95))
    (naive, deflated), (_, real) = np.reshape(passed, (2, 100, 2)).sum(axis=1)
    assert naive >= 95
    assert deflated <= 5
    assert real >= 90


@pytest.mark.parametrize(("trials", "periods"), [(2, 2), (8, 6), (30, 10)])
def test_pbo_is_its_definition(trials, periods):
    returns = np.random.default_rng(trials).normal(0.05, 1, (20 * periods, trials))
    assert pbo(returns, periods) == pytest.approx(pbo_by_definition(returns, periods))


def test_pbo_of_the_published_simulation():
    """Soloviov, "How Overfit Is Your Search?" (pbo.marketmaker.cc): 200 trials, 16 blocks.

    Over 60 matrices of 1,000 returns he finds 0.476 with s.d. 0.137 on noise, and 0.001 when 20
    trials have a Sharpe of 0.15 a bar. We take 992 returns, which 16 divides.
    """
    matrices = np.random.default_rng(0).standard_normal((15, 992, 200))
    on_noise = [pbo(matrix, 16) for matrix in matrices]
    assert np.mean(on_noise) == pytest.approx(0.476, abs=3 * 0.137 * math.sqrt(1 / 15 + 1 / 60))
    assert np.std(on_noise, ddof=1) == pytest.approx(0.137, rel=0.5)
    matrices[:, :, :20] += 0.15
    assert np.mean([pbo(matrix, 16) for matrix in matrices[:8]]) < 0.01


def test_pbo_is_one_when_every_gain_is_given_back():
    returns = stats.zscore(np.random.default_rng(0).standard_normal((400, 20)))
    assert pbo(returns, 8) == 1.0


def test_pbo_of_equal_trials_is_a_coin_toss_and_of_one_is_missing():
    returns = np.random.default_rng(0).standard_normal((80, 1))
    assert pbo(np.tile(returns, 5), 4) == 0.5
    assert math.isnan(pbo(returns, 4))


def test_holm_agrees_with_statsmodels():
    pvalues = np.random.default_rng(0).uniform(size=50).round(2) ** 4
    np.testing.assert_allclose(holm(pvalues), multipletests(pvalues, method="holm")[1])
