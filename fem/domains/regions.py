"""Ground structures that fill a region: a polygon with holes, or a box."""

from typing import Any

import numpy as np

from fem import checks
from fem.checks import InputError
from fem.domains.ground import connect, grid
from kernels.types import Array

#: A node is left out if it is within this share of the spacing of one that takes precedence.
CROWDING = 0.3


def box(size: Any, spacing: float, *, max_length: float | None = None) -> tuple[Array, Array]:
    """Return nodes and candidate bars that fill a rectangle or a box with a corner at the origin.

    Along each side the nodes are evenly spaced, as near to `spacing` as the side allows.
    """
    sides = checks.numbers(size, "size")
    if sides.shape not in ((2,), (3,)) or (sides <= 0).any():
        raise InputError(f"size: expected 2 or 3 positive lengths, found {checks.show(size)}")
    cells = np.maximum(np.round(sides / checks.positive(spacing, "spacing")), 1)
    nodes = grid(*(cells + 1), spacing=sides / cells)
    return nodes, connect(nodes, max_length)


def _ring(points: Any, where: str) -> Array:
    ring = checks.numbers(points, where)
    if ring.ndim != 2 or ring.shape[1] != 2 or len(ring) < 3:
        raise InputError(
            f"{where}: expected three or more corners [x, y], found {checks.show(points)}"
        )
    return ring


def polygon(
    outline: Any, spacing: float, *, holes: Any = (), max_length: float | None = None
) -> tuple[Array, Array]:
    """Return nodes and candidate bars that fill a polygon. No bar leaves it or crosses a hole.

    The nodes are the corners, a square grid of the given spacing, and points along the edges.
    """
    import shapely
    from scipy.spatial import KDTree

    step = float(checks.positive(spacing, "spacing"))
    holes = list(holes) if isinstance(holes, np.ndarray) else holes
    rings = [
        _ring(outline, "outline"),
        *(_ring(h, where) for where, h in checks.listed(holes, "holes")),
    ]
    shape = shapely.Polygon(rings[0], rings[1:])
    if not shape.is_valid:
        raise InputError(
            f"outline and holes: not a valid polygon: {shapely.is_valid_reason(shape)}"
        )
    region = shape.buffer(1e-9 * np.ptp(rings[0], axis=0).max(), join_style="mitre")
    shapely.prepare(region)

    lattice = rings[0].min(axis=0) + grid(*(np.ptp(rings[0], axis=0) // step + 2), spacing=step)
    edges = shapely.get_coordinates(shapely.segmentize(shape.boundary, step * (1 + 1e-9)))
    inside = lattice[shapely.covers(region, shapely.points(lattice))]
    nodes = np.unique(np.vstack(rings), axis=0)
    for more in (edges, inside):
        nodes = np.vstack([nodes, more[KDTree(nodes).query(more)[0] > CROWDING * step]])
    nodes = nodes[np.lexsort(np.round(nodes / step, 9).T)]
    bars = connect(nodes, max_length)
    return nodes, bars[shapely.covers(region, shapely.linestrings(nodes[bars]))]
