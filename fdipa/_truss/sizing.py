"""The whole job for sizing problems, where no bar vanishes and limits are evaluated by analysis."""

from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from fdipa._core.centred import central_start
from fdipa._core.classic import meets_thesis_tests
from fdipa._core.driver import Halt
from fdipa._core.phase_one import auxiliary_point
from fdipa._core.program import Iterate
from fdipa._truss.bound import ENOUGH, best_bound, relative_gap
from fdipa._truss.checkpoint import Checkpoint
from fdipa._truss.design import Design, checked_design
from fdipa._truss.feasibility import InfeasibleError
from fdipa._truss.mode_orders import choices
from fdipa._truss.posedness import nonconvex_limits
from fdipa._truss.responses import Evaluator
from fdipa._truss.revivals import revivals
from fdipa._truss.run import Run
from fdipa._truss.sizing_program import SizingProgram
from fdipa._truss.space import Space
from fdipa._truss.spectra import crowded
from fem.rigidity import require_rigid
from kernels.errors import NumericalError
from kernels.memory import require_memory
from kernels.pattern import DENSE_ORDER
from kernels.types import Array

#: How many modes a cluster starts with; it doubles if they all come near the limit.
WIDTH = 4
#: The first Σ⟨Λ, S⟩ of each descent, as a multiple of the objective.
FIRST_GAP = 1.0
#: A descent has jammed after this many steps in a row shorter than this.
JAM, SHORT = 4, 0.03
#: The same as `FIRST_GAP`, after a stall and after a descent that followed modes: these stay near.
RESTART_GAP, RELEASE_GAP = 2e-2, 1e-3
#: The tolerance of a descent that follows modes, and of one that tries revived bars.
ROUGH, TRIAL = 1e-2, 1e-3
#: The share of the tolerance that is spent on spare material. The last iterate can lie nearer to a
#: limit than the rounding of an analysis of a slender truss, so that another analysis finds it outside.
SPARE = 0.01


def suits_sizing(space: Space) -> bool:
    """Nonconvex limits need this method; a few groups on a large truss are faster with it."""
    problem, order = space.problem, space.structure.order
    few = order >= DENSE_ORDER and 4 * space.size <= order
    by_cost = problem.objective in ("min_volume", "min_mass")
    no_matrix = by_cost and not (problem.compliance or problem.min_frequency)
    return bool(problem.min_area and (few or no_matrix or nonconvex_limits(problem)))


class _Outdone(Exception):
    """A descent from another start is settling above the best optimum so far."""


