"""`evaluate` against ArbitrageLab and finite differences, and the table against the optimizer."""

import importlib.metadata
import math
import runpy
import sys
from collections.abc import Callable, Iterator

import numba
import numpy as np
from timing import Row, report, side_by_side

import ou_exits as ox
from ou_exits.solver.table.inspection import table_point
from ou_exits.solver.table.stored import load_table, table_rule
from tests.solver import pde
from tests.solver.references import PROMISED, rules_in_range

Rule = tuple[float, float, float, float, float]

PAPER_RULE = (0.5, 1.96, -4.0, 0.6, 0.0)  # a cell of Table 1
ACCURACY = 1e-6
REPEATS = 50  # of our calls, which are too short to time singly


def repeated(rules: list[Rule]) -> Callable[[], object]:
    return lambda: [ox.evaluate(*rule) for rule in rules * REPEATS]


def arbitragelab(rule: Rule) -> Callable[[], object]:
    """Its module is run by file: the rest of the package needs libraries that it does not."""
    module = "arbitragelab/optimal_mean_reversion/heat_potentials.py"
    path = importlib.metadata.distribution("arbitragelab").locate_file(module)
    model = runpy.run_path(str(path))["HeatPotentials"]()
    model.theta, horizon, stop, take, _ = rule
    model.delta_grid = 0.01
    return lambda: model.sharpe_calculation(horizon, take, stop)


def finite_differences(rule: Rule) -> Callable[[], object]:
    """Crank-Nicolson on graded grids, with about the fewest cells and steps that reach ACCURACY.

    They are found beforehand, by adding to whichever of the two helps more. That is not timed.
    """
    truth = pde.extrapolated(*rule, fineness=2)

    def solve(size: tuple[int, int]) -> np.ndarray:
        return pde.solve(*rule, pde.balanced_cells(*rule[:4], size[0]), size[1])

    def judged(size: tuple[int, int]) -> tuple[float, tuple[int, int]]:
        figures = dict(zip(pde.FIGURES, solve(size), strict=True))
        return max(abs(figures[name] - truth[name]) for name in PROMISED), size

    error, size = judged((100, 100))
    while error > ACCURACY:
        cells, steps = size
        error, size = min(judged((cells * 3 // 2, steps)), judged((cells, steps * 3 // 2)))
        if max(size) > 10 * min(size):  # errors that cancel can lead the search astray
            error, size = judged((math.isqrt(math.prod(size)),) * 2)
    return lambda: solve(size)


@numba.njit
def look_up_all(table: np.ndarray, points: np.ndarray) -> float:
    total = 0.0
    for row in range(len(points)):
        theta, horizon, max_loss, cost = points[row]
        total += sum(table_rule(table, theta, horizon, max_loss, cost))
    return total


def measure() -> Iterator[Row]:
    ours, theirs = side_by_side(repeated([PAPER_RULE]), arbitragelab(PAPER_RULE), rounds=2)
    yield "`evaluate`, T = 1.96", "ArbitrageLab at grid step 0.01", ours / REPEATS, theirs, 1000

    rival = "finite differences good to 1e-6"
    ours, theirs = side_by_side(repeated([PAPER_RULE]), finite_differences(PAPER_RULE))
    yield "`evaluate`, T = 1.96", rival, ours / REPEATS, theirs, 10

    # A stronger rival: extrapolation makes the same scheme sixth-order, and about as exact as ours.
    rules = list(rules_in_range(30, seed=0))
    ours, theirs = side_by_side(repeated(rules), lambda: [pde.extrapolated(*r) for r in rules])
    rival = "extrapolated finite differences"
    yield f"`evaluate`, {len(rules)} random rules", rival, ours / REPEATS, theirs, 10

    shares = np.random.default_rng(0).random((100_000, 4))
    for name, most_cost in (("no cost", 0.0), ("costs up to 0.2", 0.2)):
        points = np.array([table_point(each, most_cost) for each in shares])
        ours, theirs = side_by_side(
            lambda points=points: look_up_all(load_table(), points),
            lambda points=points: [ox.optimize(*point) for point in points[:1000]],
        )
        yield f"a compiled lookup, {name}", "`optimize`", ours / len(points), theirs / 1000, 1000


if __name__ == "__main__":
    sys.exit(not report(measure()))
