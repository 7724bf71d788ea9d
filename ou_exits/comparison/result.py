"""The outcome of a comparison."""

from typing import Any

import pandas as pd

from ou_exits._io.files import PathLike
from ou_exits._version import __version__
from ou_exits.book.run import Run
from ou_exits.comparison import text
from ou_exits.comparison.document import comparison_page
from ou_exits.report.contents import data_figures
from ou_exits.report.exports import export
from ou_exits.report.html.page import Page
from ou_exits.report.text.formats import plain
from ou_exits.report.text.layout import text_report

FORMAT_VERSION = 1


class Comparison:
    """Each rule's figures beside the z-score rule's, as `compare` returns them.

    docs/comparing-exits.md explains the columns of `table` and the keys of `to_dict`.

    Attributes
    ----------
    table, equity : pandas.DataFrame
    verdict : str
    """

    def __init__(
        self, runs: dict[str, Run], rows: dict[str, dict[str, Any]], bars_per_year: float, seed: int
    ) -> None:
        self._runs, self._rows, self._bars_per_year, self._seed = runs, rows, bars_per_year, seed
        self._market = runs[text.BASELINE].market

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self._runs)} on {self._market.names}>"

    @property
    def table(self) -> pd.DataFrame:
        """One row a rule. `difference`, from `low` to `high`, is in annual Sharpe less zscore's."""
        table = pd.DataFrame.from_dict(self._rows, orient="index").rename_axis("rule")
        return table.drop(columns="caveats")

    @property
    def equity(self) -> pd.DataFrame:
        """The account's value at each bar's close, one column a rule."""
        curves = {rule: run.equity for rule, run in self._runs.items()}
        return pd.DataFrame(curves, index=self._market.legs[0].index)

    @property
    def verdict(self) -> str:
        """The conclusion, in plain words."""
        return text.verdict(plain(self._rows))

    def summary(self) -> str:
        """The comparison as plain text."""
        figures = self.to_dict()
        return text_report(*text.headings(figures), figures["verdict"], text.sections(figures))

    def to_dict(self) -> dict[str, Any]:
        """The comparison in the types of strict JSON: a missing figure is None."""
        settings = self._runs[text.BASELINE].settings.to_dict()
        figures = {
            "format": FORMAT_VERSION,
            "version": __version__,
            "verdict": self.verdict,
            "caveats": text.caveats(plain(self._rows)),
            "baseline": text.BASELINE,
            "rules": self._rows,
            "seed": self._seed,
            "data": data_figures(self._market, self._bars_per_year),
            "settings": {name: value for name, value in settings.items() if name != "rule"},
        }
        return plain(figures)

    def to_html(self, path: PathLike | None = None) -> str | None:
        """Write the tables and charts as one HTML file that works offline.

        Parameters
        ----------
        path : path, optional
            Without one, the page's text is returned.
        """
        return export(path, lambda: self._page().html())

    def _repr_html_(self) -> str:
        return self._page().snippet()

    def _page(self) -> Page:
        return comparison_page(self.to_dict(), self._runs)
