"""The coupled Volterra equations for the two exit-time densities.

These are the heat potentials of the article's section 5 in forward form and in the original time,
where the kernels depend on the lag alone. With y = x - theta, barriers b_m, sides n_m = -1 (stop)
and +1 (take), and f(b, t | y) the free transition density:

    g_m(t) = q_m(t | -theta) - sum_n integral_0^t q_m(t - s | b_n) g_n(s) ds
    q_m(t | y) = f(b_m, t | y) * (n_m * ((b_m - y exp(-t)) / v(t) - 2 b_m) + max(n_m b_m, 0))

where v(t) = (1 - exp(-2t)) / 2. Any multiple of f may stand as the last term. This one removes the
kernel's singularity at a barrier that the drift leads away from, and lets no error grow with time.
"""

import math

import numpy as np

from ou_exits.solver.jit import helper
from ou_exits.solver.mesh import NODES, Mesh

_UNDERFLOW = 44.0  # exp(-44) counts as 0


@helper
def exit_densities(
    theta: float, horizon: float, stop: float, take: float, mesh: Mesh
) -> tuple[np.ndarray, bool]:
    """`t * g(t)` at the mesh's nodes, and whether every trade has left before the horizon.

    The array is (2, panels * NODES), the stop first. Panels count back from the horizon.
    """
    barriers = (stop - theta, take - theta)
    depths = (_depth(theta, horizon, stop, mesh), _depth(theta, horizon, take, mesh))
    panels = max(depths[0], depths[1])
    own = NODES * mesh.own_basis.shape[2]
    near = own + len(mesh.last_basis)
    longest = near + max(panels - 2, 0) * NODES * NODES
    if longest > len(mesh.lags):  # the mesh does not reach early enough
        densities = np.zeros((2, NODES))
        densities[0, 0] = densities[1, 0] = math.nan
        return densities, False

    densities = np.zeros((2, panels * NODES))
    work = np.empty((4, longest))
    decay, precision, scale, kernel = work[0], work[1], work[2], work[3]
    before = np.empty((2, near - own))
    system = np.empty((2 * NODES, 2 * NODES + 1))
    sums = np.empty(NODES)
    still_open = 1.0

    for panel in range(panels - 1, -1, -1):
        end = horizon / mesh.ratio**panel
        first, last = (0 if panel < depths[0] else 1), (2 if panel < depths[1] else 1)
        size = (last - first) * NODES
        _spread(end, mesh, near + max(panels - panel - 2, 0) * NODES**2, decay, precision, scale)
        for n in range(first, last):
            if panel + 1 < depths[n]:
                _interpolate(mesh.last_basis, densities[n, (panel + 1) * NODES :], before[n])

        for m in range(first, last):
            rows, side = system[(m - first) * NODES :], 2.0 * m - 1.0
            for i in range(NODES):
                sums[i] = _direct(end * mesh.times[i], -theta, barriers[m], side)
            for n in range(first, last):
                earlier = depths[n] - panel - 1
                count = own if earlier == 0 else near + (earlier - 1) * NODES**2
                _kernel(barriers[n], barriers[m], side, count, decay, precision, scale, kernel)
                _own_block(kernel, mesh, end, rows, (n - first) * NODES)
                if earlier > 0:
                    past = densities[n, (panel + 2) * NODES : depths[n] * NODES]
                    _subtract_history(kernel[own:], before[n], past, sums)
            for i in range(NODES):
                rows[i, (m - first) * NODES + i] += 1.0
                rows[i, size] = sums[i] * end * mesh.times[i]

        _eliminate(system, size)
        for m in range(first, last):
            for i in range(NODES):
                value = system[(m - first) * NODES + i, size]
                densities[m, panel * NODES + i] = value
                still_open -= value * mesh.shares[i]
        if still_open < mesh.noise:
            return densities, True
    return densities, False


