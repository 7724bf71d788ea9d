"""Tables from DataFrames and Series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ou_exits.marketdata import handover
from ou_exits.marketdata.notes import Provenance
from ou_exits.marketdata.parsing.columns.vocabulary import NUMBER_ROLES, Label, classify
from ou_exits.marketdata.parsing.files import heading
from ou_exits.marketdata.parsing.table import Cells, Table


def from_pandas(data: pd.DataFrame | pd.Series, source: str | None = None) -> Table:
    """A view of the caller's object, with its index as the first columns."""
    provenance = Provenance.of(data)
    if isinstance(data, pd.Series):
        parts = data.name if isinstance(data.name, tuple) else (data.name,)
        names = [str(part) for part in parts if part is not None]
        names = [name for name in names if classify(name).role not in NUMBER_ROLES]
        provenance = replace(provenance, name=" ".join(names) or provenance.name)
    data = handover.restored(data)
    if isinstance(data, pd.Series):
        labels, columns, has_header = [classify("close")], [cells_of(data)], True
    else:
        columns = [cells_of(column) for _, column in data.items()]
        has_header = not (len(data.columns) > 3 and list(data.columns) == list(range(len(columns))))
        labels = _labels(data.columns)
    index = data.index
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    levels = [level for level in levels if not isinstance(level, pd.RangeIndex)]
    return Table(
        source or provenance.name,
        (*(_index_label(level) for level in levels), *labels),
        (*map(cells_of, levels), *columns),
        lambda row: f"row {row + 1}",
        provenance,
        has_header,
    )


def cells_of(column: pd.Series | pd.Index) -> Cells:
    """A column in the form that a Table holds, without a copy where possible."""
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "fiuO":
        return column.to_numpy()
    if isinstance(dtype, pd.PeriodDtype):
        return pd.PeriodIndex(column).to_timestamp()
    if isinstance(column, pd.DatetimeIndex):
        return column
    if dtype.kind == "M":
        return pd.DatetimeIndex(column)
    if dtype.kind in "iu" and not column.hasnans:
        return column.to_numpy(dtype=np.int64)
    if dtype.kind in "fiu":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    return column.astype(object).to_numpy(na_value=None, copy=True)


def _index_label(level: pd.Index) -> Label:
    """An index holds times or symbols, or nothing of use; never prices."""
    label = classify("" if level.name is None else str(level.name))
    if label.role in ("time", "symbol", "year", "month", "day"):
        return label
    if level.dtype.kind in "fiu" and len(level) and np.abs(level[[0, -1]]).max() < 1e7:
        return Label(label.text, "index")
    return Label(label.text, "time" if level.dtype.kind in "Mfiu" else None)


def _labels(columns: pd.Index) -> list[Label]:
    if columns.nlevels == 1:
        return [classify(str(name)) for name in columns]
    rows = [[str(part) for part in name] for name in columns]
    priced = [
        sum(classify(row[level]).role in NUMBER_ROLES for row in rows)
        for level in range(columns.nlevels)
    ]
    level = priced.index(max(priced))
    if not priced[level]:
        return [classify(" ".join(row)) for row in rows]
    return [
        heading.with_ticker(classify(row[level]), " ".join(row[:level] + row[level + 1 :]))
        for row in rows
    ]
