"""Named numbers that Python and compiled code share."""

from typing import TYPE_CHECKING, Any, ClassVar, Self, cast, get_type_hints

import numpy as np

Record = Any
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
    def zeros(cls, shape: int | tuple[int, ...]) -> "Array[Self]":
        """An array of records."""
        return cast("Array[Self]", np.zeros(shape, cls.dtype))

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

    class Array(Generic[S]):
        """A numpy array of one kind of record: a position gives a record, a name a column."""

        @overload
        def __getitem__(self, key: int | tuple[int, int]) -> S: ...
        @overload
        def __getitem__(self, key: str) -> np.ndarray: ...
        @overload
        def __getitem__(self, key: slice | np.ndarray | tuple[Any, slice]) -> "Array[S]": ...
        def __getitem__(self, key: Any) -> Any: ...
        def __setitem__(self, key: Any, value: Any) -> None: ...
        def __len__(self) -> int: ...
        def __iter__(self) -> Iterator[S]: ...
        def __array__(self) -> np.ndarray: ...
        def __getattr__(self, name: str) -> Any: ...

else:
    Array = np.ndarray


def layout(floats: str = "", ints: str = "", **arrays: tuple[str, int]) -> np.dtype:
    """A record type from space-separated field names, plus arrays as `name=(type, length)`."""
    fields: list[Any] = [(name, "f8") for name in floats.split()]
    fields += [(name, "i8") for name in ints.split()]
    fields += [(name, kind, (length,)) for name, (kind, length) in arrays.items()]
    return np.dtype(fields, align=True)


def new_record(dtype: np.dtype, **values: Any) -> Record:
    """One record, zero except for `values`."""
    record = np.zeros(1, dtype)[0]
    for name, value in values.items():
        record[name] = value
    return record
