"""Tables from Parquet files and xlsx workbooks."""

import io
from dataclasses import replace
from importlib.util import find_spec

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
        file = pq.ParquetFile(pa.BufferReader(content))
        sizes = [file.metadata.row_group(at).total_byte_size for at in range(file.num_row_groups)]
        check_size(max(sum(sizes), 8 * file.metadata.num_rows * file.metadata.num_columns), source)
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise DataError(
            f"{source} is a damaged Parquet file: {error} Download it again."
        ) from error
    return replace(from_pandas(frame, source), provenance=Provenance(name))


def from_workbook(content: bytes, source: str, name: str) -> list[Table]:
    """The table of each sheet of a workbook that looks like prices."""
    _require("openpyxl", source)
    try:
        grids = pd.read_excel(
            io.BytesIO(content), sheet_name=None, header=None, dtype=object, na_filter=False
        )
    except Exception as error:  # openpyxl lets through whatever its XML and zip readers raise
        raise DataError(f"{source} is a damaged workbook: {error}. Save it again.") from error
    headings = {sheet: found for sheet, grid in grids.items() if (found := _heading(grid))}
    if not headings:
        raise NoBarsError(f"{source} has no sheet with dates and prices. Check the workbook.")
    if len(headings) == 1:
        return [
            _sheet_table(grids[sheet], found, source, name) for sheet, found in headings.items()
        ]
    return [
        _sheet_table(grids[sheet], found, f"{source}, sheet {sheet}", sheet)
        for sheet, found in headings.items()
    ]


def _heading(grid: pd.DataFrame) -> heading.Heading | None:
    rows = grid.head(limits.MAX_TITLE_LINES).map(str).to_numpy().tolist()
    return heading.find_heading(rows, heading.has_written_dates(rows[:: 1 + len(rows) // 50]))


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
