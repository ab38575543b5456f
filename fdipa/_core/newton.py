"""The linear system that every version of FDIPA solves, and the seam between the versions.

For a right-hand side (c, R), find the direction d and the new multipliers Λ⁺ in

    B d − Σ ∇⟨Λ⁺, S⟩ = −c,        Λ ΔS(d) + Λ⁺ S = R   for each constraint.

The descent direction d₀ has c = ∇f and R = 0. A deflection d₁ has c = 0, with R = I (centred) or
R = Λ (classic). The versions differ only in which unknowns they eliminate before they solve.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fdipa._core.clock import Clock
from fdipa._core.program import Curvature, Iterate
from kernels.errors import NumericalError
from kernels.types import Array

#: The one-sided column is left out when it would shrink its pivot below this fraction.
LEAST_PIVOT = 0.05

Arrays = Sequence[Array] | None


@dataclass(frozen=True)
class Rhs:
    """c = `gradient`, and R = `centre`·I + `shifts`. None stands for zeros."""

    gradient: Array | None = None
    centre: float = 0.0
    shifts: Arrays = None


def _combine(one: Arrays, weight: float, two: Arrays) -> Arrays:
    if two is None:
        return one
    if one is None:
        return [weight * b for b in two]
    return [a + weight * b for a, b in zip(one, two, strict=True)]


@dataclass(frozen=True)
class Direction:
    """A solution d, with its R. `solved` holds Λ⁺ if the system kept it among its unknowns."""

    d: Array
    centre: float
    shifts: Arrays
    solved: Arrays = None

    def plus(self, weight: float, other: "Direction") -> "Direction":
        return Direction(
            self.d + weight * other.d,
            self.centre + weight * other.centre,
            _combine(self.shifts, weight, other.shifts),
            _combine(self.solved, weight, other.solved),
        )


Solve = Callable[[Rhs], Direction]


class System(Protocol):
    """One version's way to solve the equations. `order` and `backend` describe the last factor."""

    order: int
    backend: str

    def factor(self, state: Iterate, curvature: Curvature, clock: Clock) -> Solve: ...


def reduced_rhs(state: Iterate, rhs: Rhs, which: Sequence[int] | None = None) -> Array:
    """Return −c + Σ ∇⟨R S⁻¹, S⟩, summed over the constraints whose Λ⁺ is eliminated."""
    slacks = state.point.slacks
    total = np.zeros(len(state.point.x)) if rhs.gradient is None else -rhs.gradient
    for k in range(len(slacks)) if which is None else which:
        if rhs.centre:
            total += rhs.centre * slacks[k].adjoint(slacks[k].inverse)
        if rhs.shifts is not None:
            total += slacks[k].pull(rhs.shifts[k])
    return total


def eliminated_multiplier(state: Iterate, k: int, direction: Direction, change: Array) -> Array:
    """Return Λ⁺ = (R − Λ ΔS) S⁻¹ of constraint k, made symmetric."""
    slack = state.point.slacks[k]
    product = slack.times(state.multipliers[k], -change)
    if direction.shifts is not None:
        product += direction.shifts[k]
    multiplier = slack.divide(product)
    if direction.centre:
        multiplier += direction.centre * slack.inverse
    return multiplier


class Newton:
    """The factored equations at one iterate, with the one-sided column of B bordered on."""

    def __init__(self, system: System, state: Iterate, curvature: Curvature, clock: Clock) -> None:
        self.state, self.hessian, self._clock = state, curvature.matrix, clock
        self.metric = curvature.metric
        self._solve = system.factor(state, curvature, clock)
        self._border: tuple[int, Direction] | None = None
        self.descent = self.solve(Rhs(state.point.gradient))
        if curvature.column is not None:
            index, column = curvature.column
            response = self.solve(Rhs(column))
            if 1 - response.d[index] > LEAST_PIVOT:
                self._border = index, response
                bordered = self._bordered(self.descent)
                if state.point.gradient @ bordered.d < 0:
                    self.descent = bordered
                else:
                    self._border = None

    def _bordered(self, direction: Direction) -> Direction:
        """Sherman and Morrison's formula for H + c eⱼᵀ."""
        if self._border is None:
            return direction
        index, response = self._border
        return direction.plus(direction.d[index] / (1 - response.d[index]), response)

    def solve(self, rhs: Rhs) -> Direction:
        with self._clock.phase("directions"):
            direction = self._solve(rhs)
        if not np.abs(direction.d).max() < 1e100:
            raise NumericalError("the Newton system has no finite solution")
        return self._bordered(direction)

    def changes(self, direction: Direction) -> list[Array]:
        return [slack.change(direction.d) for slack in self.state.point.slacks]

    def multipliers(self, direction: Direction, changes: Sequence[Array]) -> list[Array]:
        """Return Λ⁺ for a direction and its `changes`."""
        if direction.solved is not None:
            return [multiplier.copy() for multiplier in direction.solved]
        with self._clock.phase("multipliers"):
            return [
                eliminated_multiplier(self.state, k, direction, c) for k, c in enumerate(changes)
            ]
