"""A comparison as an HTML page."""

from itertools import cycle

from ou_exits.book.run import Run
from ou_exits.comparison import text
from ou_exits.report.html.page import AMBER, BLUE, GREEN, INK, PURPLE, RED, Page
from ou_exits.report.html.time_charts import Chart
from ou_exits.report.html.timeline import stride_for, thin, wall_clock
from ou_exits.report.text.sections import changed_settings
from ou_exits.report.text.verdict import Figures
from ou_exits.settings import COMPARED

_COLORS = dict(zip(COMPARED, cycle((BLUE, INK, AMBER, GREEN, PURPLE, RED)), strict=False))


def comparison_page(figures: Figures, runs: dict[str, Run]) -> Page:
    """The page. `figures` is the comparison's `to_dict`."""
    page = Page(*text.headings(figures))
    page.verdict(figures["verdict"], bool(figures["caveats"]))
    if differences := _difference_chart(figures):
        page.heading(f"Annual Sharpe less the {text.BASELINE} rule's, with 95% intervals")
        page.chart(differences, 260)
    page.heading("Equity")
    page.chart(_equity_chart(runs), 380)
    for part in text.sections(figures):
        page.section(part)
    page.heading("Settings")
    page.paragraph(changed_settings(figures["settings"]))
    return page


def _difference_chart(figures: Figures) -> Chart | None:
    points = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": rule,
            "x": [row["difference"]],
            "y": [rule],
            "marker": {"color": _COLORS[rule], "size": 10},
            "error_x": {
                "array": [None if row["high"] is None else row["high"] - row["difference"]]
            },
        }
        for rule, row in figures["rules"].items()
        if rule != text.BASELINE and row["difference"] is not None
    ]
    layout = {
        "showlegend": False,
        "xaxis": {"zerolinecolor": INK, "rangemode": "tozero", "hoverformat": "+.2f"},
        "yaxis": {"autorange": "reversed"},
    }
    return {"data": points, "layout": layout} if points else None


def _equity_chart(runs: dict[str, Run]) -> Chart:
    curves = []
    for rule, run in runs.items():
        line = thin(run.equity, stride_for(len(run.equity)))
        curves.append(
            {
                "type": "scatter",
                "mode": "lines",
                "name": rule,
                "x": wall_clock(run.market.legs[0].index, line.bars),
                "y": line.values.round(2),
                "line": {"color": _COLORS[rule], "width": 1.3},
            }
        )
    return {"data": curves, "layout": {"xaxis": {"type": "date"}, "hovermode": "x unified"}}
