"""Charts of a book's exposure, its years, and one of its spreads."""

import numpy as np

from ou_exits.book.run import Run
from ou_exits.report.figures.holdings import exposures, last_closes
from ou_exits.report.figures.trades import pnl
from ou_exits.report.html.page import AMBER, BLUE, COLORS, INK, PURPLE
from ou_exits.report.html.time_charts import TIME_AXIS, Chart, line_trace, point_trace
from ou_exits.report.html.timeline import Line, stride_for, thin
from ou_exits.report.text.verdict import Figures

_POINTS = 600  # in each line of one spread's chart, of which a page has many


def exposure_chart(run: Run) -> Chart:
    """Gross and net exposure at each close."""
    gross, net, _ = exposures(run)
    data = [
        line_trace(run, thin(values, stride_for(len(values))), name, color, pen={"width": 1})
        for name, values, color in (("gross", gross, BLUE), ("net", net, AMBER))
    ]
    axis = {"title": {"text": "exposure, of equity"}, "tickformat": ".0%"}
    return {"data": data, "layout": {"xaxis": TIME_AXIS, "yaxis": axis}}


def years_chart(years: dict[str, Figures]) -> Chart:
    """Each year's Sharpe ratio beside its forecast."""
    data = [
        {
            "type": "bar",
            "name": name,
            "x": [int(year) for year in years],
            "y": [row[key] for row in years.values()],
            "marker": {"color": color},
        }
        for name, key, color in (("forecast", "forecast", BLUE), ("realized", "sharpe", INK))
    ]
    across = {"dtick": -(-len(years) // 10), "tickformat": "d"}
    return {"data": data, "layout": {"xaxis": across, "yaxis": {"title": {"text": "Sharpe"}}}}


def spread_chart(run: Run, rows: np.ndarray) -> Chart:
    """The closed trades `rows` of one spread: its legs' prices, then its P&L and the forecast."""
    trades = run.trades[rows]
    first, end = int(trades["signal_bar"][0]), int(trades["exit_bar"][-1]) + 1
    data, legs = [], run.spreads[trades["spread_id"][0]].legs
    closes = np.array([last_closes(run, n)[first:end] for n in legs])
    rebased = len(legs) > 1 and closes.min() > 0.0
    closes = 100.0 * closes / closes[:, :1] if rebased else closes
    for n, close, color in zip(legs, closes, COLORS * len(legs), strict=False):
        line = thin(close, -(-2 * len(close) // _POINTS) if len(close) > _POINTS else 1, first)
        data.append(line_trace(run, line, run.market.names[n], color, pen={"width": 1}))
    for label, side, symbol, color in (("long", 1, "up", INK), ("short", -1, "down", PURPLE)):
        bars = trades["entry_bar"][trades["side"] == side][-_POINTS:]
        marker = {"symbol": f"triangle-{symbol}", "color": color, "size": 6}
        marks = Line(bars, closes[0, bars - first])
        data.append(point_trace(run, marks, label, mode="markers", marker=marker))
    bars, earned = np.append(first, trades["exit_bar"]), pnl(trades)
    for name, money, dash in (
        ("forecast P&L", np.nan_to_num(trades["forecast_mean"] * trades["unit"]), "dot"),
        ("P&L", earned, "solid"),
    ):
        total = thin(np.append(0.0, np.cumsum(money)), -(-len(bars) // _POINTS))
        line = Line(bars[total.bars], total.values)
        data.append(line_trace(run, line, name, INK, yaxis="y2", pen={"shape": "hv", "dash": dash}))
    layout = {
        "xaxis": {**TIME_AXIS, "anchor": "y2"},
        "yaxis": {"title": {"text": "price" + ", from 100" * bool(rebased)}, "domain": [0.42, 1]},
        "yaxis2": {"title": {"text": "P&L"}, "domain": [0, 0.36]},
    }
    return {"data": data, "layout": layout}
