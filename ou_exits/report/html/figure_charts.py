"""Charts of a run's figures: the bridge, the exit mix, luck, and the Sharpe surface."""

import math

import numpy as np

from ou_exits.errors import SolverError
from ou_exits.report.figures.luck import Luck
from ou_exits.report.figures.pooling import SOURCES
from ou_exits.report.html.page import BLUE, GREEN, GREY, INK, RED
from ou_exits.report.html.time_charts import Chart
from ou_exits.report.text.formats import number
from ou_exits.report.text.verdict import Figures
from ou_exits.solver import evaluate
from ou_exits.trading.records import Trade

_COLORS = {"model": GREY, "forecast": BLUE, "realized": INK}
_GRID = 20  # levels along each side of the surface
_NEAREST = 0.1  # the surface's nearest level, in scaled units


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


def surface_chart(trade: Trade, max_loss: float) -> Chart:
    """The model's Sharpe per time held over stop and take for one trade, its own rule marked."""
    theta, horizon, cost = abs(float(trade["theta"])), float(trade["horizon"]), float(trade["cost"])
    stop, take = float(trade["stop"]), float(trade["take"])

    def sharpe(stop: float, take: float) -> float:
        try:
            return evaluate(theta, horizon, stop, take, cost).sharpe
        except SolverError:
            return math.nan

    farthest = max(theta + 2.0, 1.3 * take if math.isfinite(take) else 0.0) + cost
    stops = np.linspace(min(1.6 * stop, -1.0), -_NEAREST, _GRID)
    takes = np.linspace(cost + _NEAREST, farthest, _GRID)
    surface = {
        "type": "contour",
        "x": stops,
        "y": takes,
        "z": [[sharpe(s, t) for s in stops] for t in takes],
        "colorscale": "Viridis",
        "ncontours": 24,
        "line": {"width": 0.5, "color": "rgba(255,255,255,0.4)"},
        "colorbar": {"title": {"text": "Sharpe per time held", "side": "right"}, "thickness": 14},
        "hovertemplate": "stop %{x:.2f}, take %{y:.2f}: %{z:.3f}<extra></extra>",
    }
    taken = f"take {take:.2f}" if math.isfinite(take) else "no take (drawn at the top)"
    chosen = {
        "type": "scatter",
        "mode": "markers",
        "name": f"chosen: stop {stop:.2f}, {taken}, Sharpe {number(sharpe(stop, take))}",
        "x": [stop],
        "y": [min(take, farthest)],
        "marker": {
            "symbol": "star",
            "size": 18,
            "color": RED,
            "line": {"color": "white", "width": 1},
        },
        "cliponaxis": False,
        "showlegend": True,
        "hoverinfo": "name",
    }
    veil = {
        "type": "scatter",
        "mode": "none",
        "x": [stops[0], max(-max_loss, stops[0])],
        "y": [farthest] * 2,
        "fill": "tozeroy",
        "fillcolor": "rgba(255,255,255,0.55)",
        "showlegend": False,
        "hoverinfo": "skip",
    }
    layout = {
        "xaxis": {"title": {"text": "stop, scaled units"}, "range": stops[[0, -1]]},
        "yaxis": {"title": {"text": "take, scaled units"}, "range": takes[[0, -1]]},
        "legend": {"y": 1.03},
    }
    return {"data": [surface, veil, chosen], "layout": layout}
