"""Sharing a fresh install's compiling with a second core."""

import atexit
import contextlib
import gc
import os
import subprocess
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def precompiling() -> Iterator[None]:
    """While nothing is compiled yet, run `ou_exits.engine.precompile` beside the command."""
    from ou_exits._compiled.cache import is_empty

    helper, thresholds = None, gc.get_threshold()
    if is_empty() and _cores() > 1:
        gc.set_threshold(1_000_000)  # imports and compiling leave little garbage to search for
        command = [sys.executable, "-P", "-m", "ou_exits.engine.precompile"]
        quiet = subprocess.DEVNULL
        with contextlib.suppress(OSError):
            helper = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        if helper:
            helper.kill()  # an entry is written whole or not at all
            helper.wait()
            atexit.register(gc.freeze)  # or Python searches all that compiling left, as it exits


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
