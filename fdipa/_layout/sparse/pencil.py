"""The lowest modes of S = K − λM + εI, relative to W = M + βI.

The ballast β keeps the modes of nearly massless nodes from counting for more than they could cost.
"""

from collections.abc import Callable

import numpy as np

from fdipa._layout.sparse.model import Model
from kernels.errors import NumericalError
from kernels.fields import combined, gram
from kernels.types import Array


def random_field(model: Model, columns: int, seed: int = 0) -> Array:
    graph = model.graph
    shape = len(graph.nodes), columns, graph.dim
    return graph.split(graph.free(np.random.default_rng(seed).standard_normal(shape)))


def nodal_mass(model: Model, volumes: Array) -> float:
    """Return the mean mass of a node."""
    graph = model.graph
    return float(graph.density @ volumes + graph.point_masses.sum() / graph.dim) / len(graph.nodes)


def modal_mass(model: Model, volumes: Array, modes: Array) -> float:
    """Return tr VᵀMV."""
    graph = model.graph
    momentum = graph.product(volumes[:, None] * graph.mass, modes) + graph.point_masses * modes
    return float(np.vdot(modes, momentum))


def _merged(
    model: Model, solve: Callable[[Array], tuple[Array, Array]], basis: Array
) -> tuple[Array, Array]:
    """Solve an eigenproblem for each parity alone, since a repeated value would mix them."""
    found = [solve(part) for part in model.graph.by_parity(basis)]
    if len(found) == 1:
        return found[0]
    values, vectors = (np.hstack(parts) for parts in zip(*found, strict=True))
    order = np.argsort(values)
    return values[order], vectors.take(order, axis=1)


class Pencil:
    """Each matrix is held as the terms of its bars, and its diagonal by node."""

    def __init__(
        self, model: Model, volumes: Array, level: float, spring: float = 0.0, ballast: float = 0.0
    ) -> None:
        self._model, graph = model, model.graph
        stiffness, mass = volumes[:, None] * graph.stiffness, volumes[:, None] * graph.mass
        self._matrix = stiffness - level * mass, spring - level * graph.point_masses
        self._metric, self._level = (mass, graph.point_masses + ballast), level

    def _times(self, matrix: tuple[Array, Array], field: Array) -> Array:
        graph = self._model.graph
        return graph.product(matrix[0], field) + graph.free(matrix[1] * field)

    def weighted(self, field: Array) -> Array:
        """Return W times a field."""
        return self._times(self._metric, field)

    def ritz(self, basis: Array) -> tuple[Array, Array]:
        """Return the Ritz values, rising, and W-orthonormal vectors. The basis may be dependent."""
        return _merged(self._model, self._ritz, basis)

    def principal(self, modes: Array) -> tuple[Array, Array]:
        """Return the rising masses, and the W-orthogonal columns, of a V that has the same VVᵀ."""
        return _merged(self._model, self._principal, modes)

    def _principal(self, modes: Array) -> tuple[Array, Array]:
        masses, axes = np.linalg.eigh(gram(modes, self.weighted(modes)))
        return masses, combined(modes, axes)

    def _ritz(self, basis: Array) -> tuple[Array, Array]:
        metric = gram(basis, self.weighted(basis))
        scale = np.maximum(metric.diagonal(), 1e-300) ** -0.5
        if not np.isfinite(metric).all():
            raise NumericalError("the modes are not finite")
        sizes, axes = np.linalg.eigh(metric * scale * scale[:, None])
        onto = scale[:, None] * axes[:, sizes > 1e-10] / np.sqrt(sizes[sizes > 1e-10])
        projected = onto.T @ gram(basis, self._times(self._matrix, basis)) @ onto
        values, vectors = np.linalg.eigh(projected)
        return values, combined(basis, onto @ vectors)

    def lowest(self, known: Array, probes: Array, shift: float) -> tuple[Array, Array, float]:
        """Refine the probes by inverse iteration. Return `ritz` of them with the known columns,
        and a shift δ, no less than the given one, for which S + δW is positive definite."""
        model, (terms, nodal), (mass, ballast) = self._model, self._matrix, self._metric
        while True:
            blocks = model.graph.assemble((terms + shift * mass)[:, None], nodal + shift * ballast)
            if (factor := model.factor(blocks)) is not None:
                break
            if not shift < 1e6 * max(self._level, 1.0):
                raise NumericalError("the stiffness matrix is singular to rounding")
            shift = min(4 * shift, self._level) if shift < self._level else 4 * shift
        block = probes
        for _ in range(2):
            block = model.graph.solve_columns(factor, self.weighted(block))
        return *self.ritz(np.hstack([known, probes, block])), shift
