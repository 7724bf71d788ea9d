"""A chart's lines over time as a small picture, for where plotly.js would be too heavy."""

from typing import Any

import numpy as np
import pandas as pd

from ou_exits.marketdata.notes import show_time
from ou_exits.report.html.timeline import thin
from ou_exits.report.text.formats import number

WIDTH, HEIGHT = 640, 200  # of the area inside the axes
_LEVELS = 4


def sketch(chart: dict[str, Any], colors: list[str]) -> dict[str, Any] | None:
    """What snippet.html draws of the lines on the first axis; None if there are none over time."""
    traces = [
        trace
        for trace in chart["data"]
        if trace.get("mode") == "lines"
        and trace.get("yaxis", "y") == "y"
        and trace.get("line", {}).get("width") != 0
        and any(value is not None for value in trace["y"])
    ]
    if not traces or chart["layout"].get("xaxis", {}).get("type") != "date":
        return None
    xs, ys = ([np.array(trace[axis], float) for trace in traces] for axis in "xy")
    first, last = min(x[0] for x in xs), max(x[-1] for x in xs)
    span = chart["layout"].get("yaxis", {}).get("range")
    low, high = span or (min(map(np.nanmin, ys)), max(map(np.nanmax, ys)))
    lines = []
    for trace, x, y, color in zip(traces, xs, ys, colors * len(traces), strict=False):
        line = thin(y, -(-len(y) // WIDTH))
        across = WIDTH * (x[line.bars] - first) / (last - first or 1.0)
        down = HEIGHT * (high - line.values) / (high - low or 1.0)
        points = (f"{a:.1f},{d:.1f}" for a, d in zip(across, down, strict=True) if np.isfinite(d))
        color = trace.get("line", {}).get("color", color)
        lines.append({"name": trace.get("name", ""), "color": color, "points": " ".join(points)})
    levels = {
        round(HEIGHT * step / _LEVELS): number(high - (high - low) * step / _LEVELS, spec)
        for spec in [",.0f" if high - low > 40 else ",.5g"]
        for step in range(_LEVELS + 1)
    }
    ends = [show_time(pd.Timestamp(time, unit="ms")) for time in (first, last)]
    return {"lines": lines, "levels": levels, "ends": ends, "width": WIDTH, "height": HEIGHT}
