"""Spreading batches of work over this machine's cores, or over a Dask cluster."""

import time
from collections import deque
from collections.abc import Generator, Sequence
from typing import Any, Protocol

from ou_exits.errors import OUExitsError, SettingsError
from ou_exits.settings.kinds import Number, checked
from ou_exits.studies.parallel.processes import can_fork, run_with_helpers

# Seconds of work left. With less, it is done before other processes have started.
WORTH_FORKING, WORTH_SPAWNING = 0.3, 2.5


class Workload(Protocol):
    """The data of a job, which each worker is sent once, and how to run a batch of it."""

    def run(self, batch: Any) -> Any: ...


def failure(error: Exception) -> str:
    """What to tell the user of one piece of work that failed."""
    return str(error) if isinstance(error, OUExitsError) else f"{type(error).__name__}: {error}"


def run_batches(
    workload: Workload, batches: Sequence[Any], workers: int | None, scheduler: Any
) -> Generator[Any, None, None]:
    """The result of every batch, in the order in which they finish. Close it to stop early."""
    if workers is not None:
        workers = checked("Option 'workers'", Number(1, 1024, whole=True), workers)
    if scheduler is None:
        return _run_locally(workload, deque(batches), workers)
    if workers is not None:
        raise SettingsError("workers counts local processes, and a cluster has its own. Drop one.")
    try:
        from ou_exits.studies.parallel.cluster import run_on_cluster
    except ImportError as error:
        raise SettingsError(
            'A scheduler needs dask.distributed. Install it with: pip install "ou-exits[cluster]"'
        ) from error
    return run_on_cluster(workload, batches, scheduler)


def _run_locally(
    workload: Workload, waiting: deque[Any], workers: int | None
) -> Generator[Any, None, None]:
    """Work in this process, and call in others once enough work is seen to be left."""
    if waiting:
        yield workload.run(waiting.popleft())  # not timed: it loads or compiles the engine
    started, done = time.perf_counter(), 0
    worth_help = WORTH_FORKING if can_fork() else WORTH_SPAWNING
    while waiting:
        yield workload.run(waiting.popleft())
        done += 1
        if workers != 1 and (time.perf_counter() - started) / done * len(waiting) > worth_help:
            yield from run_with_helpers(workload, waiting, workers)
            workers = 1
