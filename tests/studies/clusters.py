"""Dask clusters that listen on the loopback address only."""

import contextlib
import time

from distributed import Client, LocalCluster


@contextlib.contextmanager
def loopback(timeout=10, **options):
    options |= {"protocol": "tcp://", "host": "127.0.0.1", "scheduler_port": 0}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(dashboard_address=None, silence_logs=60, **options) as cluster,
        Client(cluster, set_as_default=False, timeout=timeout) as client,
    ):
        yield client


def soon(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
