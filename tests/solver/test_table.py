import itertools
import math

import numpy as np
import pytest

import ou_exits as ox
from ou_exits.solver.table import inspection, layout
from ou_exits.solver.table.inspection import check_table, table_errors, table_info, table_point
from ou_exits.solver.table.stored import TABLE_PATH, load_table, read_table, table_rule
from tests.solver.references import TABLE_1, jump

FIGURES = ("rate_mean", "rate_sd", "duration", "p_take", "p_stop", "pnl_mean", "pnl_sd")


def points(count, most_cost):
    """Random points, and the corners."""
    corners = np.array(list(itertools.product((0.0, 1.0), repeat=4)))
    shares = [*corners, *np.random.default_rng(1).random((count, 4))]
    return [table_point(each, most_cost) for each in shares]


@pytest.mark.parametrize(("most_cost", "limit"), [(0, 0.002), (0.2, 0.01), (1.5, 0.01)])
def test_gives_up_little_and_states_the_truth(most_cost, limit):
    for theta, horizon, max_loss, cost in points(300, most_cost):
        rule = ox.lookup(theta, horizon, max_loss, cost)
        true = ox.evaluate(theta, horizon, rule.stop, rule.take, cost).sharpe
        assert rule.stop >= -max_loss
        assert rule.take >= cost + 0.1
        assert rule.sharpe == pytest.approx(true, abs=limit)
        assert true == pytest.approx(ox.optimize(theta, horizon, max_loss, cost).sharpe, abs=limit)


@pytest.mark.parametrize(("cost", "limit"), [(0.0, 0.002), (0.15, 0.01)])
@pytest.mark.parametrize("problem", [(0.3, 1.0), (1.0, 0.7), (2.0, 1.5), (4.26, 4.0), (9.0, 2.2)])
def test_holds_across_the_jump(problem, cost, limit):
    theta = jump(*problem, cost)
    takes = []
    for offset in (-0.05, -0.01, -1e-3, 0, 1e-3, 0.01, 0.05):
        assert max(table_errors(theta + offset, *problem, cost)) < limit
        takes.append(ox.lookup(theta + offset, *problem, cost).take)
    assert takes[0] < takes[-1] == math.inf


@pytest.mark.parametrize(("theta", "horizon", "take", "sharpe"), TABLE_1[3:])
def test_finds_the_takes_of_table_1(theta, horizon, take, sharpe):
    rule = ox.lookup(theta, horizon)
    assert (rule.stop, round(rule.take, 1)) == (-4, take)
    assert rule.sharpe == pytest.approx(sharpe, abs=0.002)


def test_the_other_figures_are_those_of_the_rule():
    for theta, horizon, max_loss, cost in points(500, 0.2):
        stop, take, _, *figures = table_rule(load_table(), theta, horizon, max_loss, cost)
        stats = ox.evaluate(theta, horizon, stop, take, cost)
        true = [getattr(stats, name) for name in FIGURES]
        assert figures == pytest.approx(true, rel=0.002, abs=0.002)


def test_a_short_mirrors_a_long():
    assert ox.lookup(-0.5, 4.26) == ox.lookup(0.5, 4.26)


@pytest.mark.parametrize(
    "point",
    [
        (5.001, 2.0, 4.0, 0.0),
        (-8.0, 2.0, 4.0, 0.0),
        (1.0, 0.099, 4.0, 0.0),
        (1.0, 10.01, 4.0, 0.0),
        (1.0, 2.0, 0.499, 0.0),
        (1.0, 2.0, 6.01, 0.0),
        (1.0, 2.0, math.inf, 0.0),
        (3.0, 2.0, 4.0, 1.51),
        (0.0, 0.2, 4.0, 1.0),  # the best stop is nearer than any in the table
    ],
)
def test_off_the_table_it_solves_directly(point):
    assert np.isnan(table_rule(load_table(), *point)).all()
    assert ox.lookup(*point) == ox.optimize(*point)


@pytest.mark.parametrize("place", range(4))
def test_compiled_callers_get_nan_for_nan(place):
    point = [1.0, 2.0, 1.5, 0.1]
    point[place] = math.nan
    assert np.isnan(table_rule(load_table(), *point)).all()


@pytest.mark.parametrize(
    ("name", "value"), [("theta", math.nan), ("horizon", None), ("max_loss", -1), ("cost", -1)]
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ox.SettingsError, match=f"^{name} is"):
        ox.lookup(**{"theta": 1, "horizon": 2, name: value})


@pytest.mark.parametrize("fault", ["missing", "empty", "text", "cut short", "newer", "other size"])
def test_a_faulty_file_is_refused(fault, tmp_path):
    path = tmp_path / "table.npy"
    contents = {"empty": b"", "text": b"theta,take\n", "cut short": TABLE_PATH.read_bytes()[:9999]}
    arrays = {"newer": load_table() + 1, "other size": load_table()[:-1]}
    if fault in contents:
        path.write_bytes(contents[fault])
    elif fault in arrays:
        np.save(path, arrays[fault])
    with pytest.raises(ox.SolverError, match="ou-exits table build"):
        read_table(path)


def test_the_shipped_table_passes_its_check():
    assert check_table(60)["passed"]
    assert table_info()["ranges"]["horizon"] == [0.1, 10]
    with pytest.raises(ox.SettingsError, match="2 or more samples"):
        check_table(1)


@pytest.mark.parametrize(
    ("part", "change"), [(slice(layout.TAKES_AT, None), 0.5), (slice(1, None), math.nan)]
)
def test_a_wrong_table_fails_its_check(part, change, monkeypatch):
    table = load_table().copy()
    table[part] += change
    monkeypatch.setattr(inspection, "load_table", lambda: table)
    assert not check_table(30)["passed"]
