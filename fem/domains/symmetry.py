"""Groups of bars that a symmetry maps onto one another."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from fem import checks
from fem.checks import InputError
from fem.model import Truss, node_listing
from kernels.types import Array


def _direction(value: Any, where: str, dim: int) -> Array:
    if isinstance(value, str):
        return np.eye(dim)[checks.AXES.index(checks.choice(value, where, checks.AXES[:dim]))]
    vector = checks.vector(value, where, dim)
    if not vector.any():
        raise InputError(f"{where}: the direction is zero")
    return vector / np.linalg.norm(vector)


def _maps(dim: int, mirror: Any, rotation: int | None, axis: Any) -> list[Array]:
    from scipy.spatial.transform import Rotation

    maps = []
    if mirror is not None:
        several = isinstance(mirror, str) or np.ndim(mirror) == 2
        for normal in mirror if several else [mirror]:
            unit = _direction(normal, "mirror", dim)
            maps.append(np.eye(dim) - 2 * np.outer(unit, unit))
    if rotation is not None:
        angle = 2 * np.pi / checks.integer(rotation, "rotation", 2)
        about = _direction(axis if dim == 3 else "z", "axis", 3)
        maps.append(Rotation.from_rotvec(angle * about).as_matrix()[:dim, :dim])
    if not maps:
        raise InputError("symmetry: give a mirror, a rotation, or both")
    return maps


def symmetry_groups(
    truss: Truss,
    *,
    mirror: Any = None,
    rotation: int | None = None,
    axis: Any = "z",
    centre: Any = None,
    tol: float = 1e-4,
) -> Array:
    """Return a group number for each bar, for `truss.replace(groups=...)`.

    Only nodes and bars need be symmetric: with other loads, the groups impose a symmetric design.

    Args:
        truss: The model.
        mirror: The normal of a mirror plane, as a vector or "x"; "xy" or a list gives several.
        rotation: The order of a rotational symmetry: 6 for steps of 60°.
        axis: The direction of its axis, in 3D.
        centre: A point on the planes and the axis; by default the centroid of the nodes.
        tol: How far a node may be from its image, as a share of the size of the truss.
    """
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    middle = (
        truss.nodes.mean(axis=0) if centre is None else checks.vector(centre, "centre", truss.dim)
    )
    nodes, count = truss.nodes - middle, len(truss.bars)
    reach = checks.positive(tol, "tol") * np.ptp(nodes, axis=0).max()

    def keys(pairs: Array) -> Array:
        return pairs.min(axis=1) * len(nodes) + pairs.max(axis=1)

    own, links = keys(truss.bars), sp.csr_array((count, count))
    order = np.argsort(own)
    for matrix in _maps(truss.dim, mirror, rotation, axis):
        distance, image = KDTree(nodes).query(nodes @ matrix.T)
        if (distance > reach).any():
            raise InputError(
                f"symmetry: no node is the image of {node_listing(truss, np.flatnonzero(distance > reach))}"
            )
        wanted = keys(image[truss.bars])
        partner = order[np.minimum(np.searchsorted(own[order], wanted), count - 1)]
        if len(missing := np.flatnonzero(own[partner] != wanted)):
            raise InputError(f"symmetry: no bar is the image of bar {checks.listing(missing)}")
        links += sp.csr_array((np.ones(count), (np.arange(count), partner)), (count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)
