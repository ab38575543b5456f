"""Bars placed on a sparsity pattern: the arrays that the bar kernels work on."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from kernels import assembly
from kernels.pattern import Pattern
from kernels.types import Array, Sparse


@dataclass(frozen=True)
class Elements:
    """See `kernels.bars` for `dofs` and for the `terms` that the methods take."""

    pattern: Pattern
    dofs: Array
    cosines: Array
    slots: Array

    @classmethod
    def place(
        cls, order: int, dofs: Array, cosines: Array, border: Array | None = None
    ) -> "Elements":
        """Lay out bars whose fixed `dofs` are negative. `border` adds a last row on those columns."""
        total = order + (border is not None)
        dofs = np.where(dofs < 0, total, dofs)
        rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
        edge = np.zeros(0, int) if border is None else border
        last = np.full(len(edge), order)
        pattern = Pattern(
            total,
            np.concatenate([rows.ravel(), edge, last]),
            np.concatenate([columns.ravel(), last, edge]),
        )
        return cls(pattern, dofs, np.ascontiguousarray(cosines), pattern.locate(rows, columns))

    def assemble(self, terms: Array, weights: Array) -> Array:
        """Return the entries of Σ weightsᵢ Aᵢ."""
        return assembly.assemble(self.slots, self.cosines, terms, weights, self.pattern.size)

    def contract(self, terms: Array, entries: Array) -> Array:
        """Return ⟨W, Aᵢ⟩ for every bar."""
        return assembly.contract(self.slots, self.cosines, terms, entries)

    def matrices(self, terms: Array) -> Array:
        """Return every bar's 2d × 2d matrix."""
        count, dim = self.cosines.shape
        a, b, e = terms.T[:, :, None, None]
        axial = a * self.cosines[:, :, None] * self.cosines[:, None, :] + b * np.eye(dim)
        same, cross = e * np.eye(dim) + axial, e * np.eye(dim) - axial
        return np.block([[same, cross], [cross, same]]).reshape(count, 2 * dim, 2 * dim)

    def jacobian(self, terms: Array) -> Sparse:
        """Return the matrix whose column i holds the entries of Aᵢ."""
        bar = np.repeat(np.arange(len(terms)), self.dofs.shape[1] ** 2)
        at, shape = (self.slots.ravel(), bar), (self.pattern.size + 1, len(terms))
        return sp.csr_array((self.matrices(terms).ravel(), at), shape)[:-1]
