"""A study's HTML page and its charts."""

import itertools

import numpy as np
import pandas as pd

from ou_exits.report.html.page import AMBER, BLUE, GREEN, GREY, INK, RED, Page
from ou_exits.report.html.time_charts import Chart
from ou_exits.report.html.timeline import stride_for, thin, wall_clock
from ou_exits.report.text.formats import number
from ou_exits.studies.search import wording
from ou_exits.studies.search.space import describe
from ou_exits.studies.search.walk_forward import WalkForward

_MAPPED_SETTINGS = 4  # those that matter most; each pair of them gets its heat maps
_CELLS = 12  # along an axis; more values are put in ranges
_POINTS = 3000


def study_page(figures: wording.Figures, table: pd.DataFrame, walk: WalkForward) -> Page:
    """The report. `table` holds the rows of the leading market, and `walk` its walk forward."""
    page, out = Page(wording.title(figures), wording.subtitle(figures)), figures["out_of_sample"]
    page.verdict(figures["verdict"], bool(figures["caveats"]))
    page.tiles(
        {
            "Out-of-sample Sharpe": number(out["sharpe"]),
            "In-sample best": number(figures["in_sample"]["sharpe"]),
            "Out-of-sample trades": f"{out['trades']:,}",
            "Deflated Sharpe ratio": number(figures["deflated_sharpe"]),
            "Probability of overfitting": number(figures["pbo"]),
        }
    )
    charts = {"headline": [_equity(walk)], "forecast": [_forecast(walk)], "folds": [_folds(walk)]}
    for name, section in wording.sections(figures).items():
        page.section(section, charts.get(name, ()))
        if name == "folds":
            _add_settings(page, table, figures["searched"])
    return page


def _add_settings(page: Page, table: pd.DataFrame, searched: list[str]) -> None:
    spans = "Early is the first training span, and late is all the folds after it."
    traded = table.dropna(subset=["early_sharpe", "late_sharpe"])
    if len(traded):
        page.heading("In sample against out of sample")
        page.chart(_early_against_late(traded, searched), 400)
        page.paragraph(
            f"A point for each setting that traded in both spans. {spans} Unless the cloud rises "
            "to the right, what did well at first says nothing of what did well later."
        )
    table = table[table["error"].isna()]
    cells = {name: _cells(table[name]) for name in searched}
    varied = [name for name in searched if len(cells[name].cat.categories) > 1] or searched
    varied.sort(key=lambda name: -np.nan_to_num(_means(table["sharpe"], cells[name]).std()))
    page.heading("Heat maps")
    page.paragraph(
        f"The annual Sharpe, averaged over the other settings; blank where none traded. {spans} "
        "Trust a broad patch that shows in both, and not a single cell."
    )
    pairs = list(itertools.combinations(varied[:_MAPPED_SETTINGS], 2))
    for across, up in pairs or [(varied[0], "")]:
        rows = cells.get(up, pd.Series("", table.index, "category", ""))
        page.chart(_heat_maps(table, cells[across], rows), 150 + 26 * max(rows.nunique(), 3))


