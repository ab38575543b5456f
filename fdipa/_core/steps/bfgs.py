"""A quasi-Newton stand-in for the Hessian of the Lagrangian."""

import numpy as np

from fdipa._core.program import Curvature, Iterate, Point
from kernels.memory import require_memory
from kernels.types import Array

#: Powell's damping keeps at least this share of B's curvature along each step.
DAMPING = 0.2
#: B starts afresh when its diagonal spreads wider than this.
WORST_SPREAD = 1e14


class Bfgs:
    """Damped BFGS. Call it with successive iterates; it starts from the identity.

    With `rescale`, the identity takes the size of the first curvature seen (Shanno and Phua).
    """

    def __init__(self, restart: int | None = None, rescale: bool = True) -> None:
        self._restart, self._rescale = restart, rescale
        self._point: Point | None = None
        self._matrix = np.zeros((0, 0))
        self._updates = 0

    def follow(self, point: Point) -> None:
        """Keep B, but take the next step from a point of a program with the same Lagrangian."""
        self._point = self._point and point

    def __call__(self, state: Iterate) -> Curvature:
        point, before = state.point, self._point
        self._point = point
        if before is not None and before is not point and self._updates != self._restart:
            gradients = [p.lagrangian_gradient(state.multipliers) for p in (point, before)]
            self._update(point.x - before.x, gradients[0] - gradients[1])
        elif before is not point:
            self._start(len(point.x))
        diagonal = self._matrix.diagonal()
        if not 0 < diagonal.max() < WORST_SPREAD * diagonal.min():
            self._start(len(point.x))
        return Curvature(self._matrix)

    def _start(self, size: int) -> None:
        what = f"a BFGS matrix of order {size:,}"
        require_memory(32.0 * size**2, what, "give sparse Hessians, and use the centred step")
        self._matrix, self._updates = np.eye(size), 0

    def _update(self, step: Array, change: Array) -> None:
        if not step @ step > 0 or not np.isfinite(change).all():
            return
        if self._rescale and not self._updates and step @ change > 0:
            self._matrix = self._matrix * np.sqrt((change @ change) / (step @ step))
        image = self._matrix @ step
        expected, seen = step @ image, step @ change
        if not expected > 0:
            return
        if seen < DAMPING * expected:
            blend = (1 - DAMPING) * expected / (expected - seen)
            change, seen = blend * change + (1 - blend) * image, DAMPING * expected
        self._matrix = (
            self._matrix + np.outer(change, change / seen) - np.outer(image, image / expected)
        )
        self._updates += 1
