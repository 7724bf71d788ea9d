"""The rolling calibration as a Backtrader indicator."""

import math
from typing import Any

import backtrader as bt

from ou_exits.backtrader.times import to_seconds
from ou_exits.errors import DataError
from ou_exits.estimators.calibrator import Calibrator
from ou_exits.settings import Settings

_LINES = (
    *("theta", "kappa", "mean", "sigma", "half_life", "pvalue", "hedge", "spread"),
    *("kappa_se", "mean_se", "sigma_se", "theta_se", "p_revert"),
)
_PARAMS = ("window", "hedge", "log_prices", "preset")


class OUIndicator(bt.Indicator):
    """`calibrate`'s figures as lines: `OUIndicator(feed)`, or `OUIndicator(a, b)` for a pair.

    Lines are NaN where there is no estimate, the warm-up included, so it sets no minimum period.
    A pair is matched by time, and is NaN on a bar that only one leg has.

    Parameters
    ----------
    preset, estimator, window, hedge, log_prices
        As in `Settings`; `window` is in bars. The lines have the units of `calibrate`'s columns.
    """

    lines = _LINES
    params = (*((name, getattr(Settings, name)) for name in _PARAMS), ("estimator", None))
    plotlines = {name: {"_plotskip": True} for name in _LINES[1:]}  # noqa: RUF012

    def __init__(self) -> None:
        if len(self.datas) > 1 and not all(hasattr(leg.lines, "datetime") for leg in self.datas):
            raise DataError("A pair is matched by time. Give OUIndicator two feeds, not lines.")
        self._calibrator = Calibrator(
            **{name: getattr(self.p, name) for name in (*_PARAMS, "estimator")}
        )
        self._seen = 0
        self._by_time: dict[float, float] | None = None

    def next(self) -> None:
        if len(self.data) == self._seen:
            return
        self._seen = len(self.data)
        closes = [self.data[0]]
        if len(self.datas) > 1:
            other = self.data1
            matched = len(other) and to_seconds(other.datetime[0]) == to_seconds(
                self.data.datetime[0]
            )
            closes.append(other[0] if matched else math.nan)
        for line, value in self._update(closes):
            line[0] = value

    def once(self, start: int, end: int) -> None:
        if len(self.datas) > 1 and self._by_time is None:
            times = map(to_seconds, self.data1.datetime.array)
            self._by_time = dict(zip(times, self.data1.array, strict=True))
        for i in range(start, end):
            closes = [self.data.array[i]]
            if self._by_time is not None:
                closes.append(self._by_time.get(to_seconds(self.data.datetime.array[i]), math.nan))
            for line, value in self._update(closes):
                line.array[i] = value

    def oncestart(self, start: int, end: int) -> None:
        self.once(start, end)

    def _update(self, closes: list[float]) -> list[tuple[Any, float]]:
        fit = self._calibrator.update(*closes)
        return [(getattr(self.lines, name), getattr(fit, name, math.nan)) for name in _LINES]
