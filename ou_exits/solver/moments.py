"""From the exit densities to the moments of a trade."""

import numpy as np

from ou_exits._compiled.decorators import compiled
from ou_exits.solver.figures import RawMoments, free_moments
from ou_exits.solver.jit import FAST_MATH
from ou_exits.solver.mesh import NODES, Mesh
from ou_exits.solver.volterra import exit_densities


@compiled(nogil=True, fastmath=FAST_MATH)
def solve_moments(theta: float, horizon: float, stop: float, take: float, mesh: Mesh) -> RawMoments:
    """Solve once and integrate.

    Trades open at the horizon need no density of their own: by the strong Markov property their
    moments are those of the free process, less those of free paths restarted at each exit.
    """
    densities, emptied = exit_densities(theta, horizon, stop, take, mesh)
    times, shares, end_lags, end_basis = mesh.times, mesh.shares, mesh.end_lags, mesh.end_basis
    panels = densities.shape[1] // NODES
    exits = np.zeros((2, 5))  # the first ten moments
    x, variance = free_moments(theta, 0.0, horizon)
    xx = x * x + variance
    for m in range(2):
        level = take if m else stop
        end = horizon
        for panel in range(panels):
            for i in range(NODES):
                t, mass = end * times[i], densities[m, panel * NODES + i] * shares[i]
                exits[m, 1] += mass
                exits[m, 2] += mass * t
                exits[m, 3] += mass / t
                exits[m, 4] += mass / (t * t)
                if panel > 0 and mass != 0.0:
                    later, variance = free_moments(theta, level, horizon - t)
                    x, xx = x - mass * later, xx - mass * (later * later + variance)
            end /= mesh.ratio
        if exits[m, 1] == 0.0:  # the level is infinite, or out of reach
            continue
        exits[m, 0] = level
        for j in range(len(end_lags)):  # restarts just before the horizon
            mass = 0.0
            for i in range(NODES):
                mass += end_basis[j, i] * densities[m, i]
            later, variance = free_moments(theta, level, horizon * end_lags[j])
            x, xx = x - mass * later, xx - mass * (later * later + variance)

    at_horizon = (0.0, 0.0, 0.0) if emptied else (1.0 - exits[0, 1] - exits[1, 1], x, xx)
    at_stop = (exits[0, 0], exits[0, 1], exits[0, 2], exits[0, 3], exits[0, 4])
    at_take = (exits[1, 0], exits[1, 1], exits[1, 2], exits[1, 3], exits[1, 4])
    return (*at_stop, *at_take, horizon, *at_horizon)
