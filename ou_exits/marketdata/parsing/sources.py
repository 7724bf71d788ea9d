"""Opening any source as one or more tables."""

import os
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ou_exits._io.files import expanded
from ou_exits.errors import DataError
from ou_exits.marketdata.notes import Provenance
from ou_exits.marketdata.options import ReadOptions
from ou_exits.marketdata.parsing import frames
from ou_exits.marketdata.parsing.files import binary as binary_files
from ou_exits.marketdata.parsing.files import delimited, unpacking
from ou_exits.marketdata.parsing.files.decoding import detect_encoding, to_utf8
from ou_exits.marketdata.parsing.table import NoBarsError, Table

PriceInput: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel workbook",
    b"ARROW1": "a Feather file",
    b"%PDF": "a PDF",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
}


def open_tables(source: PriceInput, options: ReadOptions) -> list[Table]:
    """One table, or one for each sheet of a workbook or file of an archive that holds prices."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return [frames.from_pandas(source)]
    if not isinstance(source, str | os.PathLike):
        remedy = "Give a path, a DataFrame or a Series."
        if isinstance(source, np.ndarray | list | tuple):
            dates = "pd.bdate_range('2020-01-01', periods=len(prices))"
            remedy = f"They need dates: pd.Series(prices, {dates})."
        raise DataError(f"Cannot read prices from {type(source).__name__!r}. {remedy}")
    if "\n" in str(source) or "\0" in str(source):
        raise DataError(f"{str(source)[:40]!r} is not a path. Save the text and give the file.")
    if "://" in str(source):
        raise DataError(f"{source} is an address. Download the file and give its path.")
    parts = unpacking.unpack(expanded(source))
    tables, empty = [], []
    several = len(parts) > 1
    for member in list(parts):
        name = unpacking.stem(member if several else os.fspath(source))
        shown = f"{Path(source).name}/{member}" if several else Path(source).name
        try:
            tables += _tables(parts.pop(member), shown, name, options)
        except NoBarsError as error:  # archives also hold notices
            empty.append(error)
    if not tables:
        raise empty[0]
    return tables


def _tables(content: bytes, source: str, name: str, options: ReadOptions) -> list[Table]:
    if content.startswith(b"PAR1"):
        return [binary_files.from_parquet(content, source, name)]
    if content.startswith(b"PK\x03\x04"):
        return binary_files.from_workbook(content, source, name)
    for magic, kind in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise DataError(f"{source} is {kind}. Save the prices as CSV, xlsx or Parquet.")
    unpacking.check_line_length(content, source)
    encoding, notes = detect_encoding(content, source, options.encoding)
    content = to_utf8(content, encoding, source, strict=options.encoding is not None)
    body, footer = delimited.find_body(content, source, options.decimal)
    del content  # the body has its own copy, and parsing needs the room
    return [body.to_table(Provenance(name, (*notes, *footer)))]
