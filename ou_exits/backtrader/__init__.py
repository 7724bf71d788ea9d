"""The Backtrader plugin: two strategies, an indicator, an analyzer and a fast feed."""

import warnings

with warnings.catch_warnings():
    warnings.simplefilter("ignore", SyntaxWarning)  # Backtrader's own, on Python 3.12 and later
    import backtrader as _backtrader  # noqa: F401

from ou_exits.backtrader.analyzer import OUAnalyzer
from ou_exits.backtrader.feed import BarFeed
from ou_exits.backtrader.indicator import OUIndicator
from ou_exits.backtrader.plan import Plan
from ou_exits.backtrader.portfolio import OUPortfolio
from ou_exits.backtrader.strategy import OUStrategy

__all__ = ["BarFeed", "OUAnalyzer", "OUIndicator", "OUPortfolio", "OUStrategy", "Plan"]
