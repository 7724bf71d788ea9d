"""A run's per-bar series, thinned to what a chart can show."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ou_exits.book.observer import Observer
from ou_exits.book.run import Run
from ou_exits.estimators.calibrator import figures
from ou_exits.report.figures.holdings import all_positions
from ou_exits.report.figures.trades import bars_spanned, planned

POINTS = 8000  # in each line
_CHUNK = 8192  # bars calibrated at a time, about
_CLOSE_UP_TRADES = 8
_CLOSE_UP_HORIZONS = (10, 40)  # the least and the most that a close-up spans
_FIGURES = ("spread", "mean", "half_life", "pvalue", "p_revert")


@dataclass(frozen=True)
class Line:
    """Values at some of the bars, given by number."""

    bars: np.ndarray
    values: np.ndarray

    def within(self, bars: range) -> "Line":
        """The part that falls on these bars."""
        keep = (bars.start <= self.bars) & (self.bars < bars.stop)
        return Line(self.bars[keep], self.values[keep])

    def steps(self) -> "Line":
        """Its two ends, and the points at which the value changes."""
        keep = np.diff(self.values, prepend=np.nan) != 0.0
        keep[-1] = True
        return Line(self.bars[keep], self.values[keep])


def stride_for(bars: int) -> int:
    """How many bars share one lowest and one highest point; 1 when all can be drawn."""
    return 1 if bars <= POINTS else -(-2 * bars // POINTS)


def close_up_bars(run: Run) -> range:
    """The bars around the latest trades; none if the chart of the whole run shows them as well."""
    positions, bars = all_positions(run), len(run.equity)
    if not len(positions):
        return range(0)
    latest = positions[-_CLOSE_UP_TRADES:]
    last, horizon = int(latest["exit_bar"][-1]), int(np.median(latest["horizon_bars"]))
    least, most = (horizon * count for count in _CLOSE_UP_HORIZONS)
    spans = last - latest["entry_bar"] + 2 * horizon  # to show each of them and those after it
    span = min(int(spans[spans <= most].max(initial=least)), POINTS // 2)
    end = min(max(last + min(horizon, span // 10) + 1, span), bars)
    return range(end - span, end) if bars > 2 * span else range(0)


def thin(values: np.ndarray, stride: int, first_bar: int = 0, whole: range = range(0)) -> Line:
    """The lowest and the highest of every `stride` values, in order, so that no spike is lost.

    The bars in `whole` are all kept.
    """
    if stride == 1:
        return Line(first_bar + np.arange(len(values)), values.copy())
    keep = [0, len(values) - 1]
    keep += range(max(whole.start - first_bar, 0), min(whole.stop - first_bar, len(values)))
    for start in range(0, len(values), stride):
        part = values[start : start + stride]
        low, high = np.fmin.reduce(part), np.fmax.reduce(part)  # NaN only if all are
        keep += [start + int(np.argmax(part == low)), start + int(np.argmax(part == high))]
    bars = np.unique(keep)
    return Line(first_bar + bars, values[bars])


def is_centred(run: Run) -> bool:
    """Whether charts measure the spread from its mean.

    A rolling hedge moves the spread's level so much that nothing else could be seen.
    """
    return run.spreads[0].weights is None


def drawn_positions(run: Run) -> np.ndarray:
    """`all_positions`, with prices as the charts measure them."""
    positions = all_positions(run).copy()
    if is_centred(run):
        for level in ("entry", "exit", "stop", "take"):
            positions[f"{level}_price"] -= positions["mean"]
    return positions


def fit_lines(run: Run, whole: range) -> dict[str, Line]:
    """The calibration as the strategy saw it: a line for each of _FIGURES, as in `thin`."""
    observer = Observer.of_market(run.market, run.settings, run.spreads, forecast=False)
    stride = stride_for(len(run.equity))
    length = stride * -(-_CHUNK // stride)
    parts: dict[str, list[Line]] = {name: [] for name in _FIGURES}
    for number, chunk in enumerate(observer.chunks(run.market, length)):
        start, series = number * length, figures(*chunk.of_spread(0), _FIGURES)
        if is_centred(run):
            mean = series["mean"]
            centre = np.where(np.isnan(mean), chunk.beliefs[0]["centre"], mean)
            series |= {"spread": series["spread"] - centre, "mean": mean - centre}
        for name, lines in parts.items():
            lines.append(thin(series[name], stride, start, whole))
    return {
        name: Line(*(np.concatenate([getattr(x, f) for x in lines]) for f in ("bars", "values")))
        for name, lines in parts.items()
    }


def held_spread(run: Run, latest: int) -> Line:
    """The spread over the lives of the `latest` positions, each from its mean at its weights."""
    positions = all_positions(run)[-latest:]
    weights = np.concatenate([run.legs, run.open_legs])["held_weight"][-latest:]
    lives = [np.arange(each["entry_bar"], each["exit_bar"] + 1) for each in positions]
    bars = np.concatenate([np.append(life, life[-1]) for life in lives])
    lengths = bars_spanned(positions) + 2
    spread = -np.repeat(positions["mean"], lengths)
    for leg, weight in zip(run.market.legs, weights.T, strict=True):
        close = leg["close"].to_numpy()[bars]
        spread += np.repeat(weight, lengths) * (np.log(close) if run.settings.log_prices else close)
    spread[np.cumsum(lengths) - 1] = np.nan  # lifts the pen
    return Line(bars, spread)


def expected_equity(run: Run, trades: np.ndarray, source: str) -> tuple[Line, np.ndarray]:
    """The equity that "model" or "forecast" expected after each exit, and its s.d. there.

    Trades keep the sizes they really had, and are taken as independent.
    """
    trades = planned(trades)
    mean, sd = (np.nan_to_num(trades[f"{source}_{n}"]) * trades["unit"] for n in ("mean", "sd"))
    rows = np.unique(np.linspace(0, len(trades), POINTS // 4).round().astype(int))
    rows = np.append(rows, len(trades))
    bars = np.append(0, trades["exit_bar"])[rows]
    bars[-1] = len(run.equity) - 1
    level = run.settings.cash + np.append(0.0, np.cumsum(mean))[rows]
    return Line(bars, level), np.sqrt(np.append(0.0, np.cumsum(sd**2))[rows])


def wall_clock(index: pd.DatetimeIndex, bars: np.ndarray) -> np.ndarray:
    """Those bars' stamps as milliseconds on the data's own clock, which is what plotly reads."""
    return index[bars].tz_localize(None).as_unit("ms").asi8
