"""Optimal exits for mean-reversion trading, with an honest account of what they earn.

Names load on first use, so that importing the package costs neither numba nor Backtrader.
"""

from importlib import import_module
from typing import Any

from ou_exits._version import __version__
from ou_exits.errors import DataError, OUExitsError, OUExitsWarning, SettingsError, SolverError

_HOMES = {
    "evaluate": "solver",
    "optimize": "solver",
    "lookup": "solver",
    "ExitStats": "solver",
    "ExitRule": "solver",
    "read_bars": "marketdata",
    "sample_bars": "marketdata",
    "simulate": "marketdata",
    "simulate_universe": "marketdata",
    "calibrate": "estimators.calibrate",
    "Calibrator": "estimators.calibrator",
    "Fit": "estimators.calibrator",
    "Settings": "settings",
    "backtest": "backtesting",
    "portfolio": "portfolios",
    "levels": "orders.levels",
    "Instrument": "instruments",
    "Result": "report.result",
    "study": "studies",
    "scan": "studies",
    "compare": "comparison",
}

__all__ = ["DataError", "OUExitsError", "OUExitsWarning", "SettingsError", "SolverError"]
__all__ += ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ou_exits' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"ou_exits.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)
