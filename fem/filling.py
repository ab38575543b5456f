"""From a few nodes that carry the supports and the loads, to a ground structure that fills a domain."""

from typing import Any

import numpy as np

from fem import checks
from fem.checks import InputError
from fem.domains.ground import grid
from fem.domains.regions import CROWDING, checked_polygon, polygon_nodes
from fem.files.outline import SNAP, Outline
from fem.model import Truss, on_nodes
from kernels.types import Array


def _in_hull(nodes: Array, spacing: float) -> Array:
    """Return a grid in the convex hull of some nodes, and in 2D points along its edges."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        hull = ConvexHull(nodes)
    except (QhullError, ValueError):
        raise InputError(
            "spacing: the nodes enclose no region; add the corners of the domain"
        ) from None
    if nodes.shape[1] == 2:
        return polygon_nodes(checked_polygon(nodes[hull.vertices], ()), spacing)
    sides = np.ptp(nodes, axis=0)
    cells = np.maximum(np.round(sides / spacing), 1)
    points = nodes.min(axis=0) + grid(*(cells + 1), spacing=sides / cells)
    outside = points @ hull.equations[:, :-1].T + hull.equations[:, -1]
    return points[(outside <= 1e-9 * sides.max()).all(axis=1)]


def filled(
    nodes: Array,
    arguments: dict[str, Any],
    spacing: float | None,
    max_length: float | None,
    outline: Outline | None,
) -> Truss:
    """Add nodes within an outline or else in the hull of some, and join all by candidates.

    `arguments` are those of `Truss` for the given nodes. Their supports may be left to the outline.
    """
    import shapely
    from scipy.spatial import KDTree

    ids, rule = arguments["node_ids"], dict[str, Any](connect="all")
    tolerance = SNAP * np.ptp(outline.rings[0] if outline else nodes, axis=0).max()
    if max_length is not None:
        rule["max_length"] = max_length
    if outline:
        if nodes.shape[1] != 2:
            raise InputError("an outline is plane, but the table of nodes has z")
        shape = checked_polygon(outline.rings[0], outline.rings[1:])
        rule["within"] = [ring.tolist() for ring in outline.rings]
        for node in np.flatnonzero(
            shapely.distance(shape, shapely.points(nodes)) > 1e-3 * tolerance
        )[:1]:
            raise InputError(f"node {ids[node]} lies outside the outline; check the units")
    if spacing is not None:
        step = float(checks.positive(spacing, "spacing"))
        layers = [
            (_in_hull(nodes, step) if not outline else polygon_nodes(shape, step), CROWDING * step)
        ]
        ends = shapely.get_coordinates(outline.held) if outline else []
        for more, room in [*((end[None], tolerance) for end in ends), *layers]:
            nodes = np.vstack([nodes, more[KDTree(nodes).query(more)[0] > room]])
    supports, masses = arguments["supports"], arguments["masses"]
    loads = np.reshape(arguments["load_cases"], (-1, *supports.shape))
    tables = on_nodes(len(nodes), ids, supports=supports, masses=masses, load_cases=loads)
    if outline and not outline.held.is_empty:
        is_held = shapely.distance(outline.held, shapely.points(nodes)) <= tolerance
        tables["supports"] |= is_held[:, None]
    return Truss(nodes, rule, **arguments | tables)
