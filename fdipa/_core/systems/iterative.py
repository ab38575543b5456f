"""GSDP(3) by preconditioned conjugate gradients: H is applied, never formed.

Near an optimum a few eigenvalues of Λ stay of order 1 while the rest fall with μ, and those few make
H ill-conditioned. After Habibi, Kočvara and Stingl (Loraine), the preconditioner keeps their share
exactly enough and a diagonal for the rest. With Λ ≈ Σ uuᵀ over those few, and row i of Bᵤ being Sᵢu,

    P = D + Σ Bᵤ (2S⁻¹) Bᵤᵀ.

Woodbury's identity inverts P through a matrix of order q for each u, whatever n is.
"""

from functools import partial

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from fdipa._core.clock import Clock
from fdipa._core.newton import Solve
from fdipa._core.newton_matrix import Solver
from fdipa._core.program import Curvature, Iterate, Slack
from fdipa._core.systems.reduced import (
    ROUNDING_SHIFTS,
    Reduced,
    convexified,
    newton_product,
    reduced_solve,
)
from kernels.errors import NumericalError
from kernels.linalg.cholesky import dense_cholesky
from kernels.memory import available_bytes, require_memory
from kernels.types import Array, Sparse

#: The most eigenvectors kept for one block, and how many times μ an eigenvalue must be to be kept.
MOST_RANK, OUTLIER = 4, 1e3
#: Vector constraints enter the preconditioner whole if they have at most this many rows.
FEW_ROWS = 20
#: A variable is not eliminated if the low-rank terms exceed its diagonal by this factor.
SWAMPED = 1e6
MOST_STEPS = 200
#: Conjugate gradients are faster than Cholesky above this order, and this order for each row of S.
LEAST_ORDER, LEAST_PER_ROW = 2000, 8.0


