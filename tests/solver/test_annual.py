"""The annual objective and its table."""

import math

import numba
import numpy as np
import pytest

import ou_exits as ox
from ou_exits.solver.annual import annual_sharpe, optimize_annual
from ou_exits.solver.table import annual
from ou_exits.solver.table.annual import annual_errors, annual_rule, load_annual_table


@pytest.mark.parametrize(
    ("cost", "expected"),
    [
        (0.01, (0.624, 0.394, 0.612)),
        (0.05, (0.757, 0.681, 0.567)),
        (0.10, (0.841, 0.866, 0.528)),
        (0.30, (1.026, 1.288, 0.422)),
    ],
)
def test_the_table_gives_the_rules_found_with_the_solver_alone(cost, expected):
    assert annual_rule(load_annual_table(), cost, 3.0) == pytest.approx(expected, abs=2e-3)
    entry, take, sharpe = expected
    trade = ox.evaluate(entry, 20, -3, take, cost)
    wait = ox.evaluate(entry - take, 20, -take, 2 * entry - take).duration
    by_solver = trade.pnl_mean / math.sqrt(trade.duration * (trade.duration + wait))
    assert by_solver == pytest.approx(sharpe, abs=1e-3)
    assert annual_sharpe(entry, take, 3.0, cost) == pytest.approx(by_solver, abs=2e-4)


@numba.njit
def simulated_sharpe(random, entry, take, loss, cost, step=0.002, steps=20_000_000):
    """Of the equity curve. Each level is moved in by the mean overshoot of a step."""
    keep, sd = math.exp(-step), math.sqrt(-math.expm1(-2 * step) / 2)
    inset, x, side, shut, shut_until, total, squares = 0.5826 * sd, 0.0, 0, 0, 0, 0.0, 0.0
    for t in range(steps):
        move = (keep - 1) * x + sd * random.standard_normal()
        total, squares = total + side * (keep - 1) * x, squares + (side * move) ** 2
        x += move
        if shut and t >= shut_until and -shut * x < entry + inset:
            shut = 0
        if side and -side * x >= entry + loss - inset:
            side, shut, shut_until = 0, side, t + int(math.log(2) / step)
        elif side and -side * x <= entry - take + inset:
            side = 0
        elif not side and abs(x) >= entry - inset and shut * x >= 0:
            side, total = -int(np.sign(x)), total - cost
    return total / math.sqrt(squares * steps * step)


@pytest.mark.parametrize(("cost", "loss", "within"), [(0.1, 3.0, 0.005), (0.05, 1.0, 0.02)])
def test_the_stated_sharpe_is_that_of_a_simulated_equity_curve(cost, loss, within):
    entry, take, sharpe = annual_rule(load_annual_table(), cost, loss)
    simulated = simulated_sharpe(np.random.default_rng(0), entry, take, loss, cost)
    assert simulated == pytest.approx(sharpe, abs=within)


def test_no_stop_inside_max_loss_does_better():
    sharpes = load_annual_table()[1:].reshape(21, 41, 3)[:, :, 2]
    assert np.diff(sharpes, axis=0).min() > -1e-6


def test_the_shipped_table_agrees_with_the_optimizer():
    points = [*np.random.default_rng(0).random((20, 2)), *np.ndindex(2, 2)]
    assert np.max([annual_errors(point) for point in points]) < annual.LIMIT


def test_off_the_table():
    table = load_annual_table()
    assert annual_rule(table, 2.6, 3.0)[0] == math.inf
    assert annual_rule(table, 0.0, 3.0) == annual_rule(table, annual.COST[0], 3.0)
    assert annual_rule(table, 0.1, 20.0) == pytest.approx(optimize_annual(20.0, 0.1), abs=2e-3)
