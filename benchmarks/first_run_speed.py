"""`ou-exits demo` with nothing compiled yet, against the first release, which is taken from git."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from timing import Row, report, side_by_side

ROOT = Path(__file__).parents[1]
RELEASE = "6b4361c"


def first_demo(checkout: Path) -> None:
    with tempfile.TemporaryDirectory() as empty:
        env = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": empty}
        command = [sys.executable, "-m", "ou_exits", "demo"]
        done = subprocess.run(command, cwd=empty, env=env, check=True, capture_output=True)
    if b"compiling" not in done.stderr:
        raise RuntimeError(f"The demo in {checkout} compiled nothing.")


def measure() -> Iterator[Row]:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        checkouts = ROOT, Path(folder)
        for checkout in checkouts:  # as pip does
            compileall.compile_dir(checkout / "ou_exits", quiet=1)
        times = side_by_side(*(partial(first_demo, each) for each in checkouts), rounds=2)
    yield "the first `ou-exits demo`", f"release {RELEASE}", *times, 2


if __name__ == "__main__":
    sys.exit(not report(measure()))
