"""A general problem as a `Program`, with its equalities in Herskovits' way.

FDIPA keeps to one side of each equality, ±h(x) ≥ 0, and descends on the potential f + Σ cᵢ|hᵢ|. Once
each cᵢ exceeds its multiplier the minimum lies on h = 0. The potential is smooth on that side, so
the driver sees inequalities only.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from fdipa._core.cones.stack import StackJacobian, StackSlack
from fdipa._core.cones.vector import BOUNDS, Box, VectorSlack
from fdipa._core.program import Constraint, Curvature, Iterate, Program, Slack
from fdipa._general.functions import Function
from fdipa._general.nlp import Matrices, Nlp, Rows
from kernels.types import Array


@dataclass(frozen=True)
class _Below:
    """The `Constraint` rows(x) ≤ 0."""

    rows: Rows

    @property
    def linear(self) -> bool:
        return self.rows.linear

    def at(self, x: Array, near: Slack | None) -> Slack:
        return VectorSlack(-self.rows(x), lambda: -self.rows.jacobian(x))


@dataclass(frozen=True)
class _Negative:
    """The `Constraint` A(x) ⪯ 0."""

    matrices: Matrices
    linear = False

    def at(self, x: Array, near: Slack | None) -> Slack:
        count, order, _ = self.matrices.shape
        function = self.matrices.function
        return StackSlack(
            -self.matrices(x), lambda: StackJacobian(count, order, -function.jacobian(x))
        )


@dataclass(frozen=True)
class Translation:
    """Each of the `parts` is the name of its own constraint.

    The program minimizes f − Σ `prices`·`sides`(x), where `sides`(x) ≤ 0.
    """

    nlp: Nlp
    sides: tuple[Rows, ...] = ()
    prices: tuple[Array, ...] = ()

    @property
    def parts(self) -> list[Rows | Matrices]:
        inequalities = sorted(self.nlp.inequalities, key=lambda rows: not rows.linear)
        return [*inequalities, *self.nlp.matrices, *self.sides]

    @property
    def exact(self) -> bool:
        """Whether the user gave every Hessian that is not zero."""
        curved = [p for p in self.parts if isinstance(p, Matrices) or not p.linear]
        return self.nlp.objective.has_hessian and all(p.function.has_hessian for p in curved)

    def with_sides(self, x: Array) -> "Translation":
        """Choose, for each equality, the side that x is on, and a first price."""
        sides = [
            replace(rows, sign=np.where(rows(x) < 0, rows.sign, -rows.sign))
            for rows in self.nlp.equalities
        ]
        return replace(self, sides=tuple(sides), prices=self.fresh_prices(x))

    def fresh_prices(self, x: Array) -> tuple[Array, ...]:
        """Return prices at which each equality pulls half as hard again as the objective does at x."""
        pull = max(float(np.abs(self.nlp.gradient(x)).sum()), 1e-2)
        sizes = (row_sizes(rows, x) for rows in self.nlp.equalities)
        return tuple(1.5 * pull / np.maximum(size, 1e-2) for size in sizes)

    def program(self) -> Program:
        nlp, priced = self.nlp, list(zip(self.prices, self.sides, strict=True))
        box = Box.between(nlp.domain.lower, nlp.domain.upper)
        constraints: dict[Hashable, Constraint] = {BOUNDS: box} if len(box.index) else {}
        constraints |= {
            p: _Negative(p) if isinstance(p, Matrices) else _Below(p) for p in self.parts
        }
        return Program(
            lambda x: nlp.value(x) - sum(float(c @ rows(x)) for c, rows in priced),
            lambda x: nlp.gradient(x) - sum(c @ rows.jacobian(x) for c, rows in priced),
            constraints,
        )

    def weights(self, state: Iterate) -> dict[Function, Array]:
        """Return the multipliers v of the user's functions, in L = f + Σ v·c(x)."""
        prices = dict(zip(self.sides, self.prices, strict=True))
        weights = {function: np.zeros(function.size) for function in self.nlp.functions}
        for part in self.parts:
            multiplier = state.multiplier[part]
            weights[part.function] += (
                part.spread(multiplier - prices.get(part, 0.0))
                if isinstance(part, Rows)
                else multiplier.ravel()
            )
        return weights

    def hessian(self, state: Iterate) -> Curvature:
        x = state.point.x
        total = self.nlp.objective.hessian(x, np.ones(1))
        for function, weights in self.weights(state).items():
            if function.has_hessian:
                total = total + function.hessian(x, weights)
        return Curvature(total, definite=False)


def row_sizes(rows: Rows, x: Array) -> Array:
    """Return the 1-norm of each row's gradient."""
    return np.asarray(abs(rows.jacobian(x)).sum(axis=1)).ravel()
