"""Signs that well-formed bars will mislead a backtest."""

import numpy as np
import pandas as pd

from ou_exits.marketdata import false_reversion
from ou_exits.marketdata.notes import DataNote, Provenance, counted, data_notes, show_time
from ou_exits.marketdata.spacing import DAY, bar_size, show_size, size_change

LONGEST_CLOSURE = 6.5 * DAY  # Easter and Christmas fit
GAP_BARS_INTRADAY = 10
GAP_BARS_DAILY = 2.5
STALE_BARS_INTRADAY = 10
STALE_BARS_DAILY = 5
SPLIT_TOLERANCE = 0.06  # the market's own move on the day of a split
SPLIT_OVER_USUAL_MOVE = 10
SPIKE_SHARE = 0.4  # of the price
SPIKE_OVER_USUAL_MOVE = 15
_NEIGHBOURS = 20
_MOST_JUMPS_EXAMINED = 200


def widen_ranges(bars: pd.DataFrame, name: str) -> tuple[pd.DataFrame, list[DataNote]]:
    """Bars whose high and low take in their open and close, and a note if any had to change."""
    open_, high, low, close = (bars[field].to_numpy() for field in ("open", "high", "low", "close"))
    rows = np.flatnonzero((high < open_) | (high < close) | (low > open_) | (low > close))
    if not rows.size:
        return bars, []
    prices = np.stack([open_[rows], high[rows], low[rows], close[rows]])
    high, low = high.copy(), low.copy()
    high[rows], low[rows] = prices.max(axis=0), prices.min(axis=0)
    message = (
        f"{name}: in {counted(rows.size, 'bar')} the high or low contradicts the open or close "
        f"(first on {show_time(bars.index[rows[0]])}). The range was widened to hold all four."
    )
    return bars.assign(high=high, low=low), [DataNote("high_low", rows.size, message)]


def find_gaps(index: pd.DatetimeIndex, size: pd.Timedelta, name: str) -> list[DataNote]:
    """Long stretches without bars, other than nights, weekends and holidays."""
    tick = pd.Timedelta(1, unit=index.unit)
    longest = (
        GAP_BARS_INTRADAY * size if size < DAY else max(GAP_BARS_DAILY * size, LONGEST_CLOSURE)
    )
    steps = np.diff(index.asi8)
    rows = np.flatnonzero(steps > longest / tick)
    if rows.size and size < DAY:
        rows = rows[(steps[rows] > LONGEST_CLOSURE / tick) | ~_is_closure(index, rows)]
    if not rows.size:
        return []
    worst = rows[steps[rows].argmax()]
    message = (
        f"{name}: {counted(rows.size, 'long gap')} without bars, the longest from "
        f"{show_time(index[worst])} to {show_time(index[worst + 1])}."
    )
    return [DataNote("gaps", rows.size, message)]


