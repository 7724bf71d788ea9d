"""`Result.plot`: a run's main charts as one plotly figure, light enough for a notebook."""

from typing import Any

import numpy as np

from ou_exits.report.html.page import themed
from ou_exits.report.html.time_charts import Chart
from ou_exits.report.html.timeline import thin
from ou_exits.report.text.formats import plain

_POINTS = 1000  # in each line
_GAP = 0.05


def stacked(title: str, charts: list[Chart]) -> Any:
    """The charts from the top down, on one axis of time."""
    from plotly.graph_objects import Figure

    data: list[Chart] = []
    layout: Chart = {"title": {"text": title}, "height": 100 + 340 * len(charts)}
    height, count = (1.0 + _GAP) / len(charts), 0
    for position, chart in enumerate(charts):
        bottom, names = 1.0 + _GAP - (position + 1) * height, {}
        for name, axis in chart["layout"].items():
            if name.startswith("yaxis"):
                count += 1
                number = str(count) * (count > 1)
                names[name.replace("axis", "")] = f"y{number}"
                domain = bottom + (height - _GAP) * np.array(axis.get("domain", [0, 1]))
                layout[f"yaxis{number}"] = {**axis, "domain": domain.clip(0.0, 1.0)}
        data += [{**_lighter(t), "yaxis": names[t.get("yaxis", "y")]} for t in chart["data"]]
    layout |= {
        "xaxis": {"type": "date", "anchor": f"y{count}"},
        "legend": {"y": -0.05, "yanchor": "top", "traceorder": "normal"},
        "margin": {"t": 50},
    }
    return Figure(themed(plain({"data": data, "layout": layout})))


def _lighter(trace: Chart) -> Chart:
    """With fewer points. A line in pieces, such as the stops', keeps its latest ones."""
    x, y = np.asarray(trace["x"]), np.asarray(trace["y"], float)
    if len(y) <= _POINTS:
        return trace
    in_pieces = np.isnan(y[2::3]).all()
    rows = np.arange(len(y))[-_POINTS:] if in_pieces else thin(y, -(-2 * len(y) // _POINTS)).bars
    return {**trace, "x": x[rows], "y": y[rows]}
