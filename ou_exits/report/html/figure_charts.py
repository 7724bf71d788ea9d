"""Charts of a run's figures: the bridge, the exit mix and luck."""

from ou_exits.report.figures.luck import Luck
from ou_exits.report.figures.pooling import SOURCES
from ou_exits.report.html.page import BLUE, GREEN, GREY, INK, RED
from ou_exits.report.html.time_charts import Chart
from ou_exits.report.text.formats import number
from ou_exits.report.text.verdict import Figures

_COLORS = {"model": GREY, "forecast": BLUE, "realized": INK}


def bridge_chart(figures: Figures) -> Chart:
    """A waterfall from the model's per-trade Sharpe, through the forecast, to the realized."""
    steps = figures["bridge"]
    bars = [
        ("model", steps["model"]["sharpe"], "absolute"),
        ("costs added back", steps["before_costs"]["change"], "relative"),
        *((n, steps[n]["change"], "relative") for n in ("bars", "delay", "costs", "estimation")),
        ("forecast", steps["estimation"]["sharpe"], "absolute"),
        ("the rest", steps["rest"]["change"], "relative"),
        ("realized", steps["rest"]["sharpe"], "absolute"),
    ]
    labels, values, measures = zip(*bars, strict=True)
    waterfall = {
        "type": "waterfall",
        "x": labels,
        "y": values,
        "measure": measures,
        "text": [number(value, ".2f" if m == "absolute" else "+.2f") for _, value, m in bars],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
        "connector": {"line": {"color": GREY, "width": 1}},
        "increasing": {"marker": {"color": GREEN}},
        "decreasing": {"marker": {"color": RED}},
        "totals": {"marker": {"color": BLUE}},
    }
    levels = [0.0, *(step["sharpe"] or 0.0 for step in steps.values())]
    room = 0.15 * (max(levels) - min(levels)) or 1.0  # for the labels
    axis = {
        "title": {"text": "per-trade Sharpe"},
        "range": [min(levels) - room, max(levels) + room],
    }
    return {"data": [waterfall], "layout": {"yaxis": axis}}


def exit_chart(figures: Figures) -> Chart:
    """The share of each exit, by source."""
    names = ("take", "stop", "horizon")
    data = [
        {
            "type": "bar",
            "name": source,
            "x": names,
            "y": [figures["exits"][name][source] for name in names],
            "marker": {"color": _COLORS[source]},
            "text": [number(figures["exits"][name][source], ".0%") for name in names],
            "textposition": "outside",
            "cliponaxis": False,
        }
        for source in SOURCES
    ]
    axis = {"title": {"text": "share of trades"}, "tickformat": ".0%"}
    return {"data": data, "layout": {"yaxis": axis}}


def luck_chart(luck: Luck) -> Chart:
    """The surrogates' annual Sharpe ratios, with the run's own marked."""
    data = [
        {
            "type": "histogram",
            "name": "surrogates",
            "x": luck.surrogates,
            "marker": {"color": GREY},
        },
        {
            "type": "scatter",
            "name": "this run",
            "mode": "lines",
            "x": [luck.realized] * 2,
            "y": [0, 1],
            "yaxis": "y2",
            "line": {"color": RED, "width": 2},
        },
    ]
    layout = {
        "bargap": 0.05,
        "xaxis": {"title": {"text": "annual Sharpe"}},
        "yaxis": {"title": {"text": "paths"}},
        "yaxis2": {"overlaying": "y", "range": [0, 1], "visible": False},
    }
    return {"data": data, "layout": layout}