class Sizing:
    """One solve. `worths` says what each limit costs, at the best optimum."""

    def __init__(self, space: Space, run: Run, checkpoint: Checkpoint | None) -> None:
        self.space, self.run, self._checkpoint = space, run, checkpoint
        self.proves = not nonconvex_limits(space.problem)
        self.worths: dict[str, float] = {}
        self._evaluate, self._width = Evaluator(space), WIDTH
        self._x: Array | None = None
        self._start = np.zeros(0)
        self._value = np.inf  # the objective at `_x`
        self._rough: list[tuple[float, Array]] = []
        self._best: Design | None = None
        self._lowest = np.inf, self._start  # the best iterate of any descent

    def solve(self) -> Design:
        """Return a design that meets the optimality conditions, or raise."""
        space, saved = self.space, self._checkpoint
        rows = (len(space.structure.loads) + 1) * (len(space.owner) + space.structure.order)
        what = f"sizing {space.size:,} areas on {space.structure.order:,} degrees of freedom"
        require_memory(48.0 * rows * space.size, what, "group the bars")
        require_rigid(space.structure)
        self._x = self._start = self._feasible_start()
        if saved and (x := saved.start if saved.best is None else saved.best) is not None:
            self._x = self._near(x)
        design = self._first_optimum(self._x)
        if not self.run.options.version.classic:
            for revived in revivals(space, design.x):
                self._try(revived)
        return self._best or design

    def _near(self, x: Array, level: Array | None = None) -> Array:
        """Return a point well inside the limits: with more material, or nearer to the start."""
        level = x if level is None else level
        stouter = (factor * x for factor in (1.02, 1.1, 1.5))
        blends = (level + share * (self._start - level) for share in (0.03, 0.1, 0.3))
        return next(filter(self._inside, chain(stouter, blends)), self._start)

    def _try(self, x: Array) -> None:
        """Descend roughly from near a design, and finish the descent if it beats the best optimum."""
        assert self._best is not None
        start = self._near(x, x * self._best.x.sum() / x.sum())
        if start is not self._start:
            with suppress(NumericalError, _Outdone):
                self._descend(start, RESTART_GAP, TRIAL)
                if self._x is not None and self._value < self._best.value:
                    self._local_optimum(self._x, RELEASE_GAP)

    def _first_optimum(self, start: Array) -> Design:
        below, count = SizingProgram.of(self._evaluate, self._width, start, None).modes
        if not below:
            return self._local_optimum(start, FIRST_GAP)
        # Descend roughly with the modes as they come, and with each choice of those below the limit.
        order, choice = self._evaluate.order, choices(self._evaluate(start), below, count)
        self._explore(start, choice[0], following=False)
        for shapes in choice[order.steady :]:  # following steady modes would repeat that descent
            self._explore(start, shapes, following=True)
        order.following = False
        best = None
        for value, x in sorted(self._rough, key=lambda found: found[0]):
            if best is None or value - ROUGH * abs(value) / 10 < best.value:
                with suppress(NumericalError, _Outdone):
                    self._local_optimum(x, RELEASE_GAP)
                    best = self._best
        return best or self._local_optimum(start, FIRST_GAP)

    def _explore(self, start: Array, shapes: Array, following: bool) -> None:
        self._evaluate.order.begin(self._evaluate(start), shapes, following)
        if self._inside(start):
            with suppress(_Outdone):
                with suppress(NumericalError):  # following fails where two shapes merge
                    self._descend(start, FIRST_GAP, ROUGH)
                assert self._x is not None
                self._rough.append((self._value, self._x))

    def salvage(self) -> Design | None:
        """Return the best feasible design so far."""
        points = [self._x, self._lowest[1], *(x for _, x in self._rough)]
        last = [checked_design(self.space, x) for x in points if x is not None and len(x)]
        return min(filter(None, [self._best, *last]), key=lambda design: design.value, default=None)

    def _local_optimum(self, x: Array, gap: float) -> Design:
        """Descend from a feasible design. Keep the outcome, and its multipliers, if it is the best."""
        self._x = x
        before, tol = np.inf, self.run.options.tol
        while True:
            try:
                if (worths := self._descend(self._x, gap, tol)) is not None:
                    break
                self._width *= 2
            except NumericalError:  # begin afresh from there, for as long as that gains anything
                if not self._value < before - 0.01 * tol * abs(self._value):
                    raise
                before = self._value
                # Step back from the boundary: by more material, or else towards the start.
                backs = (self._x + share * (self._start - self._x) for share in (0.03, 0.003))
                self._x = next(filter(self._inside, (1.02 * self._x, *backs)), self._x)
            gap = RESTART_GAP
        design = self._finished(self._x)
        if design is None:
            raise NumericalError("the last iterate fails the final check of the limits")
        if self._best is None or design.value < self._best.value:
            self._best, self.worths = design, worths
        return design

    def _finished(self, x: Array) -> Design | None:
        """Check a design; where material is the objective, with a little to spare if it can have that."""
        space = self.space
        if space.problem.objective in ("min_volume", "min_mass"):
            stouter = np.minimum(x * (1 + SPARE * self.run.options.tol), (x + space.upper) / 2)
            if (design := checked_design(space, stouter)) and max(design.used.values()) < 1:
                return design
        return checked_design(space, x)

    def _feasible_start(self) -> Array:
        """Try equal areas, ever larger; failing that, solve the auxiliary problem."""
        space, problem = self.space, self.space.problem
        largest = min(problem.max_area or np.inf, (problem.volume or np.inf) / space.lengths.sum())
        if largest <= problem.min_area:
            raise InfeasibleError(["volume", "area"])
        areas = problem.min_area * 4.0 ** np.arange(1, 30)
        if largest < np.inf:
            areas = problem.min_area + (largest - problem.min_area) * np.array([0.5, 0.95])
        for area in areas:
            x = area * space.lengths
            if self._inside(x):
                return 2 * x if largest == np.inf and self._inside(2 * x) else x
        return self._auxiliary(areas[0] * space.lengths)

    def _inside(self, x: Array) -> bool:
        return SizingProgram.of(self._evaluate, self._width, x, None).program().point(x) is not None

    def _auxiliary(self, x: Array) -> Array:
        form = SizingProgram.of(self._evaluate, 2 * self._width, x, None)
        start = auxiliary_point(form.program(), x)
        start = replace(start, program=replace(start.program, curvature=form.curvature))
        self.run.stage = "start"
        first = state = central_start(start, start.value)
        try:
            for state in self.run.iterates(first):
                self.run.record(state, -np.inf, len(self.space.owner))
                x, shift = state.point.x[:-1], state.point.value
                if shift < -0.1 * state.complementarity or (
                    shift < 0 and self._stationary(state, 1.0)
                ):
                    return x
                if self._stationary(state, abs(shift)):
                    break
        except NumericalError:
            if state.point.value < 0:
                return state.point.x[:-1]
        worths = form.worths(state)
        names = [name for name, worth in worths.items() if worth > 1e-3 * max(worths.values())]
        raise InfeasibleError(
            names, proved=self.proves and self._stationary(state, abs(state.point.value))
        )

    def _stationary(self, state: Iterate, size: float) -> bool:
        """The objective is flat to second order there, so the gradient may be larger than the gap."""
        tol, residual = self.run.options.tol, state.point.lagrangian_gradient(state.multipliers)
        return (
            state.complementarity <= 0.1 * tol * size
            and np.abs(residual * state.point.x).sum() <= 10 * tol * size
        )

    def _descend(self, x: Array, gap: float, tol: float) -> dict[str, float] | None:
        """Iterate from a feasible design. Return the limits' worths, or None to widen the clusters."""
        space, run, objective = self.space, self.run, self.space.problem.objective
        run.stage = "optimize"
        response, start, size = self._evaluate(x).response, x, None
        if objective == "max_frequency":
            size, start = float(response.modes(1)[0][0]), np.append(x, 1 - min(gap, 0.5))
        elif objective == "min_compliance":
            size, start = float(response.compliances.max()), np.append(x, 1 + min(gap, 0.5))
        form = SizingProgram.of(self._evaluate, self._width, x, size)
        point = form.program().point(start)
        if point is None:
            raise NumericalError("the design is not strictly feasible")
        short = 0
        for state in run.iterates(central_start(point, gap * abs(point.value))):
            self._x, self._value = state.point.x[: space.size], state.point.value
            self._evaluate.order.update(self._evaluate(self._x), form.modes[1])
            bound = best_bound(space, *form.cuts(state)) if self.proves else -np.inf
            run.record(state, bound, len(space.owner))
            self._lowest = min(self._lowest, (self._value, self._x), key=lambda found: found[0])
            if self._checkpoint and self._checkpoint.due:
                self._checkpoint.write(self._lowest[1], None)
            if self.proves and relative_gap(state.point.value, run.bound) <= ENOUGH * tol:
                return form.worths(state)
            if self._width < space.structure.order and any(map(crowded, state.point.slacks)):
                return None
            if not self.proves and self._stationary(
                state, tol * abs(state.point.value) / run.options.tol
            ):
                return form.worths(state)
            if run.options.version.classic and meets_thesis_tests(state.row):
                raise Halt("converged", "the thesis's stopping tests are met; they prove nothing")
            promise = (
                state.complementarity
                + np.abs(state.point.lagrangian_gradient(state.multipliers) * state.point.x).sum()
            )
            rivals = [value for value, _ in self._rough] + (
                [self._best.value] if self._best else []
            )
            if self._value - 2 * promise > min(rivals, default=np.inf):
                raise _Outdone
            short = short + 1 if state.row and state.row.step < SHORT else 0
            jammed = short == JAM and not run.options.version.classic
            if jammed or state.complementarity < 1e-14 * abs(state.point.value):
                break
        raise NumericalError("the steps have become too short to meet the optimality conditions")
