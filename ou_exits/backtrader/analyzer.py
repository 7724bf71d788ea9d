"""The analyzer that turns a run of OUStrategy or OUPortfolio into a Result."""

from typing import Any

import backtrader as bt

from ou_exits.backtrader.base import BookStrategy
from ou_exits.backtrader.portfolio import OUPortfolio
from ou_exits.book.run import Run
from ou_exits.errors import DataError, OUExitsError
from ou_exits.report.portfolio import PortfolioResult
from ou_exits.report.result import Result


class OUAnalyzer(bt.Analyzer):
    """Reports on a strategy's own trades, whatever else the account holds.

    On a strategy of another kind it does nothing, and the analysis is empty.

    Attributes
    ----------
    result : Result
        After a run, what `backtest` or `portfolio` returns. `get_analysis()` is its `to_dict()`.

    Examples
    --------
    >>> cerebro.addanalyzer(OUAnalyzer, _name="ou")
    >>> print(cerebro.run()[0].analyzers.ou.result.summary())
    """

    def start(self) -> None:
        self._ours = isinstance(self.strategy, BookStrategy)
        self._kind = PortfolioResult if isinstance(self.strategy, OUPortfolio) else Result
        self._run: Run | None = None
        self._result: Result | None = None
        if self._ours:
            self.strategy._reporting = True

    def stop(self) -> None:
        if self._ours:
            self._run = self.strategy._finished_run()

    @property
    def result(self) -> Result:
        """The report of the finished run."""
        if not self._ours:
            raise OUExitsError(
                "OUAnalyzer reports on OUStrategy and OUPortfolio. Add one, or a subclass of one."
            )
        if self._run is None:
            raise DataError(
                "The strategy saw no bar. Check that the run has ended, that the feeds hold bars, "
                "that a pair's legs share timestamps, and that a subclass's next calls super()."
            )
        if self._result is None:
            self._result = self._kind(self._run)
        return self._result

    def get_analysis(self) -> dict[str, Any]:
        return self.result.to_dict() if self._ours else {}
