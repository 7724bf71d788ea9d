"""Processes on this machine that share the batches with the one that started them."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections import deque
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import cache
from pathlib import Path
from typing import Any

from ou_exits.errors import OUExitsWarning

_QUEUED_PER_HELPER = 8  # refills come only between this process's own batches, which may be slow
_IDLE_SECONDS = 20  # Windows does not tell a helper that its parent was killed, so idle ones end


def can_fork() -> bool:
    """Whether helpers can be copies of this process, which start at once with the engine loaded.

    Another thread could hold a lock that the copy would wait on for ever. A progress bar's thread
    holds only the terminal's, which helpers do not write to.
    """
    others = (each for each in threading.enumerate() if each is not threading.current_thread())
    harmless = all(type(each).__module__.startswith("rich.") for each in others)
    return sys.platform == "linux" and harmless


def run_with_helpers(
    workload: Any, waiting: deque[Any], workers: int | None
) -> Generator[Any, None, None]:
    """Share `waiting` with new processes. If one dies, what is not done is back in `waiting`."""
    import loky  # unlike multiprocessing, it does not run the user's script again in each process

    helpers = min(workers or loky.cpu_count(), len(waiting)) - 1
    if helpers < 1 or multiprocessing.current_process().daemon:  # a daemon may have no children
        return
    start: dict[str, Any] = {"timeout": _IDLE_SECONDS}
    if can_fork():
        start = {"context": multiprocessing.get_context("fork")}
    running: dict[Future[Any], Any] = {}
    with tempfile.TemporaryDirectory(prefix="ou-exits-") as folder:
        # A private file, not an argument: that would hold up this process as each helper starts.
        path = Path(folder, "workload")
        path.write_bytes(pickle.dumps(workload))
        pool = loky.ProcessPoolExecutor(
            helpers, initializer=_become_helper, initargs=(os.getpid(),), **start
        )
        try:
            while waiting or running:
                while len(running) < helpers * min(_QUEUED_PER_HELPER, (len(waiting) + 1) // 2):
                    future = _submit(pool, path, waiting[-1])
                    running[future] = waiting.pop()
                if waiting:
                    yield workload.run(waiting.popleft())
                for future in wait(running, 0 if waiting else None, FIRST_COMPLETED).done:
                    yield future.result()
                    del running[future]
        except BrokenExecutor:
            waiting.extend(running.values())
            warnings.warn(
                "A worker process died, perhaps for want of memory. The work goes on in one "
                "process; fewer --workers (workers=) need less memory.",
                OUExitsWarning,
                stacklevel=2,
            )
        finally:
            pool.shutdown(kill_workers=True)


def _submit(pool: Any, path: Path, batch: Any) -> Future[Any]:
    with warnings.catch_warnings():  # Python 3.12 warns of any thread, and `can_fork` has looked
        warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
        return pool.submit(_run_batch, path, batch)


def _become_helper(parent: int) -> None:
    """Leave the terminal and its Ctrl-C to the parent, and do not outlive it."""
    gc.freeze()  # a collection would copy every page that a fork shares with its parent
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115 (for the life of the process)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    while os.getppid() == parent or sys.platform == "win32":
        time.sleep(0.5)
    os._exit(1)


@cache
def _load(path: Path) -> Any:
    return pickle.loads(path.read_bytes())


def _run_batch(path: Path, batch: Any) -> Any:
    return _load(path).run(batch)
