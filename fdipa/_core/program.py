"""What the driver needs to know of a problem.

    minimize f(x)   subject to   Sₖ(x) ⪰ 0

Each Sₖ is a vector or a symmetric matrix: in the thesis's symbols S = −g or S = −A. Its multiplier
Λ has the same kind, and products of vectors are taken entry by entry.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fdipa._core.newton_matrix import NewtonMatrix
from kernels.caching import cached_property
from kernels.types import Array, Sparse

#: Maps a change to the longest step along it that stays in the cone.
Gauge = Callable[[Array], float]


class Slack(Protocol):
    """One constraint at one point: its value, its derivatives, and the algebra of its cone.

    A `change` is stored as `value` is. Multipliers and products are stored as `identity()` is.
    """

    value: Array

    @property
    def degree(self) -> int:
        """The number of eigenvalues."""

    @property
    def interior(self) -> bool:
        """Whether S ≻ 0. Whatever involves S⁻¹ needs it."""

    @property
    def inverse(self) -> Array: ...

    def identity(self) -> Array: ...

    def change(self, direction: Array) -> Array:
        """Return ΔS, the derivative along a direction."""

    def adjoint(self, multiplier: Array) -> Array:
        """Return the gradient of ⟨Λ, S(x)⟩."""

    def inner(self, multiplier: Array, change: Array) -> float: ...

    def times(self, multiplier: Array, change: Array) -> Array:
        """Return Λ·ΔS."""

    def divide(self, product: Array) -> Array:
        """Return the symmetric part of R·S⁻¹."""

    def pull(self, product: Array) -> Array:
        """Return `adjoint(divide(product))`, at less cost."""

    def room(self, change: Array) -> float:
        """Return the longest step along ΔS that keeps S in the cone."""

    def gauge(self, multiplier: Array) -> Gauge | None:
        """Return the like of `room` for a multiplier; None if that is not inside the cone."""

    def add_newton(self, matrix: NewtonMatrix, multiplier: Array) -> None:
        """Add this constraint's share of the Newton matrix, tr(Sᵢ Λ Sⱼ S⁻¹)."""

    def newton_nonzeros(self) -> float:
        """Estimate how many entries that share has."""

    def blocks(self) -> Array:
        """Return S as a stack of dense diagonal blocks; a vector has blocks of order 1."""

    def jacobian(self) -> Sparse:
        """Return the derivatives of the raveled `blocks()`, one variable a column."""

    def relaxed(self, shift: float) -> "Slack":
        """Return S + zI at z = `shift`, with z as one more variable."""


class Constraint(Protocol):
    @property
    def linear(self) -> bool: ...

    def at(self, x: Array, near: Slack | None) -> Slack:
        """Evaluate at x. A constraint written in a moving basis keeps it aligned with `near`."""


@dataclass(frozen=True)
class Curvature:
    """B, the Hessian of the Lagrangian or what stands in for it.

    `column` (j, c) adds c to column j alone. For the bilinear term of an eigenvalue problem this
    takes fewer iterations than adding it to both sides or to neither. If H is not definite, a
    multiple of the diagonal `metric` is added.
    """

    matrix: Array | Sparse | None = None
    definite: bool = True
    column: tuple[int, Array] | None = None
    metric: Array | float = 1.0


@dataclass(frozen=True)
class Program:
    """Constraints have names. They are evaluated in order, each only where all before it hold."""

    objective: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    constraints: Mapping[Hashable, Constraint]
    curvature: Callable[["Iterate"], Curvature] = lambda state: Curvature()

    def point(self, x: Array, near: "Point | None" = None) -> "Point | None":
        """Evaluate everything at x; None unless x is strictly feasible and f(x) finite."""
        slacks = []
        for k, constraint in enumerate(self.constraints.values()):
            slacks.append(constraint.at(x, near.slacks[k] if near else None))
            if not slacks[-1].interior:
                return None
        value = self.objective(x)
        return Point(self, x, value, slacks) if np.isfinite(value) else None


def linear_program(
    cost: Array,
    constraints: Mapping[Hashable, Constraint],
    curvature: Callable[["Iterate"], Curvature] = lambda state: Curvature(),
) -> Program:
    """Return the program whose objective is cost·x."""
    return Program(lambda x: float(cost @ x), lambda x: cost, constraints, curvature)


@dataclass(frozen=True)
class Point:
    """A strictly feasible point."""

    program: Program
    x: Array
    value: float
    slacks: Sequence[Slack]

    @cached_property
    def gradient(self) -> Array:
        return self.program.gradient(self.x)

    @cached_property
    def degree(self) -> int:
        return sum(slack.degree for slack in self.slacks)

    @cached_property
    def slack(self) -> dict[Hashable, Slack]:
        """The slacks by the names of their constraints."""
        return dict(zip(self.program.constraints, self.slacks, strict=True))

    def lagrangian_gradient(self, multipliers: Sequence[Array]) -> Array:
        pairs = zip(self.slacks, multipliers, strict=True)
        return self.gradient - sum(slack.adjoint(multiplier) for slack, multiplier in pairs)

    def complementarity(self, multipliers: Sequence[Array]) -> float:
        """Return Σ⟨Λ, S⟩."""
        pairs = zip(self.slacks, multipliers, strict=True)
        return sum(slack.inner(multiplier, slack.value) for slack, multiplier in pairs)


@dataclass(frozen=True)
class Row:
    """How an iteration went: the columns of the thesis's iteration table."""

    direction_norm: float
    lagrangian_norm: float
    vector_complementarity: float
    matrix_complementarity: float
    step: float
    trials: int


@dataclass(frozen=True)
class Iterate:
    """A point with multipliers inside their cones, and the iteration that led to it."""

    point: Point
    multipliers: Sequence[Array]
    row: Row | None = None

    @cached_property
    def complementarity(self) -> float:
        return self.point.complementarity(self.multipliers)

    @cached_property
    def multiplier(self) -> dict[Hashable, Array]:
        """The multipliers by the names of their constraints."""
        return dict(zip(self.point.program.constraints, self.multipliers, strict=True))


def iterate_with(point: Point, multipliers: Mapping[Hashable, Array]) -> Iterate:
    """Return the iterate at a point whose multipliers are given by name."""
    return Iterate(point, [multipliers[name] for name in point.program.constraints])
