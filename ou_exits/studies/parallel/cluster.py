"""Running batches on dask.distributed.

The workload is the result of one task on which all others depend. So it reaches every worker that
needs it, also a late or restarted one, and the scheduler drops it when the client goes.
"""

import contextlib
import pickle
import sys
import time
import uuid
import warnings
import weakref
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

import dask
import numpy as np
from distributed import Client, KilledWorker

from ou_exits._version import __version__
from ou_exits.errors import OUExitsError, OUExitsWarning, SettingsError
from ou_exits.studies.parallel.packing import pack

ATTEMPTS = 3  # in a row that finish no batch
CONNECT_SECONDS = 10
ANSWER_SECONDS = 30
REPLACEMENT_SECONDS = 60  # for a new worker, once the last has gone
_POLL_SECONDS, _ROLL_CALL_SECONDS = 0.02, 1.0
_INSTALL = f"Install ou-exits[cluster]=={__version__} on every worker."
_RESUME = "Check the cluster's logs and run this again: a study with a store resumes."

_unpacked: dict[int, Any] = {}  # on a worker: the workloads of the parcels that it holds


def run_on_cluster(
    workload: Any, batches: Sequence[Any], scheduler: Any
) -> Generator[Any, None, None]:
    """The result of every batch. `scheduler` is an address, or a Client, which is left open."""
    left, failed = dict(enumerate(batches)), 0
    with _connected(scheduler) as client:
        parcel, roll_call = np.frombuffer(pack(workload), np.uint8), _RollCall(client)
        while left:
            try:
                results = _attempt(client, roll_call, parcel, dict(left))
                with contextlib.closing(results):
                    for number, result in results:
                        del left[number]
                        failed = 0
                        yield result
            except KilledWorker as error:
                raise OUExitsError(
                    f"One batch ended several workers, perhaps for want of memory. {_RESUME}"
                ) from error
            except OUExitsError:
                raise
            except Exception as error:  # Dask has many kinds for a connection that broke
                if (failed := failed + 1) == ATTEMPTS or client.status == "closed":
                    cause = f"{type(error).__name__}: {error}".rstrip(": .")
                    raise OUExitsError(f"The cluster failed ({cause}). {_RESUME}") from error
                _await_reconnection(client)


def _attempt(
    client: Client, roll_call: "_RollCall", parcel: np.ndarray, batches: dict[int, Any]
) -> Generator[tuple[int, Any], None, None]:
    """Submit the batches, and give their numbers and results as they finish."""
    _check_versions(client)
    name = uuid.uuid4().hex
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
        shared = client.submit(np.asarray, parcel, key=f"ou-exits-prices-{name}")
    futures: dict[int, Any] = {}
    try:
        keys = [(f"ou-exits-batch-{name}", number) for number in batches]
        packed = [pack(batch) for batch in batches.values()]
        tasks = client.map(_task(__version__, _INSTALL), packed, [shared] * len(keys), key=keys)
        futures = dict(zip(batches, tasks, strict=True))
        while futures:
            roll_call.take()
            done = sorted((f.status != "finished", n) for n, f in futures.items() if f.done())
            for _, number in done:  # failures last, so that what has finished is kept
                answer = _ask(client, client.gather, futures[number])
                if isinstance(answer, str):
                    raise OUExitsError(answer)
                futures.pop(number).release()
                yield number, pickle.loads(answer)
            time.sleep(0.0 if done else _POLL_SECONDS)
    finally:
        for future in (shared, *futures.values()):
            future.release()


def _task(release: str, remedy: str) -> Callable[..., bytes | str]:
    """A worker's task, which gives a packed result or a complaint. With no batch it only checks.

    A nested function is sent whole, so it also runs where ou-exits is missing.
    """

    def run(batch: bytes = b"", parcel: Any = None) -> bytes | str:
        try:
            from ou_exits import __version__

            if __version__ != release:
                return f"A worker has ou-exits {__version__}. {remedy}"
            from ou_exits.studies.parallel.cluster import run_batch

            return batch and run_batch(batch, parcel)
        except ImportError as error:
            return f"A worker cannot load the work ({error}). {remedy}"

    return run


def run_batch(batch: bytes, parcel: np.ndarray) -> bytes:
    """On a worker. The workload is unpacked once, and kept for as long as Dask keeps its parcel."""
    if id(parcel) not in _unpacked:
        _unpacked[id(parcel)] = pickle.loads(parcel.data)
        weakref.finalize(parcel, _unpacked.pop, id(parcel), None)
    return pack(_unpacked[id(parcel)].run(pickle.loads(batch)))


def _ask(client: Client, question: Any, *arguments: Any, **options: Any) -> Any:
    """Dask's own calls would wait for ever on a scheduler that has frozen."""
    try:
        return client.sync(question, *arguments, callback_timeout=ANSWER_SECONDS, **options)
    except CancelledError as error:  # which Dask's futures raise once their connection is lost
        raise ConnectionError(error) from error
    except TimeoutError as error:
        raise TimeoutError(f"no answer in {ANSWER_SECONDS} s") from error


def _check_versions(client: Client) -> None:
    python = "{}.{}.".format(*sys.version_info)
    for address, versions in _ask(client, client.get_versions)["workers"].items():
        if not (theirs := versions["packages"]["python"]).startswith(python):
            raise OUExitsError(
                f"The worker at {address} has Python {theirs}, and Dask needs this machine's "
                f"{python}x everywhere."
            )
    for address, complaint in _ask(client, client.run, _task(__version__, _INSTALL)).items():
        if complaint:
            raise OUExitsError(f"At {address}: {complaint}")


class _RollCall:
    """Waits for a first worker however long it takes, as in a job queue, but not for a new one."""

    def __init__(self, client: Client) -> None:
        self._client, self._next = client, 0.0
        self._last_seen: float | None = None
        self._waiting = False

    def take(self) -> None:
        if (now := time.monotonic()) < self._next:
            return
        self._next = now + _ROLL_CALL_SECONDS
        if _ask(self._client, self._client.nthreads):
            self._last_seen = now
        elif self._last_seen is not None and now - self._last_seen > REPLACEMENT_SECONDS:
            raise OUExitsError(f"Every worker has gone, and none came back. {_RESUME}")
        elif self._last_seen is None and not self._waiting:
            self._waiting = True
            warnings.warn("The cluster has no workers yet. Waiting.", OUExitsWarning, stacklevel=2)


def _await_reconnection(client: Client) -> None:
    """A client that has lost its scheduler tries again by itself, and closes if that fails."""
    deadline = time.monotonic() + ANSWER_SECONDS
    time.sleep(0.2)
    while client.status == "connecting" and time.monotonic() < deadline:
        time.sleep(0.1)


@contextlib.contextmanager
def _connected(scheduler: Any) -> Iterator[Client]:
    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise SettingsError(
            f"scheduler must be a distributed.Client or an address such as tcp://host:8786, not "
            f"{scheduler!r}."
        )
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OUExitsError(
            f"Cannot reach a Dask scheduler at {scheduler}: {error}. Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from error
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):  # a timeout must not hide what went before
            client.close(CONNECT_SECONDS)
