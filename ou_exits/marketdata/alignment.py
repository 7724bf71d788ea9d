"""Putting instruments on one clock. No price is ever carried forward."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ou_exits.errors import DataError
from ou_exits.marketdata.notes import DataNote, counted, listed, show_time
from ou_exits.marketdata.periods import merge_bars, merge_into, within_periods
from ou_exits.marketdata.spacing import DAY, LEAST_BARS_FOR_A_SIZE, MONTH, WEEK, bar_size, show_size

Frames = Sequence[pd.DataFrame]
Aligned = tuple[Frames, list[DataNote]]


def inner_join(legs: Frames, names: Sequence[str]) -> Aligned:
    """The legs cut to the stamps that all share, and notes on zones, sizes and lost bars."""
    if _on_one_clock(legs):
        return legs, []
    legs, notes = _reconcile(legs, names)
    index = legs[0].index
    for leg in legs[1:]:
        index = index.join(leg.index, how="inner")
    if index.empty:
        spans = [
            f"{name} ({show_time(leg.index[0])} to {show_time(leg.index[-1])})"
            for name, leg in zip(names, legs, strict=True)
        ]
        raise DataError(
            f"{listed(spans)} have no timestamp in common. Use overlapping periods, and --tz (tz=) "
            "if the clocks differ. Bars that start at different minutes cannot be matched, as one "
            "would see ahead: use shorter bars, or --resample 1d (resample=)."
        )
    lost = [len(leg) - len(index) for leg in legs]
    if any(lost):
        each = [f"{counted(n, 'bar')} of {name}" for n, name in zip(lost, names, strict=True) if n]
        message = (
            f"Aligning the legs lost {listed(each)} that another leg lacks; {len(index):,} are "
            "shared."
        )
        notes.append(DataNote("unaligned", sum(lost), message))
    return [_placed(leg, index) for leg in legs], notes


def outer_join(legs: Frames, names: Sequence[str]) -> Aligned:
    """The legs on every stamp that any has, with rows of NaN where they are absent, and notes."""
    if _on_one_clock(legs):
        return legs, []
    legs, notes = _reconcile(legs, names)
    index = legs[0].index
    for leg in legs[1:]:
        if not leg.index.equals(index):
            index = index.join(leg.index, how="outer")
    cases = {
        "start late": [leg.index[0] > index[0] for leg in legs],
        "end early": [leg.index[-1] < index[-1] for leg in legs],
        "lack bars in between": [
            len(leg) < index.get_loc(leg.index[-1]) - index.get_loc(leg.index[0]) + 1
            for leg in legs
        ],
    }
    found = [
        f"{what}: {listed(np.array(names)[which], 3)}"
        for what, which in cases.items()
        if any(which)
    ]
    if found:
        absent = sum(len(index) - len(leg) for leg in legs)
        message = f"Instruments do not trade while absent. These {'. These '.join(found)}."
        notes.append(DataNote("absent", absent, message))
    return [_placed(leg, index) for leg in legs], notes


def _on_one_clock(legs: Frames) -> bool:
    first = legs[0].index
    return all(leg.index.dtype == first.dtype and leg.index.equals(first) for leg in legs[1:])


def _placed(leg: pd.DataFrame, index: pd.DatetimeIndex) -> pd.DataFrame:
    """A leg on `index`. Columns that share memory, as with closes only, go on sharing it."""
    if leg.index.equals(index):
        return leg.set_axis(index)
    rows = leg.index.get_indexer(index)
    absent, taken, columns = rows < 0, {}, {}
    for name in leg.columns:
        values = leg[name].to_numpy()
        if (address := values.ctypes.data) not in taken:
            taken[address] = np.where(absent, np.nan, values[rows])
        columns[name] = taken[address]
    placed = pd.DataFrame(columns, index=index, copy=False)
    placed.attrs = leg.attrs
    return placed


def _reconcile(legs: Frames, names: Sequence[str]) -> Aligned:
    """One zone and one bar size. Daily bars match by date; shorter bars merge into the longest."""
    sizes = [bar_size(leg.index) for leg in legs]
    sure = [at for at, leg in enumerate(legs) if len(leg) >= LEAST_BARS_FOR_A_SIZE]
    sure = sure or [int(np.argmax([len(leg) for leg in legs]))]
    short, long = min(sure, key=sizes.__getitem__), max(sure, key=sizes.__getitem__)
    if (zone := legs[long].index.tz) is not None and sizes[long] >= DAY:  # its days count
        legs = [
            leg.tz_convert(zone) if size < DAY and leg.index.tz is not None else leg
            for leg, size in zip(legs, sizes, strict=True)
        ]
    legs, notes = _same_zone(legs, names, by_date=sizes[long] >= DAY)
    if sizes[short] != sizes[long]:
        message = (
            f"The bar sizes differ: {names[short]} has {show_size(sizes[short])} bars and "
            f"{names[long]} {show_size(sizes[long])} bars. All were brought to "
            f"{show_size(sizes[long])} bars; --resample (resample=) chooses another size."
        )
        notes.append(DataNote("bar_sizes", 1, message))
        legs = _same_size(legs, names, short, long)
    elif sizes[long] >= DAY and not all(leg.index.is_normalized for leg in legs):
        times = [{*leg.index[:50].time} for leg in legs]
        if other := next((at for at, each in enumerate(times) if each != times[0]), 0):
            message = (
                f"{names[0]} and {names[other]} are stamped at different times of day and were "
                "matched by date. If they close at different times, the spread is not tradable."
            )
            notes.append(DataNote("zones", 1, message))
        legs = [merge_bars(leg, "D") for leg in legs]
    return legs, notes


def _same_zone(legs: Frames, names: Sequence[str], by_date: bool) -> Aligned:
    zones = [leg.index.tz for leg in legs]
    zone = next((each for each in zones if each is not None), None)
    other = next((at for at, each in enumerate(zones) if str(each) != str(zones[0])), 0)
    if not (other and by_date):
        legs = [leg if leg.index.tz is None else leg.tz_convert(zone) for leg in legs]
    if not other:
        return legs, []
    done = "They were matched by the instant."
    if by_date:
        legs, done = [_wall_clock(leg) for leg in legs], "They were matched by their local dates."
    elif None in zones:
        legs = [_wall_clock(leg) for leg in legs]
        done = (
            f"Stamps without one were taken to be in {zone}. If that is wrong, the legs are hours "
            "apart: give the missing zone with --tz (tz=)."
        )
    message = (
        f"The time zones differ: {names[0]} has {zones[0] or 'none'} and {names[other]} has "
        f"{zones[other] or 'none'}. {done}"
    )
    return legs, [DataNote("zones", 1, message)]


def _wall_clock(bars: pd.DataFrame) -> pd.DataFrame:
    """Without the zone. The hour that repeats when clocks go back matches nothing, and goes."""
    local = bars.tz_localize(None)
    return local[~local.index.duplicated(keep=False)]


def _same_size(legs: Frames, names: Sequence[str], short: int, long: int) -> Frames:
    """Shorter bars merged into those of the longest, so that all open and close together."""
    size, starts = bar_size(legs[long].index), legs[long].index
    rule = {DAY: "D", MONTH: "ME"}.get(size)
    if rule := _week_rule(legs[short], legs[long]) if size == WEEK else rule:
        merged = [merge_bars(within_periods(leg, rule), rule) for leg in legs]
    else:
        merged = [x if bar_size(x.index) == size else merge_into(x, starts, size) for x in legs]
    for name, leg in zip(names, merged, strict=True):
        if leg.empty:
            raise DataError(
                f"No bar of {name} lies within a bar of {names[long]}. Use overlapping periods, "
                "and bars that start together."
            )
    return merged


def _week_rule(short: pd.DataFrame, weekly: pd.DataFrame) -> str:
    """Vendors stamp a week on the Sunday before it, and pandas on the Sunday that ends it.

    Of the two readings, the right one is that under which the legs move together.
    """
    if weekly.index[0].day_name() != "Sunday":
        return "W-SUN"

    def agreement(rule: str) -> float:
        a, b = (merge_bars(leg, rule)["close"].diff() for leg in (short, weekly))
        return abs((a * b).sum())

    return max(("W-SUN", "W-SAT"), key=agreement)
