"""One self-contained HTML file: the shell of every report.

Everything handed to a Page is text and is shown as text, in the charts too. The page's content
security policy lets it load nothing from anywhere.
"""

import html
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ou_exits._version import __version__
from ou_exits.report.text.formats import plain, printable
from ou_exits.report.text.layout import Section

INK, GREY = "#1f2933", "#7b8794"
BLUE, GREEN, RED, AMBER, PURPLE = "#2563a8", "#1b8a6b", "#c8442f", "#d9930d", "#7c5cb8"

_HEIGHT = 340  # of a chart, in pixels
_AXIS = {"gridcolor": "#eef0f3", "zerolinecolor": "#cbd2d9", "automargin": True}
_THEME = {
    "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
    "colorway": [BLUE, AMBER, GREEN, RED, PURPLE, GREY],
    "margin": {"l": 60, "r": 36, "t": 30, "b": 40},
    "modebar": {"orientation": "v"},
    "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
    "hoverlabel": {"namelength": -1},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}


class Page:
    """A report, built from the top down. `html()` gives the file's text."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title, self._subtitle = title, subtitle
        self._blocks: list[dict[str, Any]] = []

    def verdict(self, sentence: str) -> None:
        """The conclusion, set apart."""
        self._add("verdict", text=sentence)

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
        layout = {**_as_text(plain(parts.get("layout", {}))), "template": {"layout": _THEME}}
        spec = json.dumps(
            {"data": _as_text(plain(parts["data"])), "layout": layout}, separators=(",", ":")
        )
        self._add("chart", spec=spec.replace("<", "\\u003c"), height=height)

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
        from jinja2 import Environment, PackageLoader, StrictUndefined
        from plotly.offline import get_plotlyjs

        environment = Environment(
            loader=PackageLoader("ou_exits.report.html"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["printable"] = lambda text: printable(str(text))
        has_charts = any(block["kind"] == "chart" for block in self._blocks)
        return environment.get_template("page.html").render(
            title=self._title,
            subtitle=self._subtitle,
            blocks=self._blocks,
            plotly=get_plotlyjs() if has_charts else "",
            version=__version__,
        )

    def _add(self, kind: str, **content: Any) -> None:
        self._blocks.append({"kind": kind, **content})


def in_frame(page: str) -> str:
    """A page as a fragment for a notebook cell, kept apart from the notebook's own document."""
    return (
        f'<iframe sandbox="allow-scripts allow-downloads" srcdoc="{html.escape(page)}" '
        'title="ou-exits report" style="width:100%;height:900px;border:0"></iframe>'
    )


def _as_text(value: Any) -> Any:
    """Escape the markup that plotly would otherwise honour in names, titles and labels."""
    if isinstance(value, str):
        return html.escape(printable(value), quote=False)
    if isinstance(value, dict):
        return {k: v if k == "hovertemplate" else _as_text(v) for k, v in value.items()}
    return [_as_text(item) for item in value] if isinstance(value, list) else value
