"""The compile cache: across processes on a toy package, and its files within this one."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from numba.core import config

from ou_exits._compiled import cache
from ou_exits._compiled.decorators import kernel

HEAD = "from ou_exits._compiled.decorators import kernel\n"
INNER = HEAD + "@kernel\ndef inner():\n    return {}\n"
OUTER = HEAD + "from .sub import inner\n@kernel\ndef outer():\n    return inner()\n"


def run(package):
    """What `outer` returns in a new process, and whether that said it was compiling."""
    home = str(package.parent / "home")
    env = {**os.environ, "HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-B", "-c", "from ou_exits.outer import outer; print(outer())"]
    done = subprocess.run(command, cwd=package.parent, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return int(done.stdout), "compiling" in done.stderr


def test_a_read_only_install_caches_at_home_until_a_called_function_changes(tmp_path):
    package = tmp_path / "ou_exits"
    shutil.copytree(Path(cache.__file__).parent, package / "_compiled")
    (package / "sub").mkdir()
    (package / "__pycache__").write_text("")  # unlike a read-only folder, this stops root too
    for name, source in {"__init__": "", "sub/__init__": INNER.format(1), "outer": OUTER}.items():
        (package / f"{name}.py").write_text(source)
    assert [run(package), run(package)] == [(1, True), (1, False)]
    assert list((tmp_path / "home").rglob("outer-*.bin"))
    (package / "sub/__init__.py").write_text(INNER.format(2))
    assert run(package) == (2, True)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    return tmp_path / "ou_exits"


def times(factor):
    """What a newly defined kernel makes of 1, and whether it had to be compiled."""
    function = kernel(lambda x: x * factor)
    return function(1), bool(function.stats.cache_misses)


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-100], lambda b: b[:900] + bytes([b[900] ^ 1]) + b[901:]],
)
def test_damage_heals(folder, damage):
    times(2)
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [times(2), times(2)] == [(2, True), (2, False)]


def test_an_entry_under_another_name_is_not_loaded(folder):
    times(2)
    (first,) = folder.iterdir()
    times(3)
    (second,) = set(folder.iterdir()) - {first}
    shutil.copy(first, second)
    assert times(3) == (3, True)


def test_a_full_disk_leaves_neither_old_code_nor_litter(folder, monkeypatch):
    def fill_up(path, content):
        path.write_text("half")
        raise OSError("No space left on device")

    times(1)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill_up)
        assert times(2) == (2, True)
    assert len(list(folder.iterdir())) == 1
    assert [times(2), times(2), times(1)] == [(2, True), (2, False), (1, False)]


def test_idle_entries_and_the_oldest_beyond_the_limit_are_pruned(folder, monkeypatch):
    folder.mkdir()
    for name, days in {"a.bin": 1, "b.bin": 2, "c.tmp": 31, "notes.txt": 99}.items():
        (folder / name).write_bytes(b"x" * 10)
        os.utime(folder / name, (time.time() - days * 86_400,) * 2)
    cache._prune.__wrapped__(folder)
    assert sorted(path.name for path in folder.iterdir()) == ["a.bin", "b.bin", "notes.txt"]
    monkeypatch.setattr(cache, "MAX_BYTES", 15)
    cache._prune.__wrapped__(folder)
    assert sorted(path.name for path in folder.iterdir()) == ["a.bin", "notes.txt"]
