"""Symmetries, and the groups of bars that they map onto one another."""

from dataclasses import dataclass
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


@dataclass(frozen=True, eq=False)
class Symmetry:
    """A group of maps about a centre, the identity first. It is true if it has more than that."""

    centre: Array
    maps: Array

    @classmethod
    def of(cls, rule: dict[str, Any] | None, nodes: Array) -> "Symmetry":
        """Return that of a goal's `rule`, about the middle of the nodes' bounding box."""
        dim = nodes.shape[1]
        steps = _maps(dim, rule.get("mirror"), rule.get("rotation"), "z") if rule else []
        maps = [np.eye(dim)]
        for known in maps:  # the list grows until it is closed
            for product in (step @ known for step in steps):
                if np.abs(maps - product).max(axis=(1, 2)).min() > 1e-9:
                    maps.append(product * (np.abs(product) > 1e-14))
        return cls((nodes.min(axis=0) + nodes.max(axis=0)) / 2, np.array(maps))

    def __bool__(self) -> bool:
        return len(self.maps) > 1

    def images(self, points: Array) -> Array:
        """Return them with a first axis more, over the maps."""
        return points + np.einsum("gab,...b->g...a", self.maps - self.maps[0], points - self.centre)

    def twins(self, points: Array, reach: float = np.inf) -> Array:
        """Return the point nearest to each one's image, by map and point; −1 if none is within reach."""
        from scipy.spatial import KDTree

        if not self:
            return np.arange(len(points))[None]
        distances, nearest = KDTree(points).query(self.images(points))
        return np.where(distances <= reach, nearest, -1)


def bar_keys(bars: Array) -> Array:
    """Return a number for each pair of nodes, whichever comes first."""
    tail, head = bars[..., 0], bars[..., 1]
    return np.asarray(np.minimum(tail, head).astype(np.int64) * 2**31 + np.maximum(tail, head))


def bar_twins(twins: Array, bars: Array) -> Array:
    """Return each bar's image, by map and bar, from those of the nodes; −1 where there is none."""
    count, (tail, head) = twins.shape[1], bars.T
    lower, higher = np.minimum(tail, head), np.maximum(tail, head)
    distinct = np.unique(lower * count + higher, return_index=True)[1]
    # The last row and column stay empty, for the nodes that have no image.
    numbers = sp.csr_array((distinct + 1, (lower[distinct], higher[distinct])), (count + 1,) * 2)
    one, other = twins.take(tail, axis=1).ravel(), twins.take(head, axis=1).ravel()
    return (numbers[np.minimum(one, other), np.maximum(one, other)] - 1).reshape(len(twins), -1)


def _linked(bars: Array, others: Array, count: int) -> Array:
    from scipy.sparse.csgraph import connected_components

    links = sp.coo_array((np.ones(len(bars)), (bars, others)), (count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def joined(count: int, labels: list[Array]) -> Array:
    """Number the groups of bars that share a label in any of some lists. A negative label joins nothing."""
    bars, leaders = [np.arange(count)], [np.arange(count)]
    for each in labels:
        _, first, label = np.unique(each, return_index=True, return_inverse=True)
        bars.append(np.flatnonzero(each >= 0))
        leaders.append(first[label][each >= 0])
    return _linked(np.concatenate(bars), np.concatenate(leaders), count)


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
    middle = (
        truss.nodes.mean(axis=0) if centre is None else checks.vector(centre, "centre", truss.dim)
    )
    reach = checks.positive(tol, "tol") * np.ptp(truss.nodes, axis=0).max()
    steps = [np.eye(truss.dim), *_maps(truss.dim, mirror, rotation, axis)]
    twins = Symmetry(middle, np.array(steps)).twins(truss.nodes, reach)
    if len(alone := np.flatnonzero((twins < 0).any(axis=0))):
        raise InputError(f"symmetry: no node is the image of {node_listing(truss, alone)}")
    images = bar_twins(twins, truss.bars)
    if len(alone := np.flatnonzero((images < 0).any(axis=0))):
        raise InputError(f"symmetry: no bar is the image of bar {checks.listing(alone)}")
    return _linked(
        np.broadcast_to(images[0], images.shape).ravel(), images.ravel(), len(truss.bars)
    )
