"""Named numbers that Python and compiled code share."""

from typing import TYPE_CHECKING, Any, ClassVar, Self, cast, get_type_hints

import numpy as np

_SCALARS = {float: "f8", int: "i8"}


class Struct:
    """The type of a numpy record, declared like a dataclass so that mypy checks its fields.

    Fields are `float`, `int`, or `Annotated[np.ndarray, "f8", length]`. Compiled code reads
    `record.field` and Python reads `record["field"]`. Both write in place.
    """

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        del hints["dtype"]
        fields = [
            (name, _SCALARS[hint]) if hint in _SCALARS else (name, *hint.__metadata__)
            for name, hint in hints.items()
        ]
        cls.dtype = np.dtype(fields, align=True)

    @classmethod
    def zeros(cls, length: int) -> "Array[Self]":
        """An array of records."""
        return cast("Array[Self]", np.zeros(length, cls.dtype))

    @classmethod
    def grid(cls, rows: int, columns: int) -> "Grid[Self]":
        """A table of records."""
        return cast("Grid[Self]", np.zeros((rows, columns), cls.dtype))

    @classmethod
    def new(cls, **values: Any) -> Self:
        """One record, zero except for `values`. Its `base` is the array of one that holds it."""
        record = cls.zeros(1)[0]
        for name, value in values.items():
            record[name] = value
        return record

    if TYPE_CHECKING:
        base: Any

        def __getitem__(self, name: str) -> Any: ...
        def __setitem__(self, name: str, value: Any) -> None: ...
        def copy(self) -> Self: ...


if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Generic, TypeVar, overload

    S = TypeVar("S", bound=Struct)

    class Array(np.ndarray, Generic[S]):
        """A numpy array of one kind of record: a position gives a record, a name a column."""

        @overload  # type: ignore[override]
        def __getitem__(self, key: int) -> S: ...
        @overload
        def __getitem__(self, key: str) -> np.ndarray: ...
        @overload
        def __getitem__(self, key: slice | np.ndarray) -> "Array[S]": ...
        def __getitem__(self, key: Any) -> Any: ...
        def __iter__(self) -> Iterator[S]: ...  # type: ignore[override]

    class Grid(np.ndarray, Generic[S]):
        """The same in two dimensions."""

        @overload  # type: ignore[override]
        def __getitem__(self, key: tuple[int, int]) -> S: ...
        @overload
        def __getitem__(self, key: int | tuple[slice, int] | tuple[int, slice]) -> Array[S]: ...
        @overload
        def __getitem__(self, key: str) -> np.ndarray: ...
        @overload
        def __getitem__(self, key: slice | np.ndarray | tuple[slice, slice]) -> "Grid[S]": ...
        def __getitem__(self, key: Any) -> Any: ...

else:
    Array = Grid = np.ndarray