class _Preconditioner:
    """A `NewtonMatrix` that keeps only a diagonal, and terms B C⁻¹ Bᵀ with few columns."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._diagonal, self._fallback = np.zeros(size), np.zeros(size)
        self._panels: list[Sparse] = []
        self._cores: list[Array] = []

    def add(self, matrix: Array | Sparse) -> None:
        self._diagonal += matrix.diagonal()

    def add_diagonal(self, diagonal: Array) -> None:
        self._diagonal += diagonal

    def add_gram(self, jacobian: Array | Sparse, weights: Array) -> None:
        rows = sp.csr_array(jacobian)
        if len(weights) > FEW_ROWS:
            self._diagonal += weights @ rows**2
        else:
            self._panels.append(rows)
            self._cores.append(np.diag(1 / weights))

    def add_matrix(self, slack: Slack, multiplier: Array) -> None:
        blocks, entries = slack.blocks(), slack.jacobian().tocoo()
        order, mu = blocks.shape[1], slack.inner(multiplier, slack.value) / slack.degree
        row, column = entries.row // order, entries.row // order**2 * order + entries.row % order
        rest = np.einsum("kii->ki", multiplier.reshape(blocks.shape)).ravel().copy()
        if len(blocks) == 1:
            # Scaled by S's diagonal, a region that merely has thin bars does not stand out.
            unit, top = np.sqrt(blocks[0].diagonal()), (max(order - MOST_RANK, 0), order - 1)
            scaled = multiplier.reshape(order, order) * unit * unit[:, None]
            values, vectors = la.eigh(scaled, subset_by_index=top)
            for value, vector in zip(values, vectors.T, strict=True):
                if value > OUTLIER * mu:
                    u = np.sqrt(value) * vector / unit
                    panel = entries.data * u[column], (row, entries.col)
                    self._panels.append(sp.csr_array(panel, (order, self.size)))
                    self._cores.append(blocks[0] / 2)
                    rest = np.maximum(rest - u**2, mu / unit**2)
        self._fallback += np.bincount(
            entries.col, entries.data**2 * rest[row] * rest[column] / mu, self.size
        )

    def solver(self) -> Solver:
        # Where a variable has a bound, that term dominates what is left of the matrix constraints.
        diagonal = np.where(self._diagonal > 0, self._diagonal, self._fallback)
        diagonal = np.where(diagonal > 0, diagonal, 1.0)
        if not self._panels:
            return lambda rhs: rhs / diagonal
        panel, core = sp.vstack(self._panels, format="csr"), la.block_diag(*self._cores)
        order = len(core)
        require_memory(
            48.0 * order**2, f"a preconditioner of order {order:,}", 'use newton="gsdp3"'
        )
        # Dividing by the tiny diagonal of a bar that lasts would cancel every digit: keep those apart.
        swamped = (1 / core.diagonal()) @ panel**2 / diagonal
        kept = np.argsort(-swamped)[: min(order, np.count_nonzero(swamped > SWAMPED))]
        inverse, columns = 1 / diagonal, panel[:, kept].toarray()
        inverse[kept] = 0.0
        inner = _shifted_solver(core + (panel @ sp.diags_array(inverse) @ panel.T).toarray())
        solved = inner(columns) if len(kept) else columns
        outer = (
            _shifted_solver(np.diag(diagonal[kept]) + columns.T @ solved) if len(kept) else np.copy
        )

        def solve(rhs: Array) -> Array:
            y = inner(panel @ (inverse * rhs))
            part = outer(rhs[kept] - y @ columns)
            d = inverse * (rhs - (y + solved @ part) @ panel)
            d[kept] = part
            return d

        return solve


def _shifted_solver(matrix: Array) -> Solver:
    for shift in (0.0, *ROUNDING_SHIFTS):
        if (factor := dense_cholesky(matrix + np.diag(shift * matrix.diagonal()))) is not None:
            return factor.solve
    raise NumericalError("the preconditioner cannot be factored")


class Iterative:
    """The `System` of order n, matrix-free. `failed` tells that a solve ran out of steps."""

    backend = "conjugate gradients"

    def __init__(self) -> None:
        self.order, self.failed = 0, False

    def factor(self, state: Iterate, curvature: Curvature, clock: Clock) -> Solve:
        self.order = size = len(state.point.x)
        curvature = convexified(curvature)
        with clock.phase("preconditioner"):
            parts = _Preconditioner(size)
            for slack, multiplier in zip(state.point.slacks, state.multipliers, strict=True):
                if multiplier.ndim == 1:
                    slack.add_newton(parts, multiplier)
                else:
                    parts.add_matrix(slack, multiplier)
            if curvature.matrix is not None:
                parts.add(curvature.matrix)
            preconditioner = LinearOperator((size, size), parts.solver(), dtype=float)

        product = partial(newton_product, state, curvature)
        operator = LinearOperator((size, size), product, dtype=float)
        # The residual becomes the multipliers' infeasibility, which need only keep up with the gap.
        left = (
            state.complementarity / max(abs(state.point.value), 1e-300)
            if state.multipliers
            else 0.0
        )
        accuracy = float(np.clip(1e-3 * left, 1e-9, 1e-4))

        def solver(rhs: Array) -> Array:
            with np.errstate(all="ignore"):
                d, unfinished = cg(
                    operator, rhs, rtol=accuracy, maxiter=MOST_STEPS, M=preconditioner
                )
            if not np.isfinite(d).all():
                raise NumericalError("conjugate gradients broke down")
            self.failed |= bool(unfinished)
            return d

        return reduced_solve(state, solver)


class Automatic:
    """GSDP(3) by conjugate gradients where they are faster or H would not fit, else by Cholesky."""

    def __init__(self) -> None:
        self._system: Iterative | Reduced | None = None
        self.order, self.backend = 0, ""

    def factor(self, state: Iterate, curvature: Curvature, clock: Clock) -> Solve:
        size, system = len(state.point.x), self._system
        rows = sum(len(multiplier) for multiplier in state.multipliers if multiplier.ndim == 2)
        fits = size < LEAST_ORDER or 10.0 * size**2 < available_bytes()
        if system is None:
            faster = size >= max(LEAST_ORDER, LEAST_PER_ROW * rows)
            system = Iterative() if rows and (faster or not fits) else Reduced()
        elif isinstance(system, Iterative) and system.failed and fits:
            system = Reduced()
        self._system = system
        solve = system.factor(state, curvature, clock)
        self.order, self.backend = system.order, system.backend
        return solve
