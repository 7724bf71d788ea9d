"""Optimal exits of an Ornstein-Uhlenbeck trade, in scaled units. See docs/method.md."""

from ou_exits.solver.evaluation import ExitStats, evaluate
from ou_exits.solver.optimizer import ExitRule, optimize
from ou_exits.solver.table.lookup import lookup

__all__ = ["ExitRule", "ExitStats", "evaluate", "lookup", "optimize"]
