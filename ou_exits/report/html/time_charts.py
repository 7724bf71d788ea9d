"""Charts of a run over time, as plotly figures in plain dicts."""

import math
from itertools import cycle
from typing import Any

import numpy as np

from ou_exits.book.run import Run
from ou_exits.report.figures.benchmark import Benchmark
from ou_exits.report.figures.holdings import net_positions
from ou_exits.report.figures.trades import bars_spanned
from ou_exits.report.html.page import AMBER, BLUE, COLORS, GREEN, GREY, INK, PURPLE, RED
from ou_exits.report.html.timeline import (
    POINTS,
    Line,
    drawn_positions,
    expected_equity,
    held_spread,
    is_centred,
    stride_for,
    thin,
    wall_clock,
)
from ou_exits.stats.intervals import Z
from ou_exits.stats.ratios import drawdown
from ou_exits.trading.records import STOP, TAKE

Chart = dict[str, Any]

SHOWN_TRADES = 1000  # the most that a chart marks or a table lists
TIME_AXIS = {"type": "date"}


def _digits(values: np.ndarray) -> list[float]:
    """Nine digits are more than a chart shows, and half the size."""
    return [float(f"{value:.9g}") for value in values]


def point_trace(run: Run, line: Line, name: str, /, **style: Any) -> Chart:
    """A plotly trace of these values at their bars' times."""
    x = wall_clock(run.market.legs[0].index, line.bars)
    return {"type": "scatter", "name": name, "x": x, "y": _digits(line.values), **style}


def line_trace(run: Run, line: Line, name: str, color: str, **style: Any) -> Chart:
    """The same, joined by a line. `pen` adds to the line's own style."""
    pen = {"color": color, "width": 1.2, **style.pop("pen", {})}
    return point_trace(run, line, name, mode="lines", line=pen, **style)


def _span(*series: np.ndarray) -> list[float] | None:
    """An axis range that holds these values, whatever else is drawn."""
    values = np.concatenate(series)
    values = values[np.isfinite(values)]
    if not len(values) or values.min() == values.max():
        return None
    margin = 0.05 * np.ptp(values)
    return [values.min() - margin, values.max() + margin]


def price_chart(run: Run, fits: dict[str, Line], bars: range) -> Chart:
    """The price or spread on these bars with its estimated mean, and the trades among them."""
    mean, logs = fits["mean"].within(bars), run.settings.log_prices
    if len(run.market.legs) == 1:
        close = run.market.legs[0]["close"].to_numpy()[bars.start : bars.stop]
        price, name = thin(close, stride_for(len(close)), bars.start), "price"
        with np.errstate(over="ignore"):
            mean = Line(mean.bars, np.exp(mean.values)) if logs else mean
    else:
        price, name = fits["spread"].within(bars), "log spread" if logs else "spread"
    data = [
        line_trace(run, price, name, GREY, pen={"width": 1}),
        line_trace(run, mean, "estimated mean", BLUE, pen={"width": 1.4}),
    ]
    positions = drawn_positions(run)
    positions = positions[positions["exit_bar"] >= bars.start]
    if len(positions) > SHOWN_TRADES:
        positions = positions[:0]
    if is_centred(run) and 0 < bars_spanned(positions).sum() <= POINTS:
        held = held_spread(run, len(positions)).within(bars)
        data.append(line_trace(run, held, "at the trade's hedge", INK))
    data += _trade_marks(run, positions)
    # A window with next to no reversion puts its mean anywhere, so the mean does not set the range.
    levels = (positions[f"{level}_price"] for level in ("stop", "take", "entry", "exit"))
    span = _span(price.values, *levels)
    ends = wall_clock(run.market.legs[0].index, np.array([bars[0], bars[-1]]))
    layout = {
        "xaxis": {**TIME_AXIS, "range": ends},
        "yaxis": {"title": {"text": name + " less its mean" * is_centred(run)}, "range": span},
    }
    return {"data": data, "layout": layout}


def _trade_marks(run: Run, positions: np.ndarray) -> list[Chart]:
    """Each position's levels over its life, its entry, and its exit unless it is still open."""
    data = []
    bars = np.column_stack([positions["entry_bar"], positions["exit_bar"], positions["exit_bar"]])
    for level, color in (("stop", RED), ("take", GREEN)):
        prices = positions[f"{level}_price"][:, None] * [1.0, 1.0, math.nan]  # NaN lifts the pen
        levels = Line(bars.ravel(), prices.ravel())
        data.append(line_trace(run, levels, f"{level} level", color, pen={"width": 2}))
    closed = positions[~np.isnan(positions["exit_price"])]
    by_take, by_stop = closed["reason"] == TAKE, closed["reason"] == STOP
    size = 9 if len(positions) <= 50 else 6 if len(positions) <= 200 else 4
    for label, trades, event, symbol, color in (
        ("long", positions[positions["side"] > 0], "entry", "triangle-up", INK),
        ("short", positions[positions["side"] < 0], "entry", "triangle-down", PURPLE),
        ("take", closed[by_take], "exit", "circle", GREEN),
        ("stop", closed[by_stop], "exit", "x", RED),
        ("horizon or other", closed[~by_take & ~by_stop], "exit", "square", AMBER),
    ):
        marks = Line(trades[f"{event}_bar"], trades[f"{event}_price"])
        marker = {"symbol": symbol, "color": color, "size": size}
        data.append(point_trace(run, marks, label, mode="markers", marker=marker))
    return data


