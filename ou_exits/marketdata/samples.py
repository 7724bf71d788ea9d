"""The bundled daily exchange rates, from the European Central Bank's reference rates."""

from pathlib import Path

import pandas as pd

from ou_exits.errors import DataError, suggest
from ou_exits.marketdata.reading import read_bars

_PACKAGE = Path(__file__).resolve().parents[1]


def _folder() -> Path:
    in_wheel = _PACKAGE / "_data"
    return in_wheel if in_wheel.is_dir() else _PACKAGE.parent / "data"


def sample_names() -> list[str]:
    """The names of the bundled series, in alphabetical order."""
    return sorted(path.stem for path in _folder().glob("*.csv"))


def sample_path(name: str) -> Path:
    """The CSV file of a bundled series."""
    names = sample_names()
    if str(name).upper() not in names:
        raise DataError(f"There is no sample series {name!r}. {suggest(name, names)}")
    return _folder() / f"{name.upper()}.csv"


def sample_bars(name: str = "EURCHF") -> pd.DataFrame:
    """Daily bars of a bundled exchange rate.

    Parameters
    ----------
    name : str
        AUDCAD, AUDNZD, EURCHF, EURGBP, EURNOK, EURSEK, EURUSD or NOKSEK.

    Returns
    -------
    pandas.DataFrame
        As `read_bars` gives. There is one rate a day, so open = high = low = close.
    """
    return read_bars(sample_path(name))
