"""Versioned TOML files, read as editors save them."""

import codecs
import json
import re
import tomllib
import warnings
from typing import Any

from ou_exits._io.files import PathLike, expanded
from ou_exits.errors import OUExitsWarning, SettingsError

MAX_BYTES = 1_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_toml(path: PathLike, newest_version: int) -> dict[str, Any]:
    """The file's keys, less its optional `version`, which may not be above `newest_version`."""
    try:
        with open(expanded(path), "rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(raw) > MAX_BYTES:
        raise SettingsError(f"{path} is over {MAX_BYTES:,} bytes. Is it really a settings file?")
    values = _parse(_decode(raw), path)
    if not values:
        warnings.warn(f"{path} sets nothing, so the defaults apply.", OUExitsWarning, stacklevel=3)
    version = values.pop("version", newest_version)
    if type(version) is not int or version < 1:
        raise SettingsError(
            f"{path}: 'version' must be a whole number from 1, without quotes, not {version!r}."
        )
    if version > newest_version:
        raise SettingsError(
            f"{path} has format version {version}, and this release reads up to "
            f"{newest_version}. Upgrade ou-exits."
        )
    return values


def _parse(text: str, path: PathLike) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"\(at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().split("\n")[-1]
        raise SettingsError(
            f"{path} is not valid TOML: {error}: {line.strip()[:60]!r}. Write each key once, in "
            'lines such as entry = 1.5 or rule = "heat": a decimal point, and straight quotes '
            "around words."
        ) from error


def _decode(raw: bytes) -> str:
    # Keys and values are ASCII, so a legacy code page can only garble a comment.
    unmarked = (
        "utf-16-be" if raw[:1] == b"\0" else "utf-16-le" if raw[1:2] == b"\0" else "utf-8-sig"
    )
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), unmarked)
    text = raw.decode(encoding, errors="replace").replace("\N{NO-BREAK SPACE}", " ")
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")


def format_toml(values: dict[str, Any], version: int) -> str:
    """Flat keys as TOML, which spells these values as JSON does. None is left out."""
    pairs = {"version": version, **values}.items()
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in pairs if value is not None)
