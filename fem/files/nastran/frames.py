"""Nastran's rectangular, cylindrical and spherical coordinate systems."""

from dataclasses import dataclass

import numpy as np

from fem.checks import InputError
from kernels.types import Array


def _cos_sin(degrees: float) -> tuple[float, float]:
    angle = np.radians(degrees)
    return np.cos(angle), np.sin(angle)


@dataclass(frozen=True)
class Frame:
    """`axes` has the system's x, y and z as rows. `kind` is R, C or S."""

    kind: str
    origin: Array
    axes: Array

    def position(self, local: Array) -> Array:
        """Return a point's basic coordinates."""
        if self.kind != "R":
            cos, sin = _cos_sin(local[1])
            turn = _cos_sin(local[2])
            spherical = local[0] * np.array([sin * turn[0], sin * turn[1], cos])
            local = (
                spherical
                if self.kind == "S"
                else np.array([local[0] * cos, local[0] * sin, local[2]])
            )
        return self.origin + local @ self.axes

    def directions(self, point: Array) -> Array:
        """Return, as rows, the basic directions of the three components at a point."""
        if self.kind == "R":
            return self.axes
        x, y, z = self.axes @ (point - self.origin)
        cos, sin = _cos_sin(np.degrees(np.arctan2(y, x)))
        outward, around, up = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        if self.kind == "C":
            return np.array([outward, around, up]) @ self.axes
        cos, sin = _cos_sin(np.degrees(np.arctan2(np.hypot(x, y), z)))
        return np.array([sin * outward + cos * up, cos * outward - sin * up, around]) @ self.axes


BASIC = Frame("R", np.zeros(3), np.eye(3))


def frame_through(kind: str, origin: Array, on_z: Array, in_xz: Array) -> Frame:
    z = on_z - origin
    y = np.cross(z, in_xz - origin)
    if not np.abs(y).max() > 1e-12 * np.abs(z).max() * np.abs(in_xz - origin).max():
        raise InputError("its three points lie on one line")
    y, z = (v / np.linalg.norm(v) for v in (y / np.abs(y).max(), z / np.abs(z).max()))
    return Frame(kind, origin, np.array([np.cross(y, z), y, z]))