def _is_closure(index: pd.DatetimeIndex, rows: np.ndarray) -> np.ndarray:
    """Whether the pause after each row spans a weekend or ends when the market usually opens."""
    clock = index[np.concatenate([rows, rows + 1, [0]])].tz_localize(None).to_numpy()
    minutes = clock.astype("datetime64[m]").astype(np.int64)
    before, after = minutes[: rows.size], minutes[rows.size :]
    half_hour = (after + 15) // 30 % 48
    days = max(np.unique(after // 1440).size, 1)
    usual_opening = np.bincount(half_hour)[half_hour[:-1]] >= max(2, days / 4)
    saturday_noon, week = 2 * 1440 + 720, 7 * 1440  # minute 0 fell on a Thursday
    weekend = (after[:-1] - saturday_noon) // week > (before - saturday_noon) // week
    overnight = after[:-1] - before >= 30
    return (usual_opening & overnight) | (weekend & (after[:-1] - before > 1440))


def find_stale_runs(
    close: np.ndarray, index: pd.DatetimeIndex, size: pd.Timedelta, name: str
) -> list[DataNote]:
    """Runs of identical closes, which look like a calm market to the calibration."""
    unchanged = close[1:] == close[:-1]
    edges = np.flatnonzero(np.diff(unchanged, prepend=False, append=False))
    starts, lengths = edges[::2], edges[1::2] - edges[::2] + 1
    least = STALE_BARS_INTRADAY if size < DAY else STALE_BARS_DAILY
    runs = int((lengths >= least).sum())
    if not runs:
        return []
    message = (
        f"{name}: {counted(runs, 'run')} of stale prices ({least} or more equal closes), the "
        f"longest {lengths.max():,} bars from {show_time(index[starts[lengths.argmax()]])}."
    )
    return [DataNote("stale", runs, message)]


def find_zero_prices(close: np.ndarray, index: pd.DatetimeIndex, name: str) -> list[DataNote]:
    """Closes of zero in a series that otherwise stays far above it: often a mark for no price."""
    if close.min() != 0 or close.max() == 0:
        return []
    rows = np.flatnonzero(close == 0)
    if close[close > 0].min() < 10 * np.median(np.abs(np.diff(close))):
        return []
    message = (
        f"{name}: {counted(rows.size, 'close')} of exactly zero (first on "
        f"{show_time(index[rows[0]])}), kept as prices. If zero means no price, delete them."
    )
    return [DataNote("zero_prices", rows.size, message)]


def find_untraded(volume: np.ndarray, index: pd.DatetimeIndex, name: str) -> list[DataNote]:
    """Bars with a volume of 0 in an instrument that has shown some. No order fills on them."""
    traded = volume > 0
    if not traded.any():
        return []
    rows = np.flatnonzero((volume == 0) & np.logical_or.accumulate(traded))
    if not len(rows):
        return []
    message = (
        f"{name}: nothing traded in {counted(len(rows), 'bar')} of {len(volume):,} (volume 0, "
        f"first on {show_time(index[rows[0]])}), so no order fills on them. If 0 means that the "
        "volume is unknown, empty those cells."
    )
    return [DataNote("zero_volume", len(rows), message)]


def find_spikes(close: np.ndarray, index: pd.DatetimeIndex, name: str) -> list[DataNote]:
    """Lone closes far from both their neighbours: bad ticks, or marks such as -999 for no price."""
    moves = np.abs(np.diff(close))
    if len(moves) < _NEIGHBOURS:
        return []
    usual = np.median(moves[:: 1 + len(moves) // 1000])
    jumps = np.flatnonzero(moves[:-1] > SPIKE_OVER_USUAL_MOVE * usual) + 1
    before, after = close[jumps - 1], close[jumps + 1]
    height = np.minimum(moves[jumps - 1], moves[jumps])
    lone = (height > SPIKE_SHARE * np.abs(before)) & (height > 4 * np.abs(after - before))
    rows = [row for row in jumps[lone][:_MOST_JUMPS_EXAMINED] if _stands_out(close, moves, row)]
    if not rows:
        return []
    message = (
        f"{name}: {counted(len(rows), 'close')} far from both neighbours, the first "
        f"{close[rows[0]]:g} on {show_time(index[rows[0]])}, kept as prices. If they are bad "
        "ticks or mean no price, delete them."
    )
    return [DataNote("spikes", len(rows), message)]


def _stands_out(close: np.ndarray, moves: np.ndarray, row: int) -> bool:
    """Whether the move to a close dwarfs those around it. Zeros have a note of their own."""
    around = moves[max(row - _NEIGHBOURS, 0) : row + _NEIGHBOURS]
    return bool(close[row] and moves[row] > SPIKE_OVER_USUAL_MOVE * np.quantile(around, 0.75) > 0)


def find_splits(bars: pd.DataFrame, name: str) -> list[DataNote]:
    """Lasting jumps between one close and the next open by a ratio such as 2, 3, 10 or 3/2."""
    open_, close = bars["open"].to_numpy(), bars["close"].to_numpy()
    if close.min() <= 0:
        return []
    ratio = open_[1:] / close[:-1]
    jumps = np.flatnonzero((ratio > 1.4) | (ratio < 1 / 1.4))[:_MOST_JUMPS_EXAMINED] + 1
    rows = [row for row in jumps if open_[row] > 0 and _looks_like_split(open_, close, row)]
    if not rows:
        return []
    message = (
        f"{name}: {counted(len(rows), 'jump')} that may be a split, the first on "
        f"{show_time(bars.index[rows[0]])} from {close[rows[0] - 1]:g} to {open_[rows[0]]:g}. "
        "A split looks like mispricing: use adjusted prices."
    )
    return [DataNote("split", len(rows), message)]


def _looks_like_split(open_: np.ndarray, close: np.ndarray, row: int) -> bool:
    jump = np.log(open_[row] / close[row - 1])
    factor = np.exp(abs(jump))
    whole = abs(factor / np.round(factor) - 1) <= SPLIT_TOLERANCE
    if not (whole or any(abs(factor / odd - 1) <= SPLIT_TOLERANCE / 2 for odd in (1.5, 2.5))):
        return False
    before = np.log(close[max(row - _NEIGHBOURS, 0) : row])
    after = np.log(close[row : row + _NEIGHBOURS])
    moves = np.abs(np.concatenate([np.diff(before), np.diff(after)]))
    lasting = abs(np.median(after[:5]) - np.median(before[-5:]) - jump) < abs(jump) / 2
    least = SPLIT_OVER_USUAL_MOVE * (1 if whole else 1.5)  # markets do jump by half
    return bool(lasting and abs(jump) * moves.size >= least * moves.sum())


def find_size_change(index: pd.DatetimeIndex, name: str) -> list[DataNote]:
    """A change of bar size, across which a window, a half-life and a year mean different things."""
    if (change := size_change(index)) is None:
        return []
    when, before, after = change
    message = (
        f"{name}: the bar size changes on {show_time(when)}, from {show_size(before)} to "
        f"{show_size(after)} bars, which upsets the calibration and the annual figures. Bring them "
        f"to one size with --resample {show_size(max(before, after))} (resample=), or keep one "
        "part with --start or --end."
    )
    return [DataNote("bar_change", 1, message)]


def find_adjustment(bars: pd.DataFrame, name: str) -> list[DataNote]:
    """Whether an adjusted close was used or passed over, and if it was not used, any splits."""
    adjustment = Provenance.of(bars).adjustment
    if adjustment == "applied":
        message = f"{name}: bars are adjusted for splits and dividends by the adjusted close."
        return [DataNote("adjusted", len(bars), message)]
    message = (
        f"{name}: plain bars are in use though the source has an adjusted close, so splits and "
        "dividends will look like mispricing. read_bars(..., adjusted=True) gives adjusted bars."
    )
    passed_over = [DataNote("unadjusted", len(bars), message)] if adjustment == "available" else []
    return passed_over + find_splits(bars, name)


def find_artifacts(bars: pd.DataFrame, name: str) -> list[DataNote]:
    """What may pass for a profit in one instrument, and the state of its adjustment."""
    found = false_reversion.in_instrument(bars, name)
    if any(note.kind in ("rolls", "rolled") for note in data_notes(bars)):  # known, not guessed
        found = [note for note in found if note.kind != "rolls"]
    if lone := find_spikes(bars["close"].to_numpy(), bars.index, name):
        found = [note for note in found if note.kind != "spikes"]
    return [*find_size_change(bars.index, name), *lone, *find_adjustment(bars, name), *found]


def inspect(bars: pd.DataFrame, name: str) -> list[DataNote]:
    """All the notes that looking over one instrument's bars gives."""
    close, index, size = bars["close"].to_numpy(), bars.index, bar_size(bars.index)
    artifacts = find_artifacts(bars, name)
    is_stale = any(note.kind == "stale" for note in artifacts)
    return [
        *find_gaps(index, size, name),
        *([] if is_stale else find_stale_runs(close, index, size, name)),
        *find_untraded(np.asarray(bars.get("volume", ())), index, name),
        *find_zero_prices(close, index, name),
        *artifacts,
    ]
