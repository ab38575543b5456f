"""Vector constraints s(x) ≥ 0: bounds, linear rows and nonlinear functions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse as sp

from fdipa._core.newton_matrix import NewtonMatrix, long_rows
from fdipa._core.program import Gauge, Slack
from kernels.caching import cached_property
from kernels.types import Array, Sparse


def _room(value: Array, change: Array) -> float:
    steepest = float((change / value).min(initial=0.0))
    return -1 / steepest if steepest < 0 else np.inf


def with_column(jacobian: Array | Sparse, column: Array) -> Array | Sparse:
    """Append the derivative with respect to one more variable."""
    if sp.issparse(jacobian):
        return sp.hstack([jacobian, sp.csr_array(column[:, None])], format="csr")
    return np.column_stack([jacobian, column])


class VectorSlack:
    """A `Slack` in the cone of positive vectors. The Jacobian is computed only if it is needed."""

    def __init__(self, value: Array, derivative: Callable[[], Array | Sparse]) -> None:
        self.value = value
        self._derivative = derivative

    @cached_property
    def derivative(self) -> Array | Sparse:
        return self._derivative()

    @property
    def degree(self) -> int:
        return len(self.value)

    @property
    def interior(self) -> bool:
        return bool(((self.value > 0) & (self.value < np.inf)).all())

    @property
    def inverse(self) -> Array:
        return 1 / self.value

    def identity(self) -> Array:
        return np.ones(len(self.value))

    def change(self, direction: Array) -> Array:
        return self.derivative @ direction

    def adjoint(self, multiplier: Array) -> Array:
        return multiplier @ self.derivative

    def inner(self, multiplier: Array, change: Array) -> float:
        return float(multiplier @ change)

    def times(self, multiplier: Array, change: Array) -> Array:
        return multiplier * change

    def divide(self, product: Array) -> Array:
        return product / self.value

    def pull(self, product: Array) -> Array:
        return self.adjoint(product / self.value)

    def room(self, change: Array) -> float:
        return _room(self.value, change)

    def gauge(self, multiplier: Array) -> Gauge | None:
        return partial(_room, multiplier) if (multiplier > 0).all() else None

    def add_newton(self, matrix: NewtonMatrix, multiplier: Array) -> None:
        matrix.add_gram(self.derivative, multiplier / self.value)

    def newton_nonzeros(self) -> float:
        rows = self.jacobian()
        return float((np.diff(rows.indptr)[~long_rows(rows)].astype(float) ** 2).sum())

    def blocks(self) -> Array:
        return self.value[:, None, None]

    def jacobian(self) -> Sparse:
        return sp.csr_array(self.derivative)

    def relaxed(self, shift: float) -> Slack:
        return VectorSlack(
            self.value + shift, lambda: with_column(self.derivative, self.identity())
        )


class _BoxSlack(VectorSlack):
    """Bounds need no matrix: their share of the Newton matrix is diagonal."""

    def __init__(self, box: "Box", x: Array) -> None:
        index, sign, shape = box.index, box.sign, (len(box.index), len(x))
        super().__init__(
            sign * (x[index] - box.limit),
            lambda: sp.csr_array((sign, (np.arange(len(index)), index)), shape),
        )
        self._box, self._size = box, len(x)

    def change(self, direction: Array) -> Array:
        return self._box.sign * direction[self._box.index]

    def adjoint(self, multiplier: Array) -> Array:
        return np.bincount(self._box.index, self._box.sign * multiplier, self._size)

    def add_newton(self, matrix: NewtonMatrix, multiplier: Array) -> None:
        matrix.add_diagonal(np.bincount(self._box.index, multiplier / self.value, self._size))

    def newton_nonzeros(self) -> float:
        return self.degree


#: The name of a program's `Box`.
BOUNDS = "bounds"


@dataclass(frozen=True)
class Box:
    """sign·(x[index] − limit) ≥ 0: all finite lower bounds, then all finite upper bounds."""

    index: Array
    sign: Array
    limit: Array
    linear = True

    @classmethod
    def between(cls, lower: Array, upper: Array) -> "Box":
        low, high = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
        sign = np.repeat([1.0, -1.0], [len(low), len(high)])
        return cls(np.concatenate([low, high]), sign, np.concatenate([lower[low], upper[high]]))

    def at(self, x: Array, near: Slack | None) -> Slack:
        return _BoxSlack(self, x)


@dataclass(frozen=True)
class LinearRows:
    """offset + matrix·x ≥ 0."""

    offset: Array
    matrix: Array | Sparse
    linear = True

    def at(self, x: Array, near: Slack | None) -> Slack:
        return VectorSlack(self.offset + self.matrix @ x, lambda: self.matrix)
