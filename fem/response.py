"""How one design responds: displacements, stresses and modes, from one factorization of K."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fem.eigen import largest_pairs
from fem.structure import Structure
from kernels.cholesky import DenseFactor, SparseFactor
from kernels.types import Array


def hertz(eigenvalues: Array) -> Array:
    """Turn λ = ω² into cycles per unit of time."""
    return np.sqrt(eigenvalues) / (2 * np.pi)


@dataclass(frozen=True)
class Response:
    """Arrays over load cases have one row a case."""

    structure: Structure
    volumes: Array
    stiffness: Array
    factor: DenseFactor | SparseFactor

    @classmethod
    def of(cls, structure: Structure, volumes: Array) -> "Response | None":
        """Factor K; None if it is singular to working precision."""
        stiffness = structure.stiffness(volumes)
        factor = structure.elements.pattern.factor(stiffness) if structure.order else None
        return None if factor is None else cls(structure, volumes, stiffness, factor)

    @cached_property
    def forces(self) -> Array:
        return self.structure.forces(self.volumes)

    @cached_property
    def displacements(self) -> Array:
        return self.factor.solve(self.forces.T).T if len(self.forces) else self.forces

    @cached_property
    def compliances(self) -> Array:
        return np.sum(self.forces * self.displacements, axis=1)

    @cached_property
    def stresses(self) -> Array:
        """Positive in tension."""
        structure = self.structure
        return (structure.elongation @ self.displacements.T).T * structure.young / structure.lengths

    def pairs(self, matrix: Array, count: int) -> tuple[Array, Array]:
        """Return the largest θ of A φ = θ K φ, and their vectors as columns with ΦᵀKΦ = I."""
        pattern = self.structure.elements.pattern
        return largest_pairs(pattern, matrix, self.stiffness, self.factor.solve, count)

    def modes(self, count: int) -> tuple[Array, Array]:
        """Return the lowest λ, and shapes as rows with unit modal mass. Massless axes give none."""
        values, vectors = self.pairs(self.structure.mass(self.volumes), count)
        finite = values > 1e-15 * max(values[0], 0)
        return 1 / values[finite], (vectors[:, finite] / np.sqrt(values[finite])).T
