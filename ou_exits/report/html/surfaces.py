"""Charts of the solver's objective around the rule that it chose."""

import math

import numpy as np

from ou_exits.errors import SolverError
from ou_exits.report.html.page import RED
from ou_exits.report.html.time_charts import Chart
from ou_exits.report.text.formats import number
from ou_exits.solver import evaluate
from ou_exits.solver.annual import annual_sharpe
from ou_exits.solver.table.annual import annual_rule, load_annual_table
from ou_exits.trading.records import Trade

_GRID = 20  # levels along each side of a surface
_NEAREST = 0.1  # its nearest level, in scaled units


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
    heights = [[sharpe(s, t) for s in stops] for t in takes]
    surface = _contour("stop", stops, takes, heights, "Sharpe per time held")
    taken = f"take {take:.2f}" if math.isfinite(take) else "no take (drawn at the top)"
    name = f"chosen: stop {stop:.2f}, {taken}, Sharpe {number(sharpe(stop, take))}"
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
    data = [surface, veil, _star(name, stop, min(take, farthest))]
    return {"data": data, "layout": _surface_layout("stop", stops, takes)}


def annual_surface_chart(trade: Trade, bars_per_year: float) -> Chart:
    """The model's annual Sharpe over entry and take under one trade's belief, the best marked."""
    gain, loss = 1.0 - float(trade["wander"]), -float(trade["stop"])
    cost, scale = trade["cost"] / gain, gain * math.sqrt(trade["kappa"] * bars_per_year)

    def sharpe(entry: float, take: float) -> float:
        try:
            return max(scale * annual_sharpe(entry, take, loss, cost), 0.0)
        except SolverError:
            return math.nan

    entry, take, _ = annual_rule(load_annual_table(), cost, loss)
    entries, takes = (np.linspace(_NEAREST, max(2.0, 1.5 * x), _GRID) for x in (entry, take))
    heights = [[sharpe(e, t) for e in entries] for t in takes]
    name = f"best: entry {entry:.2f}, take {take:.2f}, Sharpe {number(sharpe(entry, take))}"
    data = [_contour("entry", entries, takes, heights, "annual Sharpe"), _star(name, entry, take)]
    return {"data": data, "layout": _surface_layout("entry", entries, takes)}


def _contour(
    across: str, x: np.ndarray, takes: np.ndarray, heights: list[list[float]], label: str
) -> Chart:
    return {
        "type": "contour",
        "x": x,
        "y": takes,
        "z": heights,
        "colorscale": "Viridis",
        "ncontours": 24,
        "line": {"width": 0.5, "color": "rgba(255,255,255,0.4)"},
        "colorbar": {"title": {"text": label, "side": "right"}, "thickness": 14},
        "hovertemplate": across + " %{x:.2f}, take %{y:.2f}: %{z:.3f}<extra></extra>",
    }


def _star(name: str, x: float, y: float) -> Chart:
    edge = {"color": "white", "width": 1}
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": [x],
        "y": [y],
        "marker": {"symbol": "star", "size": 18, "color": RED, "line": edge},
        "cliponaxis": False,
        "showlegend": True,
        "hoverinfo": "name",
    }


def _surface_layout(across: str, x: np.ndarray, takes: np.ndarray) -> Chart:
    return {
        "xaxis": {"title": {"text": f"{across}, scaled units"}, "range": x[[0, -1]]},
        "yaxis": {"title": {"text": "take, scaled units"}, "range": takes[[0, -1]]},
        "legend": {"y": 1.03},
    }
