"""Running batches on dask.distributed."""

import contextlib
import uuid
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, as_completed, get_worker

from ou_exits._version import __version__
from ou_exits.errors import OUExitsError, OUExitsWarning, SettingsError

_CONNECT_SECONDS = 10


class _Delivery(WorkerPlugin):
    """Carries the workload. The scheduler hands it to every worker, late or restarted ones too."""

    def __init__(self, workload: Any) -> None:
        self.workload, self.release = workload, __version__


def _run_batch(batch: Any, delivery: str) -> Any:
    plugin = get_worker().plugins[delivery]
    if plugin.release != __version__:
        raise OUExitsError(
            f"A worker has ou-exits {__version__} and this machine {plugin.release}. "
            "Install the same release everywhere."
        )
    return plugin.workload.run(batch)


def run_on_cluster(
    workload: Any, batches: Sequence[Any], scheduler: Any
) -> Generator[Any, None, None]:
    """The result of every batch. `scheduler` is an address, or a Client, which is left open."""
    with _connect(scheduler) as client:
        if not client.nthreads():
            warnings.warn("The cluster has no workers yet. Waiting.", OUExitsWarning, stacklevel=2)
        name, futures = f"ou-exits-{uuid.uuid4().hex}", []
        try:
            client.register_plugin(_Delivery(workload), name=name)
            keys = [f"{name}-{number}" for number in range(len(batches))]
            futures = client.map(_run_batch, batches, key=keys, delivery=name)
            for _, result in as_completed(futures, loop=client.loop, with_results=True):
                if isinstance(result, BaseException):
                    raise result
                yield result
        except ImportError as error:
            raise OUExitsError(
                f"The cluster cannot load the study ({error}). Install ou-exits on every worker "
                "and on the scheduler."
            ) from error
        except (KilledWorker, CancelledError, OSError) as error:
            raise OUExitsError(
                f"The cluster gave up on the work ({type(error).__name__}). Check its logs and "
                "run this again: a study with a store resumes."
            ) from error
        finally:
            if client.status == "running":
                with contextlib.suppress(OSError, ValueError):
                    client.cancel(futures)
                    client.unregister_worker_plugin(name)


def _connect(scheduler: Any) -> contextlib.AbstractContextManager[Any]:
    if isinstance(scheduler, Client):
        return contextlib.nullcontext(scheduler)
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise SettingsError(
            f"scheduler must be a distributed.Client or an address such as tcp://host:8786, not "
            f"{scheduler!r}."
        )
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OUExitsError(
            f"Cannot reach a Dask scheduler at {scheduler}: {error}. Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from error
