"""Where things stand and point: *SYSTEM, the position of an instance, and *TRANSFORM."""

from dataclasses import dataclass, field

import numpy as np

from fem.checks import InputError
from fem.files.abaqus.keywords import Keyword, point
from fem.files.deck import real
from kernels.types import Array


def _unit(vector: Array) -> Array:
    if not (size := np.abs(vector).max()):
        raise InputError("its points coincide or lie on one line, and so give no direction")
    return vector / size / np.linalg.norm(vector / size)


def _axes(along_x: Array, in_xy: Array) -> Array:
    x = _unit(along_x)
    z = _unit(np.cross(x, in_xy))
    return np.array([x, np.cross(z, x), z])


@dataclass(frozen=True)
class Placement:
    """Takes a local point p to `origin` + p·`axes`."""

    origin: Array = field(default_factory=lambda: np.zeros(3))
    axes: Array = field(default_factory=lambda: np.eye(3))

    def __call__(self, local: Array) -> Array:
        return self.origin + local @ self.axes


def system_of(keyword: Keyword) -> Placement:
    """Read the origin, a point on the x axis and one in the xy plane; each may be left out."""
    if not keyword.rows:
        return Placement()
    first = keyword.rows[0][1]
    origin = point(first)
    if not any(first[3:6]):
        return Placement(origin)
    along_x = point(first[3:]) - origin
    if len(keyword.rows) == 1:  # z stays the global one
        return Placement(origin, _axes(along_x * [1, 1, 0], np.cross([0, 0, 1], along_x)))
    return Placement(origin, _axes(along_x, point(keyword.rows[1][1]) - origin))


def position_of(instance: Keyword) -> Placement:
    """An instance is first moved, and then turned about an axis through two points."""
    from scipy.spatial.transform import Rotation

    rows = [row for _, row in instance.rows]
    shift = point(rows.pop(0)) if rows and not any(rows[0][3:]) else np.zeros(3)
    if not rows:
        return Placement(shift)
    if len(rows) > 1:
        raise InputError("expected one line that moves the instance, and one that turns it")
    start, degrees = point(rows[0]), real(rows[0][6], "the angle")
    turn = Rotation.from_rotvec(degrees * _unit(point(rows[0][3:]) - start), degrees=True)
    axes = turn.as_matrix().T.round(15)  # so that quarter turns are exact
    return Placement(start + (shift - start) @ axes, axes)


def transform_axes(keyword: Keyword, placement: Placement, position: Array) -> Array:
    """Return, as rows, the directions in which a node's supports and loads are given."""
    row, kind = keyword.only_row(), keyword.parameters.get("TYPE", "R")
    a, b = point(row), point(row[3:])
    if kind == "R":
        return _axes(a, b) @ placement.axes
    if kind != "C":
        raise InputError(f"TYPE={kind} is not supported, only R and C")
    axis, offset = _unit((b - a) @ placement.axes), position - placement(a)
    around = _unit(np.cross(axis, offset))
    return np.array([np.cross(around, axis), around, axis])
