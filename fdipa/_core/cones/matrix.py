"""A large sparse matrix constraint S(x) ⪰ 0, with a dense multiplier.

Products with ΔS and adjoints touch only the pattern. What is left of the O(q³) work in an iteration
is the multiplier's Cholesky factor and, where the factor of S fills in, products with S⁻¹.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy.sparse as sp

from fdipa._core.newton_matrix import DenseNewton, NewtonMatrix
from fdipa._core.program import Gauge, Slack
from kernels.caching import cached_property
from kernels.linalg.cholesky import DenseFactor, SparseFactor, dense_cholesky
from kernels.linalg.pattern import Pattern
from kernels.linalg.products import mirror_upper
from kernels.types import Array, Sparse


class Derivative(Protocol):
    """The matrices ∂S/∂xᵢ of the first `count` variables, as entries on the pattern."""

    @property
    def count(self) -> int: ...

    def change(self, direction: Array) -> Array: ...

    def adjoint(self, entries: Array) -> Array: ...

    def add_newton(self, upper: Array, multiplier: Array, inverse: Array) -> None: ...

    def jacobian(self) -> Sparse: ...


def step_to_boundary(lowest: float) -> float:
    """Turn the lowest eigenvalue of Δ relative to S into the longest step along Δ."""
    return -1 / lowest if lowest < 0 else np.inf


@dataclass
class MatrixSlack:
    """A `Slack`. `columns` holds the derivatives for the few variables after the first `count`."""

    pattern: Pattern
    value: Array
    derivative: Derivative
    columns: Mapping[int, Array]
    size: int

    @cached_property
    def _factor(self) -> DenseFactor | SparseFactor | None:
        return self.pattern.factor(self.value)

    @property
    def factor(self) -> DenseFactor | SparseFactor:
        assert self._factor is not None, "the point is not strictly feasible"
        return self._factor

    @property
    def degree(self) -> int:
        return self.pattern.order

    @property
    def interior(self) -> bool:
        return self._factor is not None

    @property
    def inverse(self) -> Array:
        return self.factor.inverse

    def identity(self) -> Array:
        return np.eye(self.degree)

    def change(self, direction: Array) -> Array:
        change = self.derivative.change(direction[: self.derivative.count])
        for index, column in self.columns.items():
            change += direction[index] * column
        return change

    def _contract(self, entries: Array) -> Array:
        gradient = np.zeros(self.size)
        gradient[: self.derivative.count] = self.derivative.adjoint(entries)
        for index, column in self.columns.items():
            gradient[index] = column @ entries
        return gradient

    def adjoint(self, multiplier: Array) -> Array:
        return self._contract(self.pattern.sample(multiplier))

    def inner(self, multiplier: Array, change: Array) -> float:
        return float(self.pattern.sample(multiplier) @ change)

    def times(self, multiplier: Array, change: Array) -> Array:
        return self.pattern.times(multiplier, change)

    def divide(self, product: Array) -> Array:
        quotient = self.factor.divide(product)
        mirror_upper(quotient, 0.5)
        return quotient

    def pull(self, product: Array) -> Array:
        return self._contract(self.pattern.sample_product(product, self.inverse))

    def room(self, change: Array) -> float:
        return step_to_boundary(self.pattern.lowest_relative(self.factor, change))

    def gauge(self, multiplier: Array) -> Gauge | None:
        factor = dense_cholesky(multiplier)
        if factor is None:
            return None
        return lambda change: step_to_boundary(factor.lowest_relative(change))

    def add_newton(self, matrix: NewtonMatrix, multiplier: Array) -> None:
        assert isinstance(matrix, DenseNewton), "`newton_nonzeros` rules a sparse matrix out"
        self.derivative.add_newton(matrix.upper, multiplier, self.inverse)
        for index, entries in self.columns.items():
            column = self.pull(self.times(multiplier, entries))
            column[[other for other in self.columns if other > index]] = 0  # theirs to add
            matrix.add_column(index, column)

    def newton_nonzeros(self) -> float:
        return np.inf

    def blocks(self) -> Array:
        return self.pattern.dense(self.value)[None]

    def jacobian(self) -> Sparse:
        rest = np.zeros((self.pattern.size, self.size - self.derivative.count))
        for index, column in self.columns.items():
            rest[:, index - self.derivative.count] = column
        packed = sp.hstack([self.derivative.jacobian(), sp.csr_array(rest)], format="coo")
        at = self.pattern.flat[packed.row], packed.col
        return sp.csr_array((packed.data, at), (self.degree**2, self.size))

    def relaxed(self, shift: float) -> Slack:
        identity = self.pattern.identity
        columns = {**self.columns, self.size: identity}
        value = self.value + shift * identity
        return MatrixSlack(self.pattern, value, self.derivative, columns, self.size + 1)
