"""The general `Derivative`: any sparse matrices ∂S/∂xᵢ."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from fdipa._core.cones.matrix import MatrixSlack
from fdipa._core.program import Slack
from kernels.caching import cached_property
from kernels.columns import Terms, add_columns
from kernels.linalg.pattern import Pattern
from kernels.types import Array, Sparse


@dataclass(frozen=True)
class SparseDerivative:
    """Column i of `matrix` holds the entries of ∂S/∂xᵢ on the pattern."""

    pattern: Pattern
    matrix: Sparse

    @property
    def count(self) -> int:
        return self.matrix.shape[1]

    @cached_property
    def _transposed(self) -> Sparse:
        return sp.csr_array(self.matrix.T)

    @cached_property
    def _terms(self) -> Terms:
        entries = sp.coo_array(self.matrix)
        flat = self.pattern.flat[entries.row]
        return Terms.of(1, self.pattern.order, flat, entries.col, entries.data)

    def change(self, direction: Array) -> Array:
        return self.matrix @ direction

    def adjoint(self, entries: Array) -> Array:
        return self._transposed @ entries

    def add_newton(self, upper: Array, multiplier: Array, inverse: Array) -> None:
        add_columns(upper, self._terms, multiplier[None], inverse[None])

    def jacobian(self) -> Sparse:
        return self.matrix


@dataclass(frozen=True)
class LinearMatrix:
    """The `Constraint` S₀ + Σ xᵢ Sᵢ ⪰ 0, large and sparse."""

    constant: Array
    derivative: SparseDerivative
    linear = True

    @classmethod
    def of(cls, order: int, data: Sparse) -> "LinearMatrix":
        """Take the raveled S₀, S₁, ... as the columns of a COO array."""
        pattern = Pattern(order, *np.divmod(data.row.astype(np.int64), order))
        at = np.searchsorted(pattern.flat, data.row), data.col
        packed = sp.csr_array((data.data, at), (pattern.size, data.shape[1]))
        return cls(packed[:, [0]].toarray().ravel(), SparseDerivative(pattern, packed[:, 1:]))

    def at(self, x: Array, near: Slack | None) -> Slack:
        value = self.constant + self.derivative.change(x)
        return MatrixSlack(self.derivative.pattern, value, self.derivative, {}, len(x))
