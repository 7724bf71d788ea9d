"""Small tables that hold no prices, such as positions, as rows of text."""

from pathlib import Path

from ou_exits._io.files import PathLike, expanded
from ou_exits.errors import DataError
from ou_exits.marketdata.parsing.columns.numerals import tidy
from ou_exits.marketdata.parsing.files import binary, layout, unpacking
from ou_exits.marketdata.parsing.files.decoding import detect_encoding, to_utf8

_MAX_BYTES = 2**24


def read_list(path: PathLike) -> tuple[dict[int, list[str]], str]:
    """The rows that are not empty, by line number, and the separator: "" for a workbook."""
    source, content = Path(path).name, next(iter(unpacking.unpack(expanded(path)).values()))
    if len(content) > _MAX_BYTES:
        raise DataError(f"{source} is over {_MAX_BYTES >> 20} MB, which no such list is. Check it.")
    if content.startswith(b"PK\x03\x04"):
        grid = next(iter(binary.sheet_grids(content, source).values()))
        rows, separator = grid.map(str).to_numpy().tolist(), ""
    else:
        content = to_utf8(content, detect_encoding(content, source, None)[0], source, strict=False)
        lines = layout.unwrap(content).decode().splitlines()
        separator = max("\t;|,", key=lambda mark: sum(mark in line for line in lines[-50:]))
        separator = separator if separator.encode() in content else layout.SPACES
        rows = layout.split(lines, separator)
    tidied = {line: [tidy(cell) for cell in row] for line, row in enumerate(rows, 1)}
    return {line: row for line, row in tidied.items() if any(row)}, separator
