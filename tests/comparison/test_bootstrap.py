"""The paired bootstrap, on returns whose true Sharpe ratios are known."""

import math

import numpy as np
import pytest

from ou_exits.stats.bootstrap import margin


def returns(seed, bars, correlation, means=(0.1, 0.05)):
    covariance = [[1.0, correlation], [correlation, 1.0]]
    return np.random.default_rng(seed).multivariate_normal(means, covariance, bars).T


def difference(one, other):
    return one.mean() / one.std() - other.mean() / other.std()


@pytest.mark.parametrize("correlation", [0.0, 0.6, 0.99])
def test_normal_returns_give_the_width_of_jobson_korkie_and_memmel(correlation):
    bars, (a, b) = 5000, (0.5, 0.2)
    variance = 2 - 2 * correlation + (a * a + b * b - 2 * a * b * correlation**2) / 2
    widths = [margin(*returns(seed, bars, correlation, (a, b)), 1.0, seed) for seed in range(10)]
    assert np.mean(widths) == pytest.approx(1.96 * math.sqrt(variance / bars), rel=0.08)


def test_coverage_holds_when_returns_depend_on_each_other():
    """Each shock lasts five bars, so resampling single bars would cover about 62% of the time."""
    covered = []
    for seed in range(300):
        shocks = returns(seed, 404, 0.5, means=(0.0, 0.0))
        one, other = (np.convolve(each, np.ones(5) / math.sqrt(5), "valid") for each in shocks)
        covered.append(abs(difference(one + 0.2, other) - 0.2) <= margin(one + 0.2, other, 10, 0))
    assert 0.91 <= np.mean(covered) <= 0.99  # three standard errors about 95%


def test_leverage_and_order_change_nothing():
    one, other = returns(0, 1000, 0.5)
    assert margin(7 * one, 1e-4 * other, 5, 1) == pytest.approx(margin(other, one, 5, 1))


def test_the_seed_fixes_the_draws_and_matters_little():
    first, again, second = (margin(*returns(0, 1000, 0.5), 5, seed) for seed in (1, 1, 2))
    assert first == again != second
    assert second == pytest.approx(first, rel=0.1)


def test_there_is_no_interval_when_a_rule_is_nearly_always_flat():
    one, other = returns(0, 1000, 0.5)
    other[3:] = 0.0
    assert math.isnan(margin(one, other, 5, 0))
    assert math.isnan(margin(one, np.zeros(1000), 5, 0))
