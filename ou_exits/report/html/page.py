"""One self-contained HTML file: the shell of every report.

Everything handed to a Page is text and is shown as text, in the charts too. The page's content
security policy lets it load nothing from anywhere.
"""

import html
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from ou_exits._version import __version__
from ou_exits.report.text.formats import plain, printable
from ou_exits.report.text.layout import Section

INK, GREY = "#1f2933", "#7b8794"
BLUE, GREEN, RED, AMBER, PURPLE = "#2563a8", "#1b8a6b", "#c8442f", "#d9930d", "#7c5cb8"

_HEIGHT = 340  # of a chart, in pixels
_SNIPPET_ROWS = 20
COLORS = [BLUE, AMBER, GREEN, RED, PURPLE, GREY]
_AXIS = {"gridcolor": "#eef0f3", "zerolinecolor": "#cbd2d9", "automargin": True}
_THEME = {
    "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
    "colorway": COLORS,
    "margin": {"l": 60, "r": 36, "t": 30, "b": 40},
    "modebar": {"orientation": "v"},
    "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
    "hoverlabel": {"namelength": -1},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}


class Page:
    """A report, built from the top down. `html()` gives the file's text."""

    def __init__(self, title: str, subtitle: str = "", refresh: int = 0) -> None:
        self._title, self._subtitle = title, subtitle
        self._refresh = refresh  # seconds after which a browser reads the file again; 0 is never
        self._blocks: list[dict[str, Any]] = []

    def verdict(self, sentence: str, doubtful: bool = False) -> None:
        """The conclusion, set apart, and in a warning colour if it has caveats."""
        self._add("verdict", text=sentence, tone="doubt" * doubtful)

    def tiles(self, figures: Mapping[str, str]) -> None:
        """A row of headline figures, by label."""
        self._add("tiles", figures=figures)

    def heading(self, text: str) -> None:
        """Start a section."""
        self._add("heading", text=text)

    def paragraph(self, text: str) -> None:
        """A note in running text."""
        self._add("paragraph", text=text)

    def table(
        self, rows: Sequence[Sequence[str]], header: Sequence[str] = (), left: int = 1
    ) -> None:
        """The arguments of `text_table`. A long table scrolls under its header."""
        self._add("table", rows=rows, header=header, left=left)

    def chart(self, figure: Any, height: int = _HEIGHT) -> None:
        """A plotly figure, or a dict of its "data" and "layout".

        Markup works only in a `hovertemplate`, so never put a user's text into one.
        """
        parts = figure if isinstance(figure, Mapping) else figure.to_plotly_json()
        chart = plain({"data": parts["data"], "layout": parts.get("layout", {})})
        self._add("chart", chart=chart, height=height)

    @contextmanager
    def folded(self, label: str) -> Iterator[None]:
        """What is added inside stays hidden until the reader opens `label`."""
        self._add("fold", text=label)
        yield
        self._add("end_of_fold")

    def section(self, section: Section, charts: Iterable[Any] = (), height: int = _HEIGHT) -> None:
        """Its title, then any charts, its table and its notes."""
        self.heading(section.title)
        for chart in charts:
            self.chart(chart, height)
        if section.rows:
            self.table(section.rows, section.header, section.left)
        for note in section.notes:
            self.paragraph(note)

    def html(self) -> str:
        """The whole page, with plotly.js inside it if there is a chart."""
        from plotly.offline import get_plotlyjs

        blocks = [_with_spec(block) if "chart" in block else block for block in self._blocks]
        has_charts = any("chart" in block for block in blocks)
        plotly = get_plotlyjs() if has_charts else ""
        return self._render("page.html", blocks, plotly=plotly, refresh=self._refresh)

    def snippet(self) -> str:
        """A small fragment for a notebook cell: no script, short tables, and lines as pictures."""
        from ou_exits.report.html.sketch import sketch

        blocks: list[dict[str, Any]] = []
        folds = 0
        for block in self._blocks:
            folds += (block["kind"] == "fold") - (block["kind"] == "end_of_fold")
            if folds or block["kind"] == "end_of_fold":
                continue
            if block["kind"] == "heading" and blocks and blocks[-1]["kind"] == "heading":
                blocks.pop()  # its chart was left out
            if "chart" in block:
                picture = sketch(block["chart"], COLORS)
                blocks += [{"kind": "sketch", **picture}] if picture else []
            elif len(block.get("rows", ())) > _SNIPPET_ROWS:
                blocks.append({**block, "rows": [*block["rows"][:_SNIPPET_ROWS], ["..."]]})
            else:
                blocks.append(block)
        return self._render("snippet.html", blocks)

    def _render(self, template: str, blocks: list[dict[str, Any]], **more: Any) -> str:
        from jinja2 import Environment, PackageLoader, StrictUndefined

        environment = Environment(
            loader=PackageLoader("ou_exits.report.html"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["printable"] = lambda text: printable(str(text))
        return environment.get_template(template).render(
            title=self._title, subtitle=self._subtitle, blocks=blocks, version=__version__, **more
        )

    def _add(self, kind: str, **content: Any) -> None:
        self._blocks.append({"kind": kind, **content})


def themed(chart: Mapping[str, Any]) -> dict[str, Any]:
    """A chart in the types of JSON, in the reports' style and with its text kept as text."""
    layout = {**_as_text(chart["layout"]), "template": {"layout": _THEME}}
    return {"data": _as_text(chart["data"]), "layout": layout}


def _with_spec(block: dict[str, Any]) -> dict[str, Any]:
    spec = json.dumps(themed(block["chart"]), separators=(",", ":"))
    return {**block, "spec": spec.replace("<", "\\u003c")}


def _as_text(value: Any) -> Any:
    """Escape the markup that plotly would otherwise honour in names, titles and labels."""
    if isinstance(value, str):
        return html.escape(printable(value), quote=False)
    if isinstance(value, dict):
        return {k: v if k == "hovertemplate" else _as_text(v) for k, v in value.items()}
    return [_as_text(item) for item in value] if isinstance(value, list) else value
