"""What a portfolio's report has beyond a single backtest's."""

from ou_exits.report.portfolio.result import PortfolioResult

__all__ = ["PortfolioResult"]
