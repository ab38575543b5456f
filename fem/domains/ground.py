"""Ground structures: grids of nodes and the candidate bars between them."""

from typing import Any

import numpy as np

from fem import checks
from fem.checks import InputError
from kernels.memory import require_memory
from kernels.types import Array


def node_array(nodes: Any) -> Array:
    """Check the coordinates of a truss's nodes."""
    array = checks.numbers(nodes, "nodes")
    if array.ndim != 2 or array.shape[1] not in (2, 3) or len(array) < 2:
        raise InputError(
            f"nodes: expected two or more rows of [x, y] or [x, y, z], found {checks.show(nodes)}"
        )
    return array


def grid(*counts: int, spacing: Any = 1.0) -> Array:
    """Return the nodes of a 2D or 3D grid, with x varying fastest.

    `grid(13, 5)` has 13 nodes along x and 5 along y. `spacing` is one length, or one an axis.
    """
    if len(counts) not in (2, 3):
        raise InputError(f"grid: expected 2 or 3 node counts, found {len(counts)}")
    shape = [checks.integer(count, "grid", 1) for count in reversed(counts)]
    steps = checks.numbers(spacing, "spacing")
    steps = checks.vector(steps, "spacing", len(counts)) if steps.ndim else steps
    checks.reject(steps <= 0, steps, "spacing", "must be positive")
    require_memory(48.0 * np.prod(shape, dtype=float), "the grid", "use fewer nodes")
    return np.indices(shape).reshape(len(counts), -1)[::-1].T * steps


def connect(nodes: Any, max_length: float | None = None, overlapping: bool = False) -> Array:
    """Return every pair of nodes as a candidate bar, less those that pass through a third node.

    `max_length` leaves out longer bars; `overlapping=True` keeps those that pass through nodes.
    """
    from scipy.spatial import KDTree

    from kernels.pricing import candidate_pairs

    points = node_array(nodes)
    if not isinstance(overlapping, bool | np.bool_):
        raise InputError(
            f"bars.overlapping: expected true or false, found {checks.show(overlapping)}"
        )
    reach = np.inf if max_length is None else float(checks.positive(max_length, "bars.max_length"))
    tree = KDTree(points)
    distance, nearest = tree.query(points, 2)
    if not distance[:, 1].all():
        first = int(np.argmin(distance[:, 1]))
        other = int(nearest[first][nearest[first] != first][0])
        raise InputError(f"nodes {first} and {other} coincide: a bar between them has zero length")
    squared = float(len(points)) ** 2
    pairs = (squared if max_length is None else tree.count_neighbors(tree, reach)) / 2
    what = f"connecting {len(points):,} nodes by up to {pairs:,.0f} bars"
    require_memory(200 * pairs, what, "use fewer nodes, or set max_length")
    return np.ascontiguousarray(candidate_pairs(points, reach, bool(overlapping)))
