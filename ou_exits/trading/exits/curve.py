"""A function of one variable, tabulated on evenly spaced nodes."""

from collections.abc import Callable

import numpy as np

from ou_exits._compiled.decorators import kernel


def tabulate(function: Callable[[float], float], low: float, high: float, nodes: int) -> np.ndarray:
    """The first node, the spacing, and the values."""
    places = np.linspace(low, high, nodes)
    return np.array([low, places[1] - low, *map(function, places)])


@kernel
def interpolate(table: np.ndarray, x: float) -> float:
    """Linear between the nodes, and level beyond them."""
    curve = table.view(np.float64)
    last = len(curve) - 3
    place = min(max((x - curve[0]) / curve[1], 0.0), float(last))
    node = min(int(place), last - 1)
    return curve[node + 2] + (place - node) * (curve[node + 3] - curve[node + 2])
