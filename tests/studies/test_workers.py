"""Studies on several processes of this machine."""

import os
import signal
import subprocess
import sys

import pytest

from ou_exits.studies.parallel import processes
from ou_exits.studies.search import conclusion
from tests.studies.helpers import findings, study

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks, and sends signals")

GRID = {"window": [60, 120], "entry": "0.5:1.45:0.05", "max_loss": "1:2.9:0.1"}
# A user's plain script, with no __main__ guard. It calls in workers however little work there is,
# and prints their process ids when it has them.
SCRIPT = f"""
import multiprocessing, os, sys, threading, time
import ou_exits as ox
from ou_exits.studies.parallel import workers

print("started")
workers.WORTH_FORKING = workers.WORTH_SPAWNING = 0
if "threaded" in sys.argv:
    threading.Thread(target=time.sleep, args=(600,), daemon=True).start()
seen = set()

def progress(done, total):
    for child in set(multiprocessing.active_children()) - seen:
        seen.add(child)
        print(type(child).__name__, child.pid, flush=True)
        if "wait" in sys.argv:
            sys.stdin.readline()

bars = ox.simulate(2000, half_life=5, seed=1, ohlc=True)
options = dict(check_bars=0, workers=2, store="study.db", progress=progress)
ox.study(bars, grid={GRID}, **options).to_csv("table.csv")
"""


@pytest.fixture(scope="module")
def alone(bars):
    return study(bars, grid=GRID)


@pytest.fixture
def start(tmp_path):
    """Start the script; give its process, its worker, and the kind of process that is."""
    (tmp_path / "script.py").write_text(SCRIPT)
    started = []

    def start(*words):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [sys.executable, "script.py", *words]
        started.append(subprocess.Popen(command, cwd=tmp_path, text=True, **pipes))
        assert started[-1].stdout.readline() == "started\n"
        kind, pid = started[-1].stdout.readline().split()
        return started[-1], int(pid), kind

    yield start
    for process in started:
        process.kill()


def assert_same_table(folder, alone):
    alone.to_csv(folder / "alone.csv")
    assert (folder / "table.csv").read_text() == (folder / "alone.csv").read_text()


@pytest.mark.parametrize(("word", "kind"), [("plain", "ForkProcess"), ("threaded", "LokyProcess")])
def test_two_workers_give_the_results_of_one(start, tmp_path, alone, word, kind):
    script, _, started = start(word)
    out, errors = script.communicate(timeout=200)
    assert not out  # the script did not start again
    assert "Warning" not in errors
    assert (started, script.returncode) == (kind, 0)
    assert_same_table(tmp_path, alone)


def test_the_work_of_a_killed_worker_is_done_by_the_rest(start, tmp_path, alone):
    script, worker, _ = start("wait")
    os.kill(worker, signal.SIGKILL)
    assert "A worker process died" in script.communicate("\n", timeout=200)[1]
    assert_same_table(tmp_path, alone)


def test_a_killed_study_leaves_no_worker_and_resumes(start, tmp_path, bars, alone):
    script, _, _ = start("wait")
    script.kill()
    script.communicate(timeout=60)  # ends only with the worker, which holds the same pipes
    result = study(bars, grid=GRID, store=tmp_path / "study.db")
    assert 0 < result.to_dict()["trials"]["resumed"] < len(result.table)
    assert findings(result) == findings(alone)


def test_a_check_beside_the_assessment_gives_the_results_of_one_process(bars, monkeypatch):
    shared = []

    def watched(*arguments):
        for part, value in processes.run_with_helpers(*arguments):
            shared.append(part)
            yield part, value

    options = {"grid": {"window": [60, 120], "entry": [0.8, 1.2]}, "check_bars": 500}
    alone = study(bars, **options)
    monkeypatch.setattr(conclusion, "run_with_helpers", watched)
    monkeypatch.setattr(conclusion, "can_fork", lambda: True)  # or it starts a new interpreter
    monkeypatch.setattr(conclusion, "_BARS_WORTH_FORKING", 1)
    together = study(bars, workers=2, **options)
    assert sorted(shared) == ["check", "outcome"]
    assert findings(together)["check"]["agrees"]
    assert findings(together)["check"]["trades"] > 0
    assert findings(together) == findings(alone)
