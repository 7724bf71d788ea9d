"""What the shipped table covers, and how well it agrees with the solver."""

import math
from typing import Any

import numpy as np

from ou_exits.errors import SettingsError
from ou_exits.solver.evaluation import evaluate
from ou_exits.solver.optimizer import optimize
from ou_exits.solver.table import annual, layout
from ou_exits.solver.table.stored import TABLE_PATH, load_table, table_rule

LIMIT_WITHOUT_COST = 0.002
LIMIT_WITH_COST = 0.01


def table_info() -> dict[str, Any]:
    """The shipped table's format version, file, size, ranges and node counts."""
    load_table()
    annual.load_annual_table()
    axes = ("max_loss", "horizon", "theta")
    return {
        "format_version": layout.FORMAT,
        "path": str(TABLE_PATH),
        "size_bytes": TABLE_PATH.stat().st_size,
        "ranges": {
            "theta": list(layout.THETA),
            "horizon": list(layout.HORIZON),
            "max_loss": list(layout.MAX_LOSS),
            "cost": list(layout.COST),
        },
        "nodes": {
            "with_take": dict(zip((*axes, "take"), layout.WITH_TAKE, strict=True)),
            "no_take": dict(zip(axes, layout.NO_TAKE, strict=True)),
            "best_take": dict(zip((*axes, "cost"), layout.TAKES, strict=True)),
        },
        "solves": math.prod(layout.WITH_TAKE) + math.prod(layout.NO_TAKE),
        "annual": {
            "path": str(annual.ANNUAL_PATH),
            "ranges": {"max_loss": list(annual.MAX_LOSS), "cost": list(annual.COST)},
        },
    }


def check_table(samples: int = 200, seed: int = 0) -> dict[str, Any]:
    """The worst `table_errors` at random points, half of them with a cost, beside their limits.

    The annual objective's table gets half as many points again. `passed` says whether
    all are within their limits.
    """
    if samples < 2 or seed < 0:
        raise SettingsError(
            f"samples is {samples} and seed is {seed}. Give 2 or more samples, and a seed from 0."
        )
    random = np.random.default_rng(seed)
    report: dict[str, Any] = {"samples": samples, "seed": seed, "off_table": 0, "passed": True}
    for name, count, most_cost, limit in (
        ("without_cost", samples - samples // 2, 0.0, LIMIT_WITHOUT_COST),
        ("with_cost", samples // 2, layout.COST[1], LIMIT_WITH_COST),
    ):
        found = [table_errors(*table_point(u, most_cost)) for u in random.random((count, 4))]
        errors = [each for each in found if each is not None]
        give_up, error = np.max([(0.0, 0.0), *errors], axis=0).tolist()
        report[name] = {"worst_give_up": give_up, "worst_sharpe_error": error, "limit": limit}
        report["off_table"] += count - len(errors)
        has_holes = len(errors) < count and most_cost == 0  # only a cost can move the stop off it
        report["passed"] &= max(give_up, error) <= limit and not has_holes
    errors = [annual.annual_errors(u) for u in random.random((samples // 2, 2))]
    give_up, error = np.max(errors, axis=0).tolist()
    report["annual"] = {
        "worst_give_up": give_up,
        "worst_sharpe_error": error,
        "limit": annual.LIMIT,
    }
    report["passed"] &= max(give_up, error) <= annual.LIMIT
    return report


def table_point(shares: np.ndarray, most_cost: float) -> tuple[float, float, float, float]:
    """Theta, horizon, max_loss and cost from four numbers in 0..1, crowded towards small values."""
    u = shares.tolist()
    horizon = layout.HORIZON[0] ** (1 - u[1]) * layout.HORIZON[1] ** u[1]
    max_loss = layout.MAX_LOSS[0] ** (1 - u[2]) * layout.MAX_LOSS[1] ** u[2]
    return layout.THETA[1] * u[0] ** 2, horizon, max_loss, most_cost * u[3] ** 2


def table_errors(
    theta: float, horizon: float, max_loss: float, cost: float
) -> tuple[float, float] | None:
    """The Sharpe that the table's rule gives up, and the error of the Sharpe that it states.

    None where the table has no rule.
    """
    stop, take, stated, *_ = table_rule(load_table(), theta, horizon, max_loss, cost)
    if math.isnan(stated):
        return None
    true = evaluate(abs(theta), horizon, stop, take, cost).sharpe
    return optimize(theta, horizon, max_loss, cost).sharpe - true, abs(stated - true)
