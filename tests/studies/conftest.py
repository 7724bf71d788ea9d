import pytest

import ou_exits as ox


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """The folder in which the command keeps an unfinished study."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache" / "ou-exits" / "studies"


@pytest.fixture(scope="session")
def bars():
    return ox.simulate(2000, half_life=5, seed=1, ohlc=True)


@pytest.fixture(scope="session")
def universe():
    """With a late listing and an instrument that ends."""
    closes = ox.simulate_universe(12, 1300, reverting=1.0, half_life=5)
    closes.iloc[:400, 3] = closes.iloc[1000:, 4] = float("nan")
    return closes
