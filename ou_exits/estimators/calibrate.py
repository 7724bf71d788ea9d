"""The calibrator over a whole series."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from ou_exits.errors import DataError
from ou_exits.estimators.base import STATUSES
from ou_exits.estimators.calibrator import Calibrator, figures
from ou_exits.marketdata import load_market
from ou_exits.settings import Settings

_CHUNK = 4096  # beliefs stay in the processor's cache while they are turned into columns


def calibrate(
    prices: Any,
    other: Any = None,
    *,
    window: int = Settings.window,
    hedge: float | Literal["rolling"] = Settings.hedge,
    log_prices: bool = Settings.log_prices,
    preset: str = Settings.preset,
    estimator: str | None = None,
) -> pd.DataFrame:
    """The OU estimate at every bar, each from that bar and those before it.

    Parameters
    ----------
    prices, other : path, DataFrame, Series or sequence of closes
        Anything that `read_bars` takes. `other` is the second leg of a pair.
    window, hedge, log_prices, preset, estimator
        As for `Calibrator`.

    Returns
    -------
    DataFrame
        A row a bar. The columns are the fields of `Fit`; the bank adds `theta_se` and `p_revert`.

    Examples
    --------
    >>> fits = ox.calibrate(ox.sample_bars("EURNOK"), window=250)
    >>> half_life = fits["half_life"].median()
    """
    calibrator = Calibrator(
        window, hedge=hedge, log_prices=log_prices, preset=preset, estimator=estimator
    )
    names = calibrator._names
    index, closes = _closes([prices] if other is None else [prices, other])
    table = np.empty((len(names), len(index)))
    statuses = np.empty(len(index), np.int8)
    for start in range(0, len(index), _CHUNK):
        part = slice(start, start + _CHUNK)
        beliefs, weights = calibrator._push(np.stack([leg[part] for leg in closes]))
        statuses[part] = beliefs["status"]
        for row, column in zip(table, figures(beliefs, weights, names).values(), strict=True):
            row[part] = column
    frame = pd.DataFrame(table.T, index=index, columns=list(names), copy=False)
    frame["status"] = pd.Categorical.from_codes(statuses, list(STATUSES))
    return frame


def _closes(legs: list[Any]) -> tuple[pd.Index, list[np.ndarray]]:
    """Closes that are already in order keep their index, gaps and all; the rest are read."""
    try:
        legs = [
            pd.Series(x, dtype=float) if isinstance(x, list | tuple | np.ndarray) else x
            for x in legs
        ]
    except (TypeError, ValueError) as error:
        raise DataError(f"Prices must be one sequence of numbers ({error}).") from error
    if all(_in_order(leg) for leg in legs):
        index = legs[0].index
        if index.equals(legs[-1].index):
            return index, [leg.to_numpy(float, na_value=np.nan) for leg in legs]
        if not isinstance(index, pd.DatetimeIndex):
            raise DataError(
                f"The legs have {len(index)} and {len(legs[-1])} prices and no dates to match "
                "them by. Give both the same index, or dates."
            )
    market = load_market(*legs)
    return market.legs[0].index, [leg["close"].to_numpy() for leg in market.legs]


def _in_order(leg: Any) -> bool:
    if not isinstance(leg, pd.Series) or not pd.api.types.is_numeric_dtype(leg):
        return False
    if isinstance(leg.index, pd.DatetimeIndex):
        return bool(leg.index.is_monotonic_increasing and leg.index.is_unique)
    return bool(pd.api.types.is_numeric_dtype(leg.index))
