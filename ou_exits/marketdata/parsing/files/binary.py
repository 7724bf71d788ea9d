"""Tables from Parquet files and xlsx workbooks."""

import io
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pandas as pd

from ou_exits.errors import DataError
from ou_exits.marketdata import limits
from ou_exits.marketdata.notes import Provenance
from ou_exits.marketdata.parsing.columns.vocabulary import Label
from ou_exits.marketdata.parsing.files import heading
from ou_exits.marketdata.parsing.files.unpacking import check_size
from ou_exits.marketdata.parsing.frames import cells_of, from_pandas
from ou_exits.marketdata.parsing.table import NoBarsError, Table


def from_parquet(content: bytes, source: str, name: str) -> Table:
    """The table of a Parquet file."""
    _require("pyarrow", source)
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        # Asking for a damaged column chunk's metadata aborts the process, so go by the groups'.
        file = pq.ParquetFile(pa.BufferReader(content))
        groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
        width = len(file.schema)
        check_size(sum(max(x.total_byte_size, 8 * width * x.num_rows) for x in groups), source)
        flat = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        # As a dictionary, a text that is repeated in every row is held once.
        texts = [x.path for x in file.schema if x.physical_type == "BYTE_ARRAY"]
        frame = (
            pq.ParquetFile(pa.BufferReader(content), read_dictionary=texts).read(flat).to_pandas()
        )
    except (DataError, MemoryError):
        raise
    except Exception as error:  # pandas' part of the metadata fails in many ways
        raise DataError(
            f"{source} is a damaged Parquet file: {error} Download it again."
        ) from error
    return replace(from_pandas(frame, source), provenance=Provenance(name))


def from_workbook(content: bytes, source: str, name: str) -> list[Table]:
    """The table of each sheet of a workbook that looks like prices."""
    grids = sheet_grids(content, source)
    headings = {sheet: found for sheet, grid in grids.items() if (found := _heading(grid))}
    if not headings:
        raise NoBarsError(
            f"{source} has no sheet with dates and prices, within the limit of "
            f"{limits.MAX_TITLE_LINES:,} title rows. Check the workbook."
        )
    if len(headings) == 1:
        return [
            _sheet_table(grids[sheet], found, source, name) for sheet, found in headings.items()
        ]
    return [
        _sheet_table(grids[sheet], found, f"{source}, sheet {sheet}", sheet)
        for sheet, found in headings.items()
    ]


def sheet_grids(content: bytes, source: str) -> dict[str, pd.DataFrame]:
    """The cells of each sheet, with "" for none."""
    _require("openpyxl", source)
    try:
        return _grids(content, source)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip readers raise
        raise DataError(f"{source} is a damaged workbook: {error}. Save it again.") from error


def _grids(content: bytes, source: str) -> dict[str, pd.DataFrame]:
    """One far cell must not make a vast table."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    grids, room = {}, limits.MAX_WORKBOOK_CELLS
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        rows, width = {}, 1
        for number, cells in enumerate(sheet.iter_rows(values_only=True)):
            row = list(cells)
            while row and row[-1] in (None, ""):
                row.pop()
            if row:
                rows[number], width = row, max(width, len(row))
            if (number + 1) * (width if row else 1) > room:
                raise DataError(
                    f"{source} spans more than the limit of {limits.MAX_WORKBOOK_CELLS:,} cells. "
                    "Delete stray cells, or save the prices as CSV."
                )
        grid = np.full((max(rows, default=0) + 1, width), "", dtype=object)
        for number, row in rows.items():
            grid[number, : len(row)] = ["" if cell is None else cell for cell in row]
        grids[sheet.title], room = pd.DataFrame(grid, dtype=object), room - grid.size
    return grids


def _heading(grid: pd.DataFrame) -> heading.Heading | None:
    rows = grid.head(limits.MAX_TITLE_LINES + 2).map(str).to_numpy().tolist()
    return heading.find_heading(rows, heading.has_written_dates(rows[:: -1 - len(rows) // 50]))


def _sheet_table(grid: pd.DataFrame, found: heading.Heading, source: str, name: str) -> Table:
    body = grid.iloc[found.first_row :]
    body = body.where(body != "").infer_objects()
    return Table(
        source,
        found.labels or tuple(Label(str(at + 1)) for at in range(body.shape[1])),
        tuple(cells_of(column) for _, column in body.items()),
        lambda row: f"row {found.first_row + row + 1}",
        Provenance(name),
        bool(found.labels),
    )


def _require(package: str, source: str) -> None:
    if find_spec(package) is None:
        raise DataError(f"Reading {source} needs {package}. Run: pip install 'ou-exits[files]'")
