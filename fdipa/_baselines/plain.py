"""The dense view of a problem that the classical methods work on."""

from dataclasses import dataclass

import numpy as np

from fdipa._general.nlp import Nlp, Rows
from kernels.types import Array, as_dense


@dataclass(frozen=True)
class Stacked:
    """Several constraints as one vector function."""

    parts: list[Rows]

    def __call__(self, x: Array) -> Array:
        return np.concatenate([[], *(rows(x) for rows in self.parts)])

    def jacobian(self, x: Array) -> Array:
        parts = (rows.jacobian(x) for rows in self.parts)
        return np.vstack([np.zeros((0, len(x))), *map(as_dense, parts)])


@dataclass(frozen=True)
class Step:
    """One iteration of any method. `done` says that the method's own stopping test holds."""

    x: Array
    done: bool
    dual_bound: float | None = None


def constraints_of(nlp: Nlp) -> tuple[Stacked, Stacked]:
    """Return g and h."""
    return Stacked(nlp.inequalities), Stacked(nlp.equalities)


def is_stationary(nlp: Nlp, x: Array, tol: float) -> bool:
    """Check the optimality conditions afresh, with least-squares multipliers.

    A classical method's own test only says that it has stopped moving.
    """
    from scipy.optimize import nnls

    (g, h), domain, gradient = constraints_of(nlp), nlp.domain, nlp.gradient(x)
    normals = np.vstack(
        [g.jacobian(x), np.eye(len(x)), -np.eye(len(x)), h.jacobian(x), -h.jacobian(x)]
    )
    slacks = np.concatenate([-g(x), domain.upper - x, x - domain.lower, np.zeros(2 * len(h(x)))])
    size, finite = np.maximum(np.abs(x), 1.0), np.isfinite(slacks)
    # A multiplier on a slack constraint counts against the conditions, as complementarity.
    matrix = np.vstack([(normals[finite] * size).T, np.maximum(slacks[finite], 0)])
    if not (np.isfinite(matrix).all() and np.isfinite(gradient).all()):
        return False
    target = np.append(-gradient * size, 0.0)
    residual = (
        nnls(matrix, target, maxiter=100 * matrix.shape[1])[1]
        if finite.any()
        else np.linalg.norm(target)
    )
    scale = max(float(np.linalg.norm(target)), abs(nlp.value(x)), 1.0)
    return bool(residual <= 10 * tol**0.5 * scale and nlp.violation(x) <= tol**0.5)
