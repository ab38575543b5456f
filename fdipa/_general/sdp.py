"""Solving a linear semidefinite program, or finding that it has no solution."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from fdipa._core.centred import central_start
from fdipa._core.classic import meets_thesis_tests
from fdipa._core.clock import Clock
from fdipa._core.driver import Halt, Limits, iterate
from fdipa._core.phase_one import auxiliary_point
from fdipa._core.program import (
    Constraint,
    Iterate,
    Point,
    Program,
    Row,
    linear_program,
)
from fdipa._core.sparse_derivative import LinearMatrix
from fdipa._core.stack import LinearStack, StackJacobian
from fdipa._core.vector import LinearRows
from fdipa._core.versions import Version
from fdipa._general.sdpa import LinearSdp
from kernels.errors import NumericalError
from kernels.memory import require_memory
from kernels.types import Array

#: Blocks up to this order are dense, and those of one order are treated together.
STACK_ORDER = 40
#: A ray or a multiplier is a certificate if it misses its conditions by less than this share.
CERTAIN = 1e-8
#: The first Σ⟨Λ, S⟩, as a multiple of the most that the objective could fall over the data's scale.
FIRST_GAP = 100.0


@dataclass(frozen=True)
class SdpResult:
    """`dual_objective` is ⟨F₀, Λ⟩; it bounds the optimum up to `dual_residual`."""

    status: str
    message: str
    objective: float | None
    dual_objective: float | None
    dual_residual: float | None
    iterations: int
    seconds: float
    x: Array | None


def _constraints(sdp: LinearSdp, values: Array) -> list[Constraint]:
    """Gather the blocks by order: all the diagonals, each small order, and each large block."""
    orders = np.where(sdp.sizes < 0, 1, sdp.sizes)
    counts = np.abs(sdp.sizes) // orders
    needed = 8.0 * (12 * np.sum(counts * orders.astype(float) ** 2))
    require_memory(
        needed, f"a matrix constraint of order {np.abs(sdp.sizes).max():,}", "it is too large"
    )
    batch = np.where(orders <= STACK_ORDER, orders, STACK_ORDER + 1 + np.arange(len(orders)))
    matrix, block, row, column = sdp.where.T
    constraints: list[Constraint] = []
    for label in np.unique(batch):
        inside = np.where(batch == label, counts, 0)
        order, count = int(orders[batch == label][0]), int(inside.sum())
        at = np.flatnonzero(batch[block] == label)
        mirrored = at[row[at] != column[at]]
        i, j = np.append(row[at], column[mirrored]), np.append(column[at], row[mirrored])
        at = np.append(at, mirrored)
        flat = (np.cumsum(inside) - inside)[block[at]] * order**2 + (
            i if order == 1 else i * order + j
        )
        data = sp.coo_array((values[at], (flat, matrix[at])), (count * order**2, len(sdp.cost) + 1))
        if order > STACK_ORDER:
            constraints.append(LinearMatrix.of(order, data))
            continue
        constant, jacobian = data.tocsr()[:, [0]].toarray().ravel(), data.tocsr()[:, 1:]
        if np.prod(jacobian.shape) < 20_000:  # SciPy's sparse products cost more than they save
            jacobian = jacobian.toarray()
        if order == 1:
            constraints.append(LinearRows(constant, jacobian))
        else:
            constant = constant.reshape(count, order, order)
            constraints.append(LinearStack(constant, StackJacobian(count, order, jacobian)))
    return constraints


@dataclass
class _Run:
    version: Version
    limits: Limits
    tol: float
    watch: Callable[[int, float | None, Row | None], None] | None
    clock: Clock
    iterations: int = 0
    last: Iterate | None = None

    def iterates(self, point: Point, gap: float, unit: float | None) -> Iterator[Iterate]:
        self.limits.check(self.iterations, self.clock)
        for state in iterate(
            central_start(point, gap), self.version.system(), self.version.rule(), self.clock
        ):
            self.iterations += 1
            if self.watch:
                self.watch(self.iterations, unit and state.point.value * unit, state.row)
            yield state
            self.limits.check(self.iterations, self.clock)


def _feasible_point(program: Program, size: int, run: _Run) -> Point:
    if (point := program.point(np.zeros(size))) is not None:
        return point
    start = auxiliary_point(program, np.zeros(size))
    shift = start.value
    try:
        for state in run.iterates(start, shift, None):
            x, shift = state.point.x[:-1], state.point.value
            if shift < -0.1 * state.complementarity and (point := program.point(x)) is not None:
                return point
            # If ⟨Λ, Fᵢ⟩ = 0 for all i, then ⟨Λ, S(x)⟩ is one number for every x; it cannot be negative.
            slope = -state.point.lagrangian_gradient(state.multipliers)[:-1]
            floor = state.point.slacks[-1].inner(
                state.multipliers[-1], state.point.slacks[-1].value
            )
            trace = sum(
                s.adjoint(m)[-1]
                for s, m in zip(state.point.slacks[:-1], state.multipliers, strict=False)
            )
            constant = state.complementarity - floor - shift * trace - slope @ x
            if constant < -CERTAIN * trace and np.linalg.norm(slope) < -CERTAIN * constant:
                raise Halt(
                    "infeasible", "a multiplier proves that no x makes the matrix semidefinite"
                )
            if max(state.complementarity, abs(shift)) < CERTAIN * 1e-2:
                break
    except NumericalError:
        if abs(shift) > 100 * CERTAIN:
            raise
    raise Halt(
        "no_interior",
        "no strictly feasible point exists, to working precision, and FDIPA needs one",
    )


def _descend(point: Point, run: _Run, unit: float) -> tuple[str, str]:
    cost = point.gradient
    if not cost.any():
        run.last = Iterate(point, [0 * slack.identity() for slack in point.slacks])
        return "optimal", "every feasible point is optimal"
    for state in run.iterates(point, FIRST_GAP * max(float(np.linalg.norm(point.x)), 1.0), unit):
        run.last, value = state, state.point.value
        # Σ xᵢFᵢ ⪰ F₀, so x / |c·x| is a ray of descent, up to F₀ / |c·x|.
        if value < -1e3 / CERTAIN:
            raise Halt("unbounded", "the objective falls without end along a feasible ray")
        residual = state.point.lagrangian_gradient(state.multipliers)
        gap = (state.complementarity + abs(float(residual @ state.point.x))) / max(abs(value), 1e-6)
        if max(gap, float(np.linalg.norm(residual))) <= run.tol:
            return "optimal", "the duality gap and the dual residual are within the tolerance"
        if run.version.classic and meets_thesis_tests(state.row):
            return "converged", "the thesis's stopping tests are met"
        if state.complementarity < 1e-15 * abs(value):
            break
    raise NumericalError("rounding errors keep the gap from closing further")


def solve_sdp(
    sdp: LinearSdp,
    version: Version,
    limits: Limits,
    watch: Callable[[int, float | None, Row | None], None] | None = None,
    tol: float = 1e-6,
) -> SdpResult:
    """Solve in units where c, F₀ and every Fᵢ have norm one."""
    run, size = _Run(version, limits, tol, watch, Clock()), len(sdp.cost)
    norms = np.sqrt(np.bincount(sdp.where[:, 0], sdp.values**2, size + 1))
    norms[norms == 0] = 1.0
    values = np.where(sdp.where[:, 0] == 0, -1, 1) * sdp.values / norms[sdp.where[:, 0]]
    scale = norms[0] / norms[1:]
    unit = float(np.linalg.norm(sdp.cost * scale)) or 1.0
    program = linear_program(sdp.cost * scale / unit, _constraints(sdp, values))
    try:
        status, message = _descend(_feasible_point(program, size, run), run, unit)
    except Halt as halt:
        status, message = halt.status, halt.message
    except NumericalError as error:
        status, message = "stalled", str(error)
    except KeyboardInterrupt:
        status, message = "interrupted", "interrupted"
    state = run.last
    if state is None or status == "unbounded":
        return SdpResult(status, message, None, None, None, run.iterations, run.clock.elapsed, None)
    point, residual = state.point, state.point.lagrangian_gradient(state.multipliers)
    dual = point.value - state.complementarity - float(residual @ point.x)
    figures = point.value * unit, dual * unit, float(np.linalg.norm(residual))
    return SdpResult(status, message, *figures, run.iterations, run.clock.elapsed, point.x * scale)
