"""Building the table with the solver."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from ou_exits._io.files import PathLike, check_output
from ou_exits.errors import SettingsError
from ou_exits.solver.evaluation import quick_moments
from ou_exits.solver.table import layout
from ou_exits.solver.table.layout import level_axes, values
from ou_exits.solver.table.proposals import best_takes, without_hopeless
from ou_exits.solver.table.stored import TABLE_PATH, load_table, stored_fields, write_table


def build_table(
    path: PathLike | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Path:
    """Solve every node and write the table to `path`, by default over the shipped one.

    `workers` threads share the work (default: one a core). `progress(done, total)` is called after
    each step. The file is replaced whole or not at all.
    """
    target = check_output(TABLE_PATH if path is None else path)
    if workers is not None and workers < 1:
        raise SettingsError(f"workers is {workers}. Give 1 or more.")
    blocks = (layout.WITH_TAKE, layout.NO_TAKE, layout.TAKES)
    done, total = 0, sum(nodes[1] * nodes[2] for nodes in blocks)
    pool = ThreadPoolExecutor(workers or os.cpu_count())

    def sweep(work: Callable[[float, float], np.ndarray], nodes: tuple[int, ...]) -> np.ndarray:
        """Run `work(theta, horizon)` at all nodes, and put its first axis, the loss, in front."""
        nonlocal done
        horizons = values(layout.HORIZON_AXIS, nodes[1])
        thetas = values(layout.THETA_AXIS, nodes[2])
        parts = []
        for part in pool.map(lambda at: work(at[1], at[0]), product(horizons, thetas)):
            parts.append(part)
            done += 1
            if progress is not None:
                progress(done, total)
        return np.moveaxis(np.reshape(parts, (*nodes[1:3], *parts[0].shape)), 2, 0)

    table = np.empty(layout.LENGTH, dtype=np.float32)
    table[0] = layout.FORMAT
    try:
        for start, nodes in (
            (layout.WITH_TAKE_AT, layout.WITH_TAKE),
            (layout.NO_TAKE_AT, layout.NO_TAKE),
        ):
            block = _spline_coefficients(sweep(partial(_solve_nodes, nodes), nodes))
            table[start : start + block.size] = block.ravel()
        proposals = sweep(partial(best_takes, table), layout.TAKES)
        table[layout.TAKES_AT :] = without_hopeless(proposals).ravel()
    finally:
        pool.shutdown(cancel_futures=True)

    write_table(target, table)
    load_table.cache_clear()
    return target


def _solve_nodes(nodes: tuple[int, ...], theta: float, horizon: float) -> np.ndarray:
    """The stored fields at every loss, and at every take if `nodes` has that axis."""
    loss_axis, take_axis = level_axes(theta, horizon)
    takes = values(take_axis, nodes[3]) if len(nodes) > 3 else [math.inf]
    fields = [
        stored_fields(quick_moments(theta, horizon, -loss, take))
        for loss, take in product(values(loss_axis, nodes[0]), takes)
    ]
    return np.reshape(fields, (nodes[0], *nodes[3:], layout.FIELDS))


def _spline_coefficients(samples: np.ndarray) -> np.ndarray:
    """Coefficients of the cubic spline through the samples, along every axis but the last."""
    for axis, nodes in enumerate(samples.shape[:-1]):
        conditions = np.zeros((nodes + 2, nodes + 2))
        for node in range(nodes):
            conditions[node, node : node + 3] = 1 / 6, 4 / 6, 1 / 6
        # At each end the fifth difference vanishes, which is more exact there than not-a-knot.
        conditions[-2, :6] = conditions[-1, -6:] = 1, -5, 10, -10, 5, -1
        solution = np.linalg.inv(conditions)[:, :nodes]
        samples = np.moveaxis(np.tensordot(solution, samples, (1, axis)), 0, axis)
    return samples