def equity_chart(
    run: Run, trades: np.ndarray, benchmark: Benchmark | None, correlation: float
) -> Chart:
    """Equity against the forecast's 95% band and the model's line, with the drawdown below."""
    stride, steps = stride_for(len(run.equity)), {"shape": "hv"}
    forecast, sd = expected_equity(run, trades, "forecast")
    model, _ = expected_equity(run, trades, "model")
    low, high = (Line(forecast.bars, forecast.values + z * sd * correlation**0.5) for z in (-Z, Z))
    equity = thin(run.equity, stride)
    held = _held_instead(run, benchmark)
    span = _span(equity.values, low.values, high.values, *(line.values for line in held.values()))
    edge = {"pen": {**steps, "width": 0}, "legendgroup": "band"}
    band = {"fill": "tonexty", "fillcolor": "rgba(37,99,168,0.13)"}
    below = {"yaxis": "y2", "fill": "tozeroy", "fillcolor": "rgba(200,68,47,0.15)"}
    data = [
        line_trace(run, low, "forecast's 95% band", BLUE, showlegend=False, **edge),
        line_trace(run, high, "forecast's 95% band", BLUE, **band, **edge),
        line_trace(run, forecast, "forecast", BLUE, pen=steps),
        line_trace(run, model, "model", GREY, pen={**steps, "dash": "dot"}),
        *(line_trace(run, line, name, AMBER) for name, line in held.items()),
        line_trace(run, equity, "equity", INK, pen={"width": 1.6}),
        line_trace(
            run, thin(drawdown(run.equity), stride), "drawdown", RED, showlegend=False, **below
        ),
    ]
    layout = {
        "legend": {"traceorder": "normal"},
        "xaxis": {**TIME_AXIS, "anchor": "y2"},
        "yaxis": {"title": {"text": "equity"}, "domain": [0.3, 1], "range": span},
        "yaxis2": {"title": {"text": "drawdown"}, "domain": [0, 0.24], "tickformat": ".2~%"},
    }
    return {"data": data, "layout": layout}


def _held_instead(run: Run, benchmark: Benchmark | None) -> dict[str, Line]:
    if benchmark is None:
        return {}
    value = run.equity[benchmark.bars[0]] * benchmark.prices / benchmark.prices[0]
    line = thin(value, stride_for(len(value)))
    return {benchmark.name: Line(benchmark.bars[line.bars], line.values)}


def legs_chart(run: Run) -> Chart:
    """The legs' prices, the first on an axis of its own, with the units held of each below."""
    held, stride, data = dict(net_positions(run)), stride_for(len(run.equity)), []
    layout: Chart = {"xaxis": {**TIME_AXIS, "anchor": "y3"}}
    for leg, (name, color) in enumerate(zip(run.market.names, cycle(COLORS))):
        price = thin(run.market.legs[leg]["close"].to_numpy(), stride)
        units = thin(held.get(leg, np.zeros(len(run.equity))), stride).steps()
        axis, group = "2" * (leg > 0), {"legendgroup": str(leg)}
        below = {"yaxis": "y3", "pen": {"shape": "hv"}, "showlegend": False}
        data.append(line_trace(run, price, name, color, yaxis=f"y{axis}", **group))
        data.append(line_trace(run, units, f"units of {name}", color, **below, **group))
    layout["yaxis"] = {
        "tickfont": {"color": COLORS[0]},
        "title": {"text": "price"},
        "domain": [0.4, 1],
    }
    layout["yaxis2"] = {"overlaying": "y", "side": "right", "showgrid": False, "tickmode": "auto"}
    layout["yaxis3"] = {"title": {"text": "units held"}, "domain": [0, 0.34]}
    return {"data": data, "layout": layout}


def has_gate(fits: dict[str, Line]) -> bool:
    """Whether the evidence of reversion is a p-value, and not a probability."""
    return bool(np.isnan(fits["p_revert"].values).all())


def evidence_chart(run: Run, fits: dict[str, Line]) -> Chart:
    """The half-life; below it the p-value against the gate, or the probability of reverting."""
    data = [line_trace(run, fits["half_life"], "half-life", BLUE, pen={"width": 1})]
    below = {"yaxis": "y2", "fill": "tozeroy", "fillcolor": "rgba(27,138,107,0.25)"}
    if has_gate(fits):
        gate = Line(np.array([0, len(run.equity) - 1]), np.full(2, run.settings.max_pvalue))
        pen, label = {"width": 1}, "p-value"
        data.append(line_trace(run, fits["pvalue"], "unit-root p-value", GREY, yaxis="y2", pen=pen))
        data.append(line_trace(run, gate, "gate open", GREEN, **below))
    else:
        label = "probability"
        data.append(line_trace(run, fits["p_revert"], "probability of reverting", GREEN, **below))
    half_lives = fits["half_life"].values
    # Beyond ten windows a half-life only says "no reversion".
    shown = half_lives[half_lives < 10 * run.settings.window]
    layout = {
        "xaxis": {**TIME_AXIS, "anchor": "y2"},
        "yaxis": {
            "title": {"text": "half-life, bars"},
            "domain": [0.54, 1],
            "type": "log",
            "tickvals": [digit * 10**power for power in range(8) for digit in (1, 3)],
            "range": _span(np.log10(shown)),
        },
        "yaxis2": {"title": {"text": label}, "domain": [0, 0.46], "range": [0, 1]},
    }
    return {"data": data, "layout": layout}
