"""The second process of a first run."""

import subprocess

import pytest
from numba.core import config

import ou_exits as ox
from ou_exits.cli import first_run
from ou_exits.engine.precompile import calls


def test_it_compiles_just_what_a_backtest_uses():
    ox.backtest(ox.simulate(600, half_life=3), window=60).summary()
    for function, types in calls():
        assert types in function.overloads, function.__name__


@pytest.mark.parametrize(("cores", "entries", "helpers"), [(2, 0, 1), (1, 0, 0), (2, 1, 0)])
def test_it_starts_only_on_a_fresh_install_and_ends_with_the_command(
    tmp_path, monkeypatch, cores, entries, helpers
):
    (tmp_path / "ou_exits").mkdir()
    (tmp_path / "ou_exits" / ("entry.bin" if entries else "other")).touch()
    started, start = [], subprocess.Popen
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(first_run, "_cores", lambda: cores)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    with pytest.raises(KeyboardInterrupt), first_run.precompiling():
        raise KeyboardInterrupt
    assert [each.poll() is not None for each in started] == [True] * helpers
