"""pandas 2 gives times in nanoseconds or microseconds by their origin. Compare them as instants."""

import functools

import pandas as pd


def _in_one_unit(value):
    if isinstance(value, pd.DatetimeIndex):
        return value.as_unit("ns")
    if isinstance(value, pd.Series | pd.DataFrame):
        value = value.set_axis(_in_one_unit(value.index))
    if isinstance(value, pd.Series) and value.dtype.kind == "M":
        return value.dt.as_unit("ns")
    if isinstance(value, pd.DataFrame):
        times = [name for name, kind in value.dtypes.items() if kind.kind == "M"]
        return value.assign(**{name: value[name].dt.as_unit("ns") for name in times})
    return value


def _whatever_the_unit(compare):
    @functools.wraps(compare)
    def wrapped(left, right, **options):
        compare(_in_one_unit(left), _in_one_unit(right), **options)

    return wrapped


if pd.__version__.startswith("2."):
    for name in ("assert_frame_equal", "assert_series_equal", "assert_index_equal"):
        setattr(pd.testing, name, _whatever_the_unit(getattr(pd.testing, name)))
