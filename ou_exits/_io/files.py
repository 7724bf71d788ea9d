"""Writing output files without ever losing what was there."""

import os
import uuid
from collections.abc import Iterable
from pathlib import Path

from ou_exits.errors import OUExitsError

PathLike = str | os.PathLike[str]


def expanded(path: PathLike) -> Path:
    """With `~` as the home folder. Unlike `Path.expanduser`, it takes a name such as `~x.csv`."""
    return Path(os.path.expanduser(path))


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse an output that is an input or has no folder. Call it before long work."""
    target = expanded(path)
    if target.is_dir():
        raise OUExitsError(f"{target} is a folder. Name a file to write.")
    if not target.parent.is_dir():
        raise OUExitsError(f"Cannot write {target}: {target.parent} does not exist. Create it.")
    if target.exists() and any(Path(each).exists() and target.samefile(each) for each in inputs):
        raise OUExitsError(f"{target} is an input and would be overwritten. Choose another name.")
    return target


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace the file whole or not at all. Text is written as UTF-8."""
    target = check_output(path)
    payload = content.encode() if isinstance(content, str) else content
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(payload)  # a pipe or device cannot be replaced
        else:
            _replace(target.resolve(), payload)
    except OSError as error:
        raise OUExitsError(
            f"Cannot write {target}: {error.strerror}. Free some space or choose another place."
        ) from error


def _replace(target: Path, payload: bytes) -> None:
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(payload)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
