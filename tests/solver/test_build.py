import math

import numba
import numpy as np
import pytest

import ou_exits as ox
from ou_exits.solver.evaluation import quick_moments
from ou_exits.solver.table import layout
from ou_exits.solver.table.build import build_table
from ou_exits.solver.table.inspection import table_point
from ou_exits.solver.table.interpolation import spline
from ou_exits.solver.table.stored import load_table, read_table, stored_fields, table_rule

compiled_spline = numba.njit(spline)


def matches_the_solver(table, start, nodes):
    """Whether 200 of a block's nodes, solved afresh, give what is stored there."""
    stored, solved = [], []
    for node in np.random.default_rng(0).integers(nodes, size=(200, len(nodes))):
        horizon = layout.values(layout.HORIZON_AXIS, nodes[1])[node[1]]
        theta = layout.values(layout.THETA_AXIS, nodes[2])[node[2]]
        loss_axis, take_axis = layout.level_axes(theta, horizon)
        stop = -layout.values(loss_axis, nodes[0])[node[0]]
        take = layout.values(take_axis, nodes[3])[node[3]] if len(nodes) > 3 else math.inf
        stored.append(compiled_spline(table, start, nodes, tuple(node / (np.array(nodes) - 1))))
        solved.append(stored_fields(quick_moments(theta, horizon, stop, take)))
    powers = [4] * 7 + [1] * 3  # fourth roots magnify the rounding of a value near 0
    return np.allclose(np.power(stored, powers), np.power(solved, powers), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    "block",
    [(layout.WITH_TAKE_AT, layout.WITH_TAKE), (layout.NO_TAKE_AT, layout.NO_TAKE)],
    ids=["take", "no take"],
)
def test_the_shipped_table_is_not_stale(block):
    assert matches_the_solver(load_table(), *block), "Run `ou-exits table build`."
    assert not matches_the_solver(load_table() * np.float32(1.0001), *block)


def test_a_fresh_build_gives_the_shipped_rules(tmp_path):
    steps = []
    path = build_table(tmp_path / "table.npy", 2, lambda done, total: steps.append((done, total)))
    assert steps == [(done, len(steps)) for done in range(1, len(steps) + 1)]

    fresh = read_table(path)
    for shares in np.random.default_rng(0).random((3000, 4)):
        point = table_point(shares, 0.2)
        shipped = table_rule(load_table(), *point)[:3]
        assert table_rule(fresh, *point)[:3] == pytest.approx(shipped, rel=1e-3, abs=1e-5), point


def test_an_interrupted_build_leaves_the_old_file(tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    path = tmp_path / "table.npy"
    path.write_bytes(b"the old table")
    with pytest.raises(KeyboardInterrupt):
        build_table(path, 1, interrupt)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"the old table"]


def test_bad_arguments_are_refused_before_any_work(tmp_path):
    with pytest.raises(ox.SettingsError, match="workers is 0"):
        build_table(tmp_path / "table.npy", 0, pytest.fail)
    with pytest.raises(ox.OUExitsError, match="does not exist"):
        build_table(tmp_path / "nowhere" / "table.npy", 1, pytest.fail)
