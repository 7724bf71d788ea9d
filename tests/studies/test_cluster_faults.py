"""What can go wrong on a cluster ends in the result or a message, with finished trials kept."""

import asyncio
import contextlib
import pickle
import pickletools
import subprocess
import sys

import pandas as pd
import pytest
from distributed import Client

import ou_exits as ox
from ou_exits.studies.parallel import cluster
from ou_exits.studies.parallel.packing import pack
from tests.studies.clusters import loopback, soon
from tests.studies.helpers import WIDE, findings, study

WORKER = """
import asyncio, sys, types
{}
from distributed import Worker
async def main():
    options = dict(host="127.0.0.1", nthreads=1, dashboard_address="127.0.0.1:0")
    async with Worker(sys.argv[1], **options) as worker:
        await worker.finished()
asyncio.run(main())
"""


@pytest.fixture
def client():
    with loopback(n_workers=1, threads_per_worker=1, processes=False) as client:
        yield client


@pytest.fixture(scope="module")
def local(bars):
    return findings(study(bars, grid=WIDE))


def at_the_third_fetch(client, fault):
    """From then on, await `fault` before each result is fetched. Gives the list of fetches."""
    handlers, fetches = client.cluster.scheduler.handlers, []
    fetch = handlers["gather"]

    async def faulty(comm, keys):
        fetches.append(keys)
        if len(fetches) >= 3:
            await fault(comm, len(fetches) == 3)
        return await fetch(keys=keys)

    handlers["gather"] = faulty
    return fetches


@pytest.mark.parametrize("dropped", ["fetch", "stream"])
def test_a_dropped_connection_changes_nothing(bars, client, local, dropped):
    async def drop(comm, first):
        if first:
            stream = client.cluster.scheduler.client_comms[client.id].comm
            (comm if dropped == "fetch" else stream).abort()

    fetches = at_the_third_fetch(client, drop)
    assert findings(study(bars, grid=WIDE, scheduler=client)) == local
    assert len(fetches) > 3


@pytest.mark.parametrize(
    ("fault", "message"),
    [("drops", "CommClosedError"), ("freezes", "no answer"), ("loses workers", "has gone")],
)
def test_a_lasting_fault_is_told_and_the_study_resumes(
    bars, client, local, tmp_path, monkeypatch, fault, message
):
    async def strike(comm, first):
        if fault == "drops":
            comm.abort()
        elif fault == "freezes":
            monkeypatch.setattr(cluster, "ANSWER_SECONDS", 0.5)
            comm.abort() if first else await asyncio.sleep(5)
        elif first:
            monkeypatch.setattr(cluster, "REPLACEMENT_SECONDS", 0.5)
            await client.cluster.workers[0].close()
            comm.abort()

    at_the_third_fetch(client, strike)
    with pytest.raises(ox.OUExitsError, match=f"{message}.*resumes"):
        study(bars, grid=WIDE, scheduler=client, store=tmp_path / "study.db")
    resumed = study(bars, grid=WIDE, store=tmp_path / "study.db")
    assert resumed.to_dict()["trials"]["resumed"] > 0
    assert findings(resumed) == local


def test_a_client_that_vanishes_leaves_nothing(bars, client):
    scheduler = client.cluster.scheduler
    (worker,) = client.cluster.workers.values()

    def vanish(done, total):
        if done:
            assert scheduler.tasks
            other.status = "closing"  # like a killed process, it says no goodbye and stays away
            other.loop.add_callback(other.scheduler_comm.comm.abort)
            soon(lambda: not (scheduler.tasks or worker.data), 5)
            raise KeyboardInterrupt

    with Client(scheduler.address, set_as_default=False) as other, pytest.raises(KeyboardInterrupt):
        study(bars, grid=WIDE, scheduler=other, progress=vanish)


@contextlib.contextmanager
def worker_process(client, setup):
    command = [sys.executable, "-c", WORKER.format(setup), client.scheduler.address]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        ("sys.modules['ou_exits'] = None", "cannot load"),
        ("import ou_exits; ou_exits.__version__ = '0.0.1'", "has ou-exits 0.0.1"),
    ],
)
def test_a_worker_with_no_or_another_release_is_named(bars, monkeypatch, setup, message):
    with loopback(n_workers=0, processes=False) as client, worker_process(client, setup):
        client.wait_for_workers(1, timeout=120)
        with pytest.raises(ox.OUExitsError, match=f"At tcp.*{message}.*Install"):
            study(bars, scheduler=client)
        monkeypatch.setattr(cluster, "_check_versions", lambda client: None)  # as if it came later
        with pytest.raises(ox.OUExitsError, match=f"{message}.*Install"):
            study(bars, scheduler=client)


@pytest.mark.parametrize("zone", [None, "UTC", "America/New_York", "+05:30"])
def test_prices_travel_without_pandas_internals(bars, zone):
    frame = bars.tz_localize(zone)
    frame.attrs["adjusted"] = True
    packed = pack((frame, frame.index[5]))
    words = {word for _, word, _ in pickletools.genops(packed) if isinstance(word, str)}
    assert not [word for word in words if word.startswith(("pandas", "pyarrow", "pytz"))]
    unpacked, moment = pickle.loads(packed)
    pd.testing.assert_frame_equal(unpacked, frame, check_freq=False)
    assert (unpacked.attrs, moment, moment.tz) == (frame.attrs, frame.index[5], frame.index[5].tz)
