"""Named arrays as pages of bytes, of which a bar rewrites only those that changed.

The layout gives each array's name, fields and shape, so a later release can read any checkpoint.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

Arrays = Mapping[str, np.ndarray]
_PAGE = 4000  # bytes, so that one fits in a page of SQLite's


class Pages:
    """Remembers the last checkpoint that was written."""

    def __init__(self) -> None:
        self._shapes: list[Any] = []
        self._pages: list[bytes] = []

    def __len__(self) -> int:
        return len(self._pages)

    def changes(self, arrays: Arrays) -> tuple[list[Any] | None, dict[int, bytes]]:
        """The layout if it is new, and the pages that are."""
        shapes, layout = [(name, each.dtype, each.shape) for name, each in arrays.items()], None
        if shapes != self._shapes:
            kinds = dict.fromkeys(dtype for _, dtype, _ in shapes)
            places = {dtype: place for place, dtype in enumerate(kinds)}
            listed = [(name, places[dtype], shape) for name, dtype, shape in shapes]
            layout = [[dtype_to_descr(dtype) for dtype in kinds], listed]
        data = b"".join([each.tobytes() for each in arrays.values()])
        old, new = self._pages, [data[at : at + _PAGE] for at in range(0, len(data), _PAGE)]
        self._shapes, self._pages = shapes, new
        return layout, {n: page for n, page in enumerate(new) if n >= len(old) or page != old[n]}


def unpacked(layout: list[Any], data: bytes) -> dict[str, np.ndarray]:
    """The arrays of a checkpoint. ValueError if `data` is not of this layout."""
    kinds, arrays, at = [descr_to_dtype(descr) for descr in layout[0]], {}, 0
    for name, kind, shape in layout[1]:
        arrays[name] = np.frombuffer(data, kinds[kind], math.prod(shape), at).reshape(shape)
        at += arrays[name].nbytes
    if at != len(data):
        raise ValueError("its checkpoint has the wrong length")
    return arrays


def copy_into(arrays: Arrays, stored: Arrays) -> None:
    """Fill each array from its namesake. Whatever is not stored as it is needed is a KeyError."""
    for name, array in arrays.items():
        source = stored[name]
        for field in array.dtype.names or [None]:
            if field is not None and field not in (source.dtype.names or ()):
                raise KeyError(f"{name}.{field}")
            wanted, given = (array, source) if field is None else (array[field], source[field])
            if wanted.shape != given.shape:
                raise KeyError(f"{name}{f'.{field}' if field else ''} of shape {wanted.shape}")
            wanted[...] = given
