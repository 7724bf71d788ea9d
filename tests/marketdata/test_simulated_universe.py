import numpy as np
import pytest

import ou_exits as ox
from ou_exits.marketdata import read_universe


def test_the_stated_share_reverts_at_the_stated_speed():
    closes = ox.simulate_universe(40, 4000, reverting=0.25, half_life=5, sectors=1, seed=1)
    steps = np.log(closes).diff().dropna()
    own = steps.sub(steps.mean(axis=1), axis=0)
    ratio = own.rolling(20).sum().var() / (20 * own.var())
    reverting = closes.attrs["reverting"]
    assert len(reverting) == 10
    # The variance ratio of an OU process over 4 half-lives is 0.36, and of a random walk 1.
    assert ratio[reverting].mean() == pytest.approx(0.36, abs=0.08)
    assert ratio.drop(reverting).mean() == pytest.approx(1.0, abs=0.08)


def test_sectors_move_together():
    closes = ox.simulate_universe(20, 3000, reverting=0, sectors=4)
    correlation = np.log(closes).diff().corr().to_numpy()
    groups = np.array(list(closes.attrs["groups"].values()))
    same = groups[:, None] == groups
    assert correlation[same & ~np.eye(20, dtype=bool)].mean() == pytest.approx(2 / 3, abs=0.06)
    assert correlation[~same].mean() == pytest.approx(1 / 3, abs=0.06)


def test_it_reads_as_a_universe_and_repeats():
    closes = ox.simulate_universe(12, 300, seed=3)
    assert list(read_universe(closes)) == list(closes.columns)
    assert closes.equals(ox.simulate_universe(12, 300, seed=3))


@pytest.mark.parametrize(
    "bad", [{"instruments": 0}, {"reverting": 50}, {"sectors": 0.5}, {"sigma": 1.0}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ox.SettingsError, match=next(iter(bad))):
        ox.simulate_universe(**bad)