def _cells(values: pd.Series) -> pd.Series:
    """A setting's values as ordered labels."""
    values = values.infer_objects()
    if values.dtype.kind not in "if" or values.isna().any():
        labels = values.map(lambda value: "none" if pd.isna(value) is True else str(value))
        return labels.astype(pd.CategoricalDtype(labels.unique()))
    if values.nunique() <= _CELLS:
        return values.astype("category").cat.rename_categories(str)
    ranges = values.groupby((values.rank(method="dense") - 1) * _CELLS // values.nunique())
    labels = ranges.transform("min").astype(str) + "–" + ranges.transform("max").astype(str)
    return labels.astype(pd.CategoricalDtype(labels[values.sort_values().index].unique()))


def _means(sharpe: pd.Series, *cells: pd.Series) -> pd.Series:
    return sharpe.groupby(list(cells), observed=False).mean()


def _heat_maps(table: pd.DataFrame, across: pd.Series, up: pd.Series) -> Chart:
    data = [
        {
            "type": "heatmap",
            "name": span,
            "x": list(across.cat.categories),
            "y": list(up.cat.categories),
            "z": _means(table[f"{span}_sharpe"], up, across).unstack().to_numpy().round(3),
            "xaxis": axis,
            "coloraxis": "coloraxis",
            "texttemplate": "%{z:.2f}",
            "xgap": 1,
            "ygap": 1,
            "hoverongaps": False,
        }
        for span, axis in (("early", "x"), ("late", "x2"))
    ]
    plain_axis = {"type": "category", "showgrid": False}
    layout = {
        "xaxis": {**plain_axis, "domain": [0, 0.49], "title": {"text": f"{across.name}, early"}},
        "xaxis2": {**plain_axis, "domain": [0.51, 1], "title": {"text": f"{across.name}, late"}},
        "yaxis": {**plain_axis, "title": {"text": up.name}},
        "coloraxis": {"colorscale": [[0, RED], [0.5, "#f7f7f7"], [1, GREEN]], "cmid": 0},
    }
    return {"data": data, "layout": layout}


def _equity(walk: WalkForward) -> Chart:
    """Both curves as returns since the first fold began, so that they can be compared."""
    stitched, data = walk.stitched.equity, []
    index = stitched.index
    curves = (("in-sample best", walk.best_equity, GREY), ("out of sample", stitched, INK))
    for name, equity, color in curves:
        line = thin(equity.to_numpy() / equity[index[0]] - 1.0, stride_for(len(equity)))
        points = {"x": wall_clock(equity.index, line.bars), "y": line.values.round(7)}
        data.append(
            {"type": "scatter", "name": name, "line": {"color": color, "width": 1.4}, **points}
        )
    starts = wall_clock(index, index.searchsorted([fold["start"] for fold in walk.folds]))
    rule = {
        "type": "line",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"color": AMBER, "width": 1, "dash": "dot"},
    }
    layout = {
        "xaxis": {"type": "date", "showgrid": False},
        "yaxis": {"title": {"text": "return since the first fold"}, "tickformat": ".1%"},
        "shapes": [{**rule, "x0": x, "x1": x} for x in starts],
    }
    return {"data": data, "layout": layout}


def _forecast(walk: WalkForward) -> Chart:
    """Scaled P&L summed over the trades: what the model and the forecast said, and what came."""
    trades, data = walk.stitched.trades, []
    for name, column, color in (
        ("model", "model_mean", GREY),
        ("forecast", "forecast_mean", BLUE),
        ("realized", "pnl_scaled", INK),
    ):
        total = np.append(0.0, np.nancumsum(trades[column]))
        line = thin(total, stride_for(len(total)))
        points = {"x": line.bars, "y": line.values.round(3), "line": {"color": color, "width": 1.4}}
        data.append({"type": "scatter", "mode": "lines", "name": name, **points})
    return {"data": data, "layout": _axes("trades", "total P&L, scaled units")}


def _folds(walk: WalkForward) -> Chart:
    data = [
        {
            "type": "bar",
            "name": name,
            "x": [str(fold["fold"]) for fold in walk.folds],
            "y": [fold[key] for fold in walk.folds],
            "marker": {"color": color},
        }
        for name, key, color in (
            ("in sample", "in_sample", GREY),
            ("forecast", "forecast", BLUE),
            ("realized, out of sample", "out_of_sample", INK),
        )
    ]
    return {"data": data, "layout": _axes("fold", "annual Sharpe of the chosen setting")}


def _early_against_late(traded: pd.DataFrame, searched: list[str]) -> Chart:
    chosen = traded["times_chosen"] > 0
    others = traded[~chosen].iloc[:: 1 + len(traded) // _POINTS]
    data = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": rows["early_sharpe"].round(3),
            "y": rows["late_sharpe"].round(3),
            "text": [describe(row) for row in rows[searched].to_dict("records")],
            "marker": marker,
        }
        for name, rows, marker in (
            ("settings", others, {"color": BLUE, "size": 6, "opacity": 0.4}),
            ("chosen for a fold", traded[chosen], {"color": AMBER, "size": 10}),
        )
    ]
    layout = _axes("early annual Sharpe", "late annual Sharpe")
    return {"data": data, "layout": {**layout, "showlegend": True}}


def _axes(across: str, up: str) -> Chart:
    return {"xaxis": {"title": {"text": across}}, "yaxis": {"title": {"text": up}}}
