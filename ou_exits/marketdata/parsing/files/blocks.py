"""Gathering the blocks of rows that pandas parses into columns, without holding them twice."""

from collections.abc import Iterable

import numpy as np
import pandas as pd


def gather(blocks: Iterable[pd.DataFrame], most_rows: int) -> list[np.ndarray]:
    """A column for each of the blocks' own. It holds numbers if all its blocks do."""
    columns: dict[int, np.ndarray] = {}
    end = 0
    for block in blocks:
        start, end = end, end + len(block)
        for at, (_, series) in enumerate(block.items()):
            cells = _cells(series)
            if at not in columns:
                columns[at] = np.empty(most_rows, cells.dtype)
            elif (dtype := columns[at].dtype) != cells.dtype:
                numeric = dtype.kind in "fiu" and cells.dtype.kind in "fiu"
                columns[at] = columns[at].astype(np.float64 if numeric else object, copy=False)
            columns[at][start:end] = cells
    return [column[:end] for column in columns.values()]


def _cells(series: pd.Series) -> np.ndarray:
    """With each text held once, however many rows repeat it."""
    if series.dtype.kind != "O":
        return series.to_numpy()
    codes, distinct = pd.factorize(series)
    if pd.api.types.infer_dtype(distinct) != "string":  # an integer may be too long for a float
        distinct = distinct.map(lambda x: str(x) if isinstance(x, int) and abs(x) > 2**64 else x)
    return np.append(distinct.to_numpy(dtype=object), np.nan)[codes]
