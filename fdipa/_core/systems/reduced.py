"""GSDP(3): eliminate every multiplier, and factor the symmetric n × n matrix by Cholesky.

H = B + Σ tr(Sᵢ Λ Sⱼ S⁻¹)
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from fdipa._core.clock import Clock
from fdipa._core.newton import Direction, Rhs, Solve, reduced_rhs
from fdipa._core.newton_matrix import DenseNewton, Solver, SparseNewton
from fdipa._core.program import Curvature, Iterate
from kernels.errors import NumericalError
from kernels.linalg.cholesky import SparseCholesky
from kernels.types import Array

#: H starts sparse if it has at least this order and at most this density...
SPARSE_ORDER, SPARSE_DENSITY = 200, 0.1
#: ...and turns dense if its factor holds more than this fraction of n² entries.
DENSE_FILL = 0.2
#: Fractions of its own diagonal added to an H that rounding has made indefinite.
ROUNDING_SHIFTS = (1e-14, 1e-12, 1e-10, 1e-7, 1e-4)
REFINEMENTS = 4


def newton_product(state: Iterate, curvature: Curvature, direction: Array) -> Array:
    """Return H·d without forming H."""
    total = np.zeros(len(direction)) if curvature.matrix is None else curvature.matrix @ direction
    for slack, multiplier in zip(state.point.slacks, state.multipliers, strict=True):
        total += slack.pull(slack.times(multiplier, slack.change(direction)))
    return total


def convexified(curvature: Curvature) -> Curvature:
    """Shift an exact Hessian until it is definite, for solvers that cannot tell an indefinite H."""
    if curvature.definite or curvature.matrix is None:
        return curvature
    matrix, shift = sp.csc_array(curvature.matrix), 1e-8 * (abs(curvature.matrix).max() or 1.0)
    identity, cholesky = sp.eye_array(matrix.shape[0], format="csc"), SparseCholesky()
    while np.isfinite(shift) and cholesky.factor(matrix + shift * identity) is None:
        shift *= 5
    return replace(curvature, matrix=matrix + shift * identity, definite=True)


class Assembler:
    """Forms B plus the shares of some constraints, in the storage that suits their fill."""

    def __init__(self) -> None:
        self._matrix: DenseNewton | SparseNewton | None = None

    def assemble(
        self, state: Iterate, curvature: Curvature, which: Sequence[int]
    ) -> DenseNewton | SparseNewton:
        slacks, size = state.point.slacks, len(state.point.x)
        matrix = self._matrix
        if matrix is None or matrix.size != size:
            self._matrix = matrix = None  # free the old storage first
            sparse = size >= SPARSE_ORDER and not isinstance(curvature.matrix, np.ndarray)
            if sparse:
                entries = sum(slacks[k].newton_nonzeros() for k in which)
                entries += getattr(curvature.matrix, "nnz", 0)
                sparse = entries <= SPARSE_DENSITY * size**2
            matrix = SparseNewton(size) if sparse else DenseNewton(size)
        elif isinstance(matrix, SparseNewton) and matrix.fill > DENSE_FILL:
            matrix = DenseNewton(size)
        else:
            matrix.reset()
        self._matrix = matrix
        for k in which:
            slacks[k].add_newton(matrix, state.multipliers[k])
        if curvature.matrix is not None:
            matrix.add(curvature.matrix)
        return matrix


class Reduced:
    """The `System` of order n."""

    def __init__(self) -> None:
        self.order, self.backend = 0, ""
        self._assembler = Assembler()
        self._convexity = 0.0

    def _shifts(self, curvature: Curvature) -> Iterator[tuple[float, float]]:
        """Yield ever larger (relative, absolute) additions to the diagonal."""
        yield 0.0, 0.0
        if curvature.definite:
            yield from ((shift, 0.0) for shift in ROUNDING_SHIFTS)
        # Wächter and Biegler's inertia correction: start below what served last time.
        shift = max(self._convexity / 10, 1e-10) if self._convexity else 1e-4
        while shift < 1e30:
            yield ROUNDING_SHIFTS[0], shift
            shift *= 3

    def factor(self, state: Iterate, curvature: Curvature, clock: Clock) -> Solve:
        spare = False
        for relative, absolute in self._shifts(curvature):
            with clock.phase("newton matrix"):
                # The factor overwrites H: forming it again costs less than keeping a copy would.
                matrix = self._assembler.assemble(state, curvature, range(len(state.multipliers)))
                if relative:
                    diagonal = matrix.diagonal()
                    if not np.isfinite(diagonal).all():
                        break
                    # A variable in no constraint has a zero there.
                    size = np.where(diagonal == 0, relative, np.abs(diagonal))
                    matrix.add_diagonal(relative * size + absolute * curvature.metric)
            with clock.phase("factorization"):
                solver = matrix.factor()
            if solver is not None and absolute and not spare:
                spare = True  # barely definite gives an endless step: go one rung higher
            elif solver is not None:
                self.order, self.backend = matrix.size, matrix.backend
                self._convexity = absolute or self._convexity
                if relative and not absolute:
                    solver = _refined(solver, state, curvature)
                return reduced_solve(state, solver)
        raise NumericalError("the Newton matrix cannot be factored")


def reduced_solve(state: Iterate, solver: Solver) -> Solve:
    """Turn a solver of H d = r into one of the whole system."""

    def solve(rhs: Rhs) -> Direction:
        return Direction(solver(reduced_rhs(state, rhs)), rhs.centre, rhs.shifts)

    return solve


def _refined(solver: Solver, state: Iterate, curvature: Curvature) -> Solver:
    """Undo a shift of the diagonal by iterative refinement, for as long as that helps."""

    def solve(rhs: Array) -> Array:
        d = solver(rhs)
        residual = rhs - newton_product(state, curvature, d)
        for _ in range(REFINEMENTS):
            better = d + solver(residual)
            left = rhs - newton_product(state, curvature, better)
            if not left @ left < 0.25 * (residual @ residual):
                break
            d, residual = better, left
        return d

    return solve
