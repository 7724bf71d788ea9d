"""The outcome of a comparison."""

from typing import Any

import pandas as pd

from ou_exits._io.files import PathLike
from ou_exits._version import __version__
from ou_exits.comparison import text
from ou_exits.report.exports import export
from ou_exits.report.text.formats import plain
from ou_exits.report.text.layout import text_report
from ou_exits.trading.run import Run

FORMAT_VERSION = 1


class Comparison:
    """Each rule's figures beside the z-score rule's. docs/comparing-exits.md explains them."""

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
        return pd.DataFrame.from_dict(self._rows, orient="index").rename_axis("rule")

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
        index, settings = self._market.legs[0].index, self._runs[text.BASELINE].settings.to_dict()
        figures = {
            "format": FORMAT_VERSION,
            "version": __version__,
            "verdict": self.verdict,
            "baseline": text.BASELINE,
            "rules": self._rows,
            "seed": self._seed,
            "data": {
                "names": self._market.names,
                "bars": len(index),
                "start": index[0],
                "end": index[-1],
                "bars_per_year": self._bars_per_year,
                "notes": self._market.notes,
            },
            "settings": {name: value for name, value in settings.items() if name != "rule"},
        }
        return plain(figures)

    def to_html(self, path: PathLike | None = None) -> str | None:
        """Write table and charts as one HTML file that works offline; with no path, return it."""
        from ou_exits.comparison.document import html_report

        return export(path, lambda: html_report(self.to_dict(), self._runs))

    def _repr_html_(self) -> str:
        from ou_exits.report.html.page import in_frame

        return in_frame(str(self.to_html()))
