"""The compile cache, on a toy package that holds a copy of the real `_compile`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ou_exits._compiled import decorators as _compile

HEAD = "from ou_exits._compiled.decorators import kernel\n"
INNER = HEAD + "@kernel\ndef inner():\n    return {}\n"
OUTER = HEAD + "from ou_exits.inner import inner\n@kernel\ndef outer():\n    return inner()\n"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "ou_exits"
    folder.mkdir()
    shutil.copytree(Path(_compile.__file__).parent, folder / "_compiled")
    for name, source in {"__init__": "", "inner": INNER.format(1), "outer": OUTER}.items():
        (folder / f"{name}.py").write_text(source)
    return folder


def run(package):
    """What `outer` returns in a new process, and whether that said it was compiling."""
    home = str(package.parent / "home")
    env = {**os.environ, "HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-B", "-c", "from ou_exits.outer import outer; print(outer())"]
    done = subprocess.run(command, cwd=package.parent, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return int(done.stdout), "compiling" in done.stderr


def test_the_cache_serves_until_a_called_function_changes(package):
    assert [run(package), run(package)] == [(1, True), (1, False)]
    (package / "inner.py").write_text(INNER.format(2))
    assert run(package) == (2, True)


def test_an_install_that_cannot_be_written_to_caches_at_home(package):
    (package / "__pycache__").write_text("")  # unlike a read-only folder, this stops root too
    assert [run(package), run(package)] == [(1, True), (1, False)]
    assert list((package.parent / "home").rglob("*.nbi"))
