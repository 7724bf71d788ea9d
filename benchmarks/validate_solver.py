"""How far off are the solver, the optimizer and the table, at worst, over their whole ranges?"""

import math
import sys
from collections.abc import Callable, Iterator

import numpy as np

import ou_exits as ox
from ou_exits.solver.table import layout
from ou_exits.solver.table.inspection import (
    LIMIT_WITH_COST,
    LIMIT_WITHOUT_COST,
    table_errors,
    table_point,
)
from tests.solver import references as known

# What is checked, against what, the error in each case, and the most that is allowed.
Check = tuple[str, str, list[float], float]


def gap_to_pde(rule: tuple[float, ...], fineness: int) -> float:
    gaps = known.gaps_to_pde(rule, fineness)
    return np.max([gaps[name] for name in known.PROMISED])


def rules_beyond_range(count: int) -> Iterator[tuple[float, ...]]:
    """As far out as the PDE solver can still judge."""
    random = np.random.default_rng(0)
    ranges = ((0.3, 20), (1e-3, 50), (1e-3, 20), (1e-3, 20), (1e-3, 3))
    for _ in range(count):
        theta, horizon, loss, take, cost = (known.log_uniform(random, *each) for each in ranges)
        yield math.copysign(theta, random.normal()), horizon, -loss, take, cost


def solver_checks() -> Iterator[Check]:
    gaps = []
    for row in known.stored_rows():
        stats = ox.evaluate(*(row[name] for name in known.ARGUMENTS))
        gaps.append(np.max([abs(getattr(stats, name) - row[name]) for name in known.PROMISED]))
    yield "`evaluate`", "stored figures", gaps, 1e-6

    gaps = [
        abs(ox.evaluate(theta, horizon, -4, take).sharpe - sharpe)
        for theta, horizon, take, sharpe in known.TABLE_1
    ]
    yield "`evaluate`", "the article's Table 1", gaps, 2.1e-4

    for name, rules, fineness in (
        ("edges of its range", known.CORNERS, 1),
        ("inside its range", known.rules_in_range(2000, seed=1), 1),
        ("wider range", rules_beyond_range(200), 3),
    ):
        yield f"`evaluate`, {name}", "PDE", [gap_to_pde(rule, fineness) for rule in rules], 1e-6


def optimizer_checks() -> Iterator[Check]:
    problems = list(known.problems(300, seed=1))
    short = [known.best_on_grid(*each) - ox.optimize(*each).sharpe for each in problems]
    yield "`optimize`", "a grid of stops and takes", short, 1e-6

    short = [
        max(ox.optimize(theta, horizon, *limits).sharpe for horizon in np.geomspace(0.05, 20, 50))
        - ox.optimize(theta, None, *limits).sharpe
        for theta, _, *limits in problems[:50]
    ]
    yield "`optimize`, horizon free", "a grid of horizons", short, 1e-6


def climb(error_at: Callable[[np.ndarray], float], shares: np.ndarray) -> list[float]:
    """The errors met on a random walk towards larger ones, in ever smaller steps."""
    random, errors = np.random.default_rng(0), [error_at(shares)]
    for step in np.geomspace(0.04, 0.002, 100):
        trial = np.clip(shares + step * random.normal(size=4), 0, 1)
        errors.append(error_at(trial))
        if errors[-1] == max(errors):
            shares = trial
    return errors


def table_checks(count: int, most_cost: float, limit: float) -> Iterator[Check]:
    """Random points, edges included, then a climb from the ten worst; and points at the jump."""

    def errors_at(shares: np.ndarray) -> tuple[float, float]:
        return table_errors(*table_point(shares, most_cost)) or (0.0, 0.0)  # off it, it is solved

    starts = np.clip(np.random.default_rng(1).uniform(-0.05, 1.05, (count, 4)), 0, 1)
    found = [errors_at(shares) for shares in starts]
    at_jump = []
    for shares in starts[: count // 100]:
        _, *problem = table_point(shares, most_cost)
        if (theta := known.jump(*problem)) is not None:
            near = (table_errors(theta + offset, *problem) for offset in np.arange(-5, 6) * 0.002)
            at_jump += filter(None, near)

    name = f"`lookup`, cost up to {most_cost:g}" if most_cost else "`lookup`, no cost"
    for kind, against in enumerate(("`optimize`", "its rule's true Sharpe")):
        errors = [each[kind] for each in found]
        for start in starts[np.argsort(errors)[-10:]]:
            errors += climb(lambda shares, kind=kind: errors_at(shares)[kind], start)
        yield name, against, errors, limit
    yield f"{name}, at the jump", "both", [max(each) for each in at_jump], limit


def checks() -> Iterator[Check]:
    yield from solver_checks()
    yield from optimizer_checks()
    yield from table_checks(8000, 0.0, LIMIT_WITHOUT_COST)
    yield from table_checks(5000, 0.2, LIMIT_WITH_COST)
    yield from table_checks(2000, layout.COST[1], LIMIT_WITH_COST)


def main() -> bool:
    """Print the worst error of each check. True if all are within their limits."""
    print("| what | against | cases | worst error | limit |\n" + "|---" * 5 + "|")
    held = True
    for what, against, errors, limit in checks():
        worst = np.max(errors)
        held &= bool(worst <= limit)
        miss = "" if worst <= limit else " MISSED"
        print(
            f"| {what} | {against} | {len(errors):,} | {worst:.1e} | {limit:g}{miss} |", flush=True
        )
    return held


if __name__ == "__main__":
    sys.exit(not main())