@helper
def _depth(theta: float, horizon: float, level: float, mesh: Mesh) -> int:
    """How many panels, counted back from the horizon, see more than a negligible density."""
    if math.isinf(level):
        return 0
    depth, end, negligible = 0, horizon, 4.0 - math.log(mesh.noise)
    for panel in range(len(mesh.lags) // NODES**2):
        start = end / mesh.ratio
        at_end = level + theta * math.expm1(-end)
        at_start = level + theta * math.expm1(-start)
        crossed = at_end * level <= 0.0  # by the mean path
        gap = 0.0 if crossed else min(abs(at_end), abs(at_start))
        # Early exits weigh (horizon / t)^2 in the rate's second moment.
        if gap**2 / -math.expm1(-2.0 * end) < negligible + 2.0 * math.log(horizon / end):
            depth = panel + 1
        elif 2.0 * abs(theta) * end < abs(level) and 16.0 * end < level**2:
            return depth  # from here back the gap only widens against the spread
        end = start
    return len(mesh.lags)  # more than the mesh has


@helper
def _flux(source: float, barrier: float, side: float, decay: float, precision: float) -> tuple:
    """q's factor beside f, and the exponent of f. `decay` is 1 - exp(-t), `precision` 1 / v."""
    gap = barrier - source + source * decay
    factor = side * (gap * precision - 2.0 * barrier) + max(side * barrier, 0.0)
    return factor, 0.5 * gap * gap * precision


@helper
def _direct(t: float, source: float, barrier: float, side: float) -> float:
    """q(t | source), with full relative accuracy in the tails."""
    decay = -math.expm1(-t)
    precision = 2.0 / (decay * (2.0 - decay))
    factor, exponent = _flux(source, barrier, side, decay, precision)
    return factor * math.exp(-exponent) * math.sqrt(precision / (2.0 * math.pi))


@helper
def _small_decay(x: float) -> float:
    """1 - exp(-x / 64) for x >= 0. Plain arithmetic, unlike libm, lets loops over it vectorize."""
    z = min(x, _UNDERFLOW) / 64.0
    tail = 1 / 720 - z * (1 / 5040 - z * (1 / 40320 - z * (1 / 362880 - z / 3628800)))
    return z * (1.0 - z * (1 / 2 - z * (1 / 6 - z * (1 / 24 - z * (1 / 120 - z * tail)))))


@helper
def _decay(x: float) -> float:
    """1 - exp(-x), with full relative accuracy near 0."""
    d = _small_decay(x)
    for _ in range(6):
        d *= 2.0 - d
    return d


@helper
def _fall(x: float) -> float:
    """exp(-x)."""
    e = 1.0 - _small_decay(x)
    for _ in range(6):
        e *= e
    return e if x < _UNDERFLOW else 0.0


@helper
def _spread(
    end: float, mesh: Mesh, count: int, decay: np.ndarray, precision: np.ndarray, scale: np.ndarray
) -> None:
    """What the four kernels share at each lag. `scale` is f's peak times the quadrature weight."""
    lags, weights = mesh.lags, mesh.weights
    for j in range(count):
        decay[j] = _decay(end * lags[j])
    for j in range(count):
        precision[j] = 2.0 / (decay[j] * (2.0 - decay[j]))
        scale[j] = weights[j] * math.sqrt(precision[j] / (2.0 * math.pi))


@helper
def _kernel(
    source: float,
    barrier: float,
    side: float,
    count: int,
    decay: np.ndarray,
    precision: np.ndarray,
    scale: np.ndarray,
    kernel: np.ndarray,
) -> None:
    """q(lag | source) times the quadrature weight."""
    for j in range(count):
        factor, exponent = _flux(source, barrier, side, decay[j], precision[j])
        kernel[j] = factor * scale[j] * _fall(exponent)


@helper
def _interpolate(basis: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    for j in range(len(basis)):
        total = 0.0
        for k in range(NODES):
            total += basis[j, k] * values[k]
        out[j] = total


@helper
def _own_block(kernel: np.ndarray, mesh: Mesh, end: float, rows: np.ndarray, column: int) -> None:
    """The integral over the panel being solved, as weights on its unknown values."""
    basis = mesh.own_basis
    points = basis.shape[2]
    for i in range(NODES):
        t = end * mesh.times[i]
        for k in range(NODES):
            total = 0.0
            for point in range(points):
                total += kernel[np.uint64(i * points + point)] * basis[i, k, point]
            rows[i, column + k] = t * total


@helper
def _subtract_history(
    kernel: np.ndarray, before: np.ndarray, past: np.ndarray, sums: np.ndarray
) -> None:
    """Take off the integral over the panel before, and over all earlier ones."""
    far = kernel[len(before) :]
    for i in range(NODES):
        total = 0.0
        for point in range(len(before) // NODES):
            total += kernel[point * NODES + i] * before[point * NODES + i]
        for point in range(len(past)):
            total += far[point * NODES + i] * past[point]
        sums[i] -= total


@helper
def _eliminate(system: np.ndarray, size: int) -> None:
    """Solve in place; column `size` is the right side. LAPACK would need scipy, and be slower.

    The equations are of the second kind and close to triangular, so pivots need no search.
    """
    for pivot in range(size):
        inverse = 1.0 / system[pivot, pivot]
        for row in range(pivot + 1, size):
            factor = system[row, pivot] * inverse
            for column in range(np.uint64(pivot + 1), np.uint64(size + 1)):
                system[row, column] -= factor * system[pivot, column]
    for pivot in range(size - 1, -1, -1):
        system[pivot, size] /= system[pivot, pivot]
        for row in range(pivot):
            system[row, size] -= system[row, pivot] * system[pivot, size]
