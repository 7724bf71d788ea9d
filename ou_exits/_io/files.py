"""Writing output files without ever losing what was there."""

import itertools
import os
import shutil
import uuid
import warnings
from collections.abc import Iterable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from ou_exits.errors import OUExitsError, OUExitsWarning

PathLike = str | os.PathLike[str]
_FOREIGN_SUFFIXES = (".xls", ".xlsm", ".xlsb", ".ods", ".parquet", ".zip")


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


def check_table_name(path: PathLike) -> bool:
    """Whether a table of this name is a workbook. Refuse a name that promises another format."""
    suffix = Path(path).suffix.lower()
    if suffix in _FOREIGN_SUFFIXES:
        raise OUExitsError(f"Cannot write {path} as {suffix}. Name a .csv or .xlsx file.")
    if suffix == ".xlsx" and find_spec("openpyxl") is None:
        raise OUExitsError(
            f"{path} needs openpyxl. Name a .csv file, or run: pip install 'ou-exits[files]'"
        )
    return suffix == ".xlsx"


def write_atomically(path: PathLike, content: str | bytes, backup: bool = False) -> None:
    """Replace the file whole or not at all. Text is written as UTF-8.

    With `backup`, a file with other content is kept under a new name, with a warning.
    """
    target = check_output(path)
    payload = content.encode() if isinstance(content, str) else content
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(payload)  # a pipe or device cannot be replaced
        else:
            _replace(target, payload, backup and target.exists())
    except OSError as error:
        raise OUExitsError(
            f"Cannot write {target}: {error.strerror}. Free some space or choose another place."
        ) from error


def _back_up(target: Path, payload: bytes) -> None:
    """Copy to the first free name of x.bak, x.2.bak and so on: an older backup may be the one."""
    size = target.stat().st_size
    if not size or (size == len(payload) and target.read_bytes() == payload):
        return
    for number in itertools.count(1):
        kept = target.with_name(f"{target.name}{f'.{number}' if number > 1 else ''}.bak")
        with suppress(FileExistsError):
            kept.touch(exist_ok=False)
            break
    shutil.copy2(target, kept)
    warnings.warn(
        f"{target} was there already, and is kept as {kept}.", OUExitsWarning, stacklevel=4
    )


def _replace(name: Path, payload: bytes, backup: bool) -> None:
    target = name.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(payload)
            file.flush()
            os.fsync(file.fileno())
        if backup:
            _back_up(name, payload)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
