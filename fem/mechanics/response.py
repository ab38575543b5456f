"""How one design responds: displacements, forces, modes and buckling, from one factorization of K.

A *field* has a row for each freedom of each node, and a column for each load vector or mode.
"""

from dataclasses import dataclass, replace

import numpy as np

from fem.loading.loading import Loading
from fem.mechanics.bar import Bars
from fem.mechanics.eigen import largest_pairs, none_missed
from fem.mechanics.section import Section
from fem.mechanics.structure import Factor, Factorize, Structure
from kernels.caching import cached_property
from kernels.errors import NumericalError
from kernels.types import Array, Sparse


def hertz(eigenvalues: Array) -> Array:
    """Turn λ = ω² into cycles per unit of time."""
    return np.sqrt(eigenvalues) / (2 * np.pi)


@dataclass(frozen=True)
class LooseFactor:
    """Solves with a K that may be singular: by a factor of K with a trace of ground stiffness, refined."""

    matrix: Sparse
    factor: Factor

    def solve(self, rhs: Array) -> Array:
        found = self.factor.solve(rhs)
        for _ in range(4):
            found += self.factor.solve(rhs - self.matrix @ found)
        return found


@dataclass(frozen=True)
class Response:
    """Arrays over loads have the columns of the structure's `loading`.

    Without `preset` the forces are the elastic ones. With it, the bars have those axial forces,
    and only what they leave of the loads is carried elastically.
    """

    structure: Structure
    members: Bars
    stiffness: Array
    factor: Factor
    preset: Array | None = None

    @classmethod
    def of(
        cls,
        structure: Structure,
        sections: Section,
        nodes: Array | None = None,
        factorize: Factorize | None = None,
    ) -> "Response | None":
        """Factor K, perhaps with the nodes moved; None if it is singular to working precision."""
        members = structure.members(sections, nodes)
        if not (structure.order and members.lengths.all()):
            return None
        stiffness = structure.assemble([members.stiffness])
        factor = (factorize or structure.factor)(stiffness)
        return None if factor is None else cls(structure, members, stiffness, factor)

    @classmethod
    def loose(cls, structure: Structure, sections: Section) -> "Response | None":
        """Analyze a truss that may be a mechanism. It has no modes, and need not be `balanced`."""
        if not structure.order:
            return None
        members, pattern = structure.members(sections), structure.elements.pattern
        stiffness = structure.assemble([members.stiffness])
        nodal = np.bincount(structure.bars.ravel(), members.stiffness.stiffnesses[:, 0].repeat(2))
        ground = 1e-14 * pattern.identity * nodal[np.nonzero(structure.free)[0]][pattern.indices]
        factor = pattern.factor(stiffness + ground) or pattern.factor(stiffness + 100 * ground)
        if factor is None:
            return None
        return cls(structure, members, stiffness, LooseFactor(pattern.sparse(stiffness), factor))

    @classmethod
    def required(cls, structure: Structure, sections: Section) -> "Response":
        response = cls.of(structure, sections)
        if response is None:
            raise NumericalError("the stiffness matrix is singular to rounding")
        return response

    def under(self, loading: Loading) -> "Response":
        """Return the elastic response of the same design to other load vectors."""
        return replace(self, structure=self.structure.under(loading), preset=None)

    def with_forces(self, forces: Array) -> "Response":
        """Preset the axial forces, by scenario for strength and bar. The scenarios are written out."""
        preset = np.zeros((forces.shape[1], len(self.structure.loading.mix)))
        preset[:, : len(forces)] = forces.T
        return replace(self, preset=preset)

    def solve(self, loads: Array) -> Array:
        """Return the field of displacements under a field of loads, with any trailing axes."""
        if not loads.any():
            return np.zeros(loads.shape)
        structure = self.structure
        found = self.factor.solve(structure.restriction @ loads.reshape(len(loads), -1))
        return (structure.expansion @ found).reshape(loads.shape)

    @cached_property
    def loads(self) -> Array:
        """With those along the members, such as their weight."""
        structure, field = self.structure, self.structure.load_field
        for loads, factors in structure.member_loads(self.members):
            field = field + structure.add_up(loads) @ factors
        return field

    @cached_property
    def displacements(self) -> Array:
        return self.solve(self.loads)

    @cached_property
    def compliances(self) -> Array:
        return np.sum(self.loads * self.displacements, axis=0)

    def works(self, factors: Array) -> Array:
        """Return the compliance of each of some scenarios."""
        return np.sum(factors @ self._mutual_work * factors, axis=-1)

    @cached_property
    def _mutual_work(self) -> Array:
        return self.loads.T @ self.displacements

    @property
    def worst_compliance(self) -> float:
        return float(self.works(self.structure.loading.service.listed.factors).max(initial=0))

    def unbalanced(self, forces: Array) -> Array:
        """Return what some forces leave of the loads. At a support, that is minus the reaction."""
        return self.loads - self.structure.add_up(self.members.stiffness.loads(forces))

    @cached_property
    def forces(self) -> Array:
        """By member, spring and column."""
        springs, ends = self.members.stiffness, self.structure.end_freedoms
        if self.preset is None:
            return springs.forces(self.displacements[ends])
        preset = self.preset[:, None]
        return preset + springs.forces(self.solve(self.unbalanced(preset))[ends])

    @property
    def axial_forces(self) -> Array:
        """Positive in tension."""
        return self.forces[:, 0]

    @property
    def axial_terms(self) -> Array:
        """The forces of the springs that describe the axial force along each member."""
        return self.forces[:, : self.members.axial_springs]

    @property
    def balanced(self) -> Array:
        """Mark the columns whose forces are in equilibrium with the loads."""
        fields = self.unbalanced(self.forces), self.loads
        left, loads = (np.linalg.norm(self.structure.restriction @ f, axis=0) for f in fields)
        return np.asarray(left <= 1e-8 * loads)

    @cached_property
    def mass(self) -> Array:
        springs = self.members.mass(self.structure.truss.mass_matrix)
        return self.structure.assemble(springs) + self.structure.point_mass_entries

    @cached_property
    def _spectra(self) -> dict[bytes | None, tuple[Array, Array]]:
        return {}

    def spectrum(self, scenario: Array | None, count: int) -> tuple[Array, Array]:
        """Return the largest θ of Aφ = θKφ, and their shapes as a field with ΦᵀKΦ = I.

        Without a scenario A is M, and θ = 1/λ. With one A is −K_G, and 1/θ is a buckling factor.
        """
        key, count = (
            None if scenario is None else scenario.tobytes(),
            min(count, self.structure.order),
        )
        if key not in self._spectra or len(self._spectra[key][0]) < count:
            self._spectra[key] = self.largest_pairs(self.matrix_of(scenario), count)
        values, shapes = self._spectra[key]
        return values[:count], shapes[:, :count]

    def matrix_of(self, scenario: Array | None) -> Array:
        """Return the entries of a `spectrum`'s A."""
        return self.mass if scenario is None else self.softening(self.axial_terms @ scenario)

    def softening(self, axial_terms: Array) -> Array:
        """Return the entries of −K_G."""
        return self.structure.assemble(self.members.geometric_stiffness(-axial_terms))

    def largest_pairs(self, matrix: Array, count: int) -> tuple[Array, Array]:
        pencil = self.structure.elements.pattern, matrix, self.stiffness
        values, vectors = largest_pairs(
            *pencil, self.factor.solve, count, self.structure.is_crowded
        )
        return values, self.structure.expansion @ vectors

    def modes(self, count: int) -> tuple[Array, Array]:
        """Return the lowest λ, and their shapes with unit modal mass. Massless axes give none.

        Lanczos can miss a copy of a repeated eigenvalue, so a Sturm count confirms the list.
        """
        pencil, asked = (self.structure.elements.pattern, self.mass, self.stiffness), count
        while True:
            values, shapes = self.spectrum(None, asked)
            finite = np.flatnonzero(values[:count] > 1e-15 * max(values[0], 0))
            vectors = self.structure.expansion.T @ shapes[:, finite]
            if len(finite) < 2 or none_missed(*pencil, values[finite], vectors, asked):
                return 1 / values[finite], shapes[:, finite] / np.sqrt(values[finite])
            asked *= 2
