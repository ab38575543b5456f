"""The fast `Derivative`: each variable scales the 2d × 2d matrices of one bar or a group of bars."""

from dataclasses import dataclass

import numpy as np

from kernels.bars import add_bar_columns
from kernels.elements import Elements, lifted
from kernels.linalg.products import mirror_upper
from kernels.types import Array, Sparse


@dataclass(frozen=True)
class ElementDerivative:
    """`spread` maps variables to the weights of the elements; None is the identity."""

    elements: Elements
    terms: Array
    spread: Sparse | None

    @property
    def count(self) -> int:
        return len(self.terms) if self.spread is None else self.spread.shape[1]

    def change(self, direction: Array) -> Array:
        weights = direction if self.spread is None else self.spread @ direction
        return self.elements.assemble(self.terms, weights)

    def adjoint(self, entries: Array) -> Array:
        gradient = self.elements.contract(self.terms, entries)
        return gradient if self.spread is None else gradient @ self.spread

    def add_newton(self, upper: Array, multiplier: Array, inverse: Array) -> None:
        bars = self.elements.dofs, self.elements.cosines, self.terms
        multiplier, inverse = (lifted(self.elements.basis, m) for m in (multiplier, inverse))
        if self.spread is None:
            add_bar_columns(upper, *bars, multiplier, inverse)
            return
        each = np.zeros((len(self.terms), len(self.terms)))
        add_bar_columns(each, *bars, multiplier, inverse)
        mirror_upper(each, 1.0)
        upper[: self.count, : self.count] += self.spread.T @ (self.spread.T @ each).T

    def jacobian(self) -> Sparse:
        jacobian = self.elements.jacobian(self.terms)
        return jacobian if self.spread is None else jacobian @ self.spread
