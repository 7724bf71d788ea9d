"""Studies on a real Dask scheduler and worker processes, all on the loopback address."""

import json
import os
import signal

import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.cli import main
from ou_exits.studies.parallel import cluster
from ou_exits.studies.search.trials import Trials
from tests.studies.clusters import loopback, soon
from tests.studies.helpers import findings, study

GRID = {"window": [3, 60, 120], "entry": "0.5:1.45:0.05", "max_loss": "1:2.9:0.1"}
pytestmark = pytest.mark.filterwarnings("ignore:400 of 1,200 trials failed")


@pytest.fixture(scope="module")
def client():
    with loopback(n_workers=2, threads_per_worker=2) as client:
        yield client


@pytest.fixture(scope="module")
def local(bars):
    return findings(study(bars, grid=GRID))


def test_a_client_gives_the_local_results_and_is_left_clean(bars, client, local):
    assert findings(study(bars, grid=GRID, scheduler=client)) == local
    soon(lambda: not client.cluster.scheduler.tasks)
    soon(lambda: not any(client.run(lambda: len(cluster._unpacked)).values()))


def test_the_data_is_sent_once(bars, client, monkeypatch):
    packed = []

    def counted(trials):
        packed.append(trials)
        return Trials, (trials.subjects, trials.base, trials.space)

    monkeypatch.setattr(Trials, "__reduce__", counted)
    study(bars, grid=GRID, scheduler=client)
    assert len(packed) == 1


def test_the_commands_take_an_address(client, tmp_path, capsys):
    wide = {f"S{seed}": ox.simulate(600, seed=seed)["close"] for seed in range(9)}
    pd.DataFrame(wide).to_csv(tmp_path / "wide.csv")
    for command in (["study", "--each", "--grid=entry=1,2", "--check-bars=0"], ["scan"]):
        answers = []
        for where in (["--workers", "1"], ["--scheduler", client.scheduler.address]):
            assert main([*command, str(tmp_path / "wide.csv"), "--json", *where]) == 0
            answers.append(json.loads(capsys.readouterr().out))
        assert answers[0] == answers[1]


def test_a_worker_killed_midway_changes_nothing(bars, client, local):
    victims = client.run(os.getpid)
    killed_at = []

    def kill_one(done, total):
        if done and not killed_at:
            killed_at.append(done / total)
            os.kill(next(iter(victims.values())), signal.SIGKILL)

    assert findings(study(bars, grid=GRID, scheduler=client, progress=kill_one)) == local
    assert killed_at[0] < 0.5


def test_a_scheduler_that_is_no_address_is_refused(bars):
    with pytest.raises(ox.SettingsError, match="Client or an address"):
        study(bars, scheduler=8786)


@pytest.mark.parametrize("spreads", [None, [("S01", "S06"), {"S02": 1, "S07": -1}]])
def test_a_portfolio_gives_the_local_results(client, universe, spreads):
    book = {"portfolio": True, "spreads": spreads, "grid": {"max_loss": [2, 3, 4]}}
    assert findings(study(universe, scheduler=client, **book)) == findings(study(universe, **book))
