"""Nastran's rectangular, cylindrical and spherical coordinate systems."""

from dataclasses import dataclass

import numpy as np

from fem.checks import InputError
from fem.files.deck import define, look_up
from fem.files.nastran_cards import Card
from fem.files.text import naming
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


def _frame(card: Card, parent: Frame) -> Frame:
    origin, on_z, in_xz = (parent.position(card.triple(k)) for k in (2, 5, 8))
    z = on_z - origin
    y = np.cross(z, in_xz - origin)
    if not np.abs(y).max() > 1e-12 * np.abs(z).max() * np.abs(in_xz - origin).max():
        raise InputError("its three points lie on one line")
    y, z = (v / np.linalg.norm(v) for v in (y / np.abs(y).max(), z / np.abs(z).max()))
    return Frame(card.name[-1], origin, np.array([np.cross(y, z), y, z]))


def read_frames(cards: list[Card]) -> dict[int, Frame]:
    """Resolve CORD2 cards, which may refer to one another in any order."""
    frames = {0: Frame("R", np.zeros(3), np.eye(3))}
    pending: dict[int, Card] = {}
    for card in cards:
        with naming(card):
            define(pending, card.whole(0), card, "coordinate system")
    for label in pending:
        chain: dict[int, Card] = {}
        while label not in frames:
            card = chain[label] = pending[label]
            with naming(card):
                label = card.whole(1, 0)
                if label in chain:
                    raise InputError("the coordinate system is defined in terms of itself")
                if label not in frames:
                    look_up(pending, label, "coordinate system")
        for own, card in reversed(chain.items()):
            with naming(card):
                frames[own] = _frame(card, frames[card.whole(1, 0)])
    return frames
