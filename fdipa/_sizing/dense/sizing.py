"""The whole job for sizing problems, where no bar vanishes and limits are evaluated by analysis."""

from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from itertools import chain

import numpy as np

from fdipa._core.phase_one import auxiliary_point
from fdipa._core.program import Iterate
from fdipa._core.steps.centred import central_start
from fdipa._core.termination import (
    Streak,
    dual_residual,
    halt_at_thesis_tests,
    is_exhausted,
    is_short,
    is_stationary,
)
from fdipa._goal.bound import ENOUGH, best_bound, relative_gap
from fdipa._goal.design import Design, checked_design
from fdipa._goal.endings import InfeasibleError
from fdipa._goal.goal import by_cost, nonconvex_limits
from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fdipa._goal.store import Store
from fdipa._sizing.dense.mode_orders import choices
from fdipa._sizing.dense.program import SizingProgram
from fdipa._sizing.dense.responses import Evaluator
from fdipa._sizing.dense.restarts import stouter_starts
from fdipa._sizing.dense.spectra import crowded
from fem.rigidity import require_rigid
from kernels.errors import NumericalError
from kernels.memory import require_memory
from kernels.types import Array

#: How many modes a cluster starts with; it doubles if they all come near the limit.
WIDTH = 4
#: The first Σ⟨Λ, S⟩ of each descent, as a multiple of the objective.
FIRST_GAP = 1.0
#: A descent has jammed after this many steps in a row shorter than this.
JAM, SHORT = 4, 0.03
#: The same as `FIRST_GAP`, after a stall and after a descent that followed modes: these stay near.
RESTART_GAP, RELEASE_GAP = 2e-2, 1e-3
#: The tolerance of a descent that follows modes, and of one that tries stouter bars.
ROUGH, TRIAL = 1e-2, 1e-3
#: The share of the tolerance that is spent on spare material. The last iterate can lie nearer to a
#: limit than the rounding of an analysis of a slender truss, so that another analysis finds it outside.
SPARE = 0.01


class _End(Enum):
    """Why a descent has ended."""

    CONVERGED = auto()
    CROWDED = auto()  # every mode of a cluster is near its limit, so that more may be
    OUTDONE = auto()  # it is settling above the best optimum so far
    JAMMED = auto()


class DenseSizing:
    """One solve. `shadow_prices` says what each limit costs, at the best optimum."""

    def __init__(self, space: Space, run: Run, checkpoint: Store | None) -> None:
        self.space, self.run, self._checkpoint = space, run, checkpoint
        self.proves = not nonconvex_limits(space.goal)
        self.shadow_prices: dict[str, float] = {}
        self._evaluate, self._width = Evaluator(space), WIDTH
        self._last_prices: dict[str, float] = {}  # those of the last descent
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
        require_rigid(space.truss)
        self._x = self._start = self._feasible_start()
        if saved and (x := saved.start if saved.best is None else saved.best) is not None:
            self._x = self._near(x)
        design = self._first_optimum(self._x)
        if not self.run.options.version.classic:
            for start in stouter_starts(space, design.x):
                self._try(start)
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
            with suppress(NumericalError):
                end = self._descend(start, RESTART_GAP, TRIAL)
                ended_well = end in (_End.CONVERGED, _End.CROWDED)
                if ended_well and self._x is not None and self._value < self._best.value:
                    self._local_optimum(self._x, RELEASE_GAP)

    def _first_optimum(self, start: Array) -> Design:
        below, count = SizingProgram.of(self._evaluate, self._width, start, None).modes
        if not below:
            return self._required_optimum(start)
        # Descend roughly with the modes as they come, and with each choice of those below the limit.
        order, choice = self._evaluate.order, choices(self._evaluate(start), below, count)
        self._explore(start, choice[0], following=False)
        for shapes in choice[order.steady :]:  # following steady modes would repeat that descent
            self._explore(start, shapes, following=True)
        order.following = False
        best = None
        for value, x in sorted(self._rough, key=lambda found: found[0]):
            if best is None or value - ROUGH * abs(value) / 10 < best.value:
                with suppress(NumericalError):
                    if self._local_optimum(x, RELEASE_GAP):
                        best = self._best
        return best or self._required_optimum(start)

    def _required_optimum(self, start: Array) -> Design:
        self._rough.clear()  # with no rival, nothing outdoes it
        design = self._local_optimum(start, FIRST_GAP)
        assert design is not None
        return design

    def _explore(self, start: Array, shapes: Array, following: bool) -> None:
        self._evaluate.order.begin(self._evaluate(start), shapes, following)
        if self._inside(start):
            with suppress(NumericalError):  # following fails where two shapes merge
                if self._descend(start, FIRST_GAP, ROUGH) is _End.OUTDONE:
                    return
            assert self._x is not None
            self._rough.append((self._value, self._x))

    def best_so_far(self) -> Design | None:
        """Return the best feasible design so far."""
        points = [self._x, self._lowest[1], *(x for _, x in self._rough)]
        last = [checked_design(self.space, x) for x in points if x is not None and len(x)]
        return min(filter(None, [self._best, *last]), key=lambda design: design.value, default=None)

    def _local_optimum(self, x: Array, gap: float) -> Design | None:
        """Descend from a feasible design, unless it is outdone. Keep the outcome if it is the best."""
        self._x = x
        before, tol = np.inf, self.run.options.tol
        while True:
            try:
                end = self._descend(self._x, gap, tol)
            except NumericalError:
                end = _End.JAMMED
            if end is _End.CONVERGED:
                break
            if end is _End.OUTDONE:
                return None
            if end is _End.CROWDED:
                self._width *= 2
            elif self._value < before - 0.01 * tol * abs(
                self._value
            ):  # begin afresh while that gains
                before = self._value
                # Step back from the boundary: by more material, or else towards the start.
                backs = (self._x + share * (self._start - self._x) for share in (0.03, 0.003))
                self._x = next(filter(self._inside, (1.02 * self._x, *backs)), self._x)
            else:
                raise NumericalError(
                    "the steps have become too short to meet the optimality conditions"
                )
            gap = RESTART_GAP
        design = self._finished(self._x)
        if design is None:
            raise NumericalError("the last iterate fails the final check of the limits")
        if self._best is None or design.value < self._best.value:
            self._best, self.shadow_prices = design, self._last_prices
        return design

    def _finished(self, x: Array) -> Design | None:
        """Check a design; where material is the objective, with a little to spare if it can have that."""
        space = self.space
        if by_cost(space.goal):
            stouter = np.minimum(x * (1 + SPARE * self.run.options.tol), (x + space.upper) / 2)
            if (design := checked_design(space, stouter)) and max(design.used.values()) < 1:
                return design
        return checked_design(space, x)

    def _feasible_start(self) -> Array:
        """Try equal areas, ever larger; failing that, solve the auxiliary problem."""
        space, goal = self.space, self.space.goal
        largest = min(goal.max_area or np.inf, (goal.volume or np.inf) / space.lengths.sum())
        if largest <= goal.min_area:
            raise InfeasibleError(["volume", "area"])
        areas = goal.min_area * 4.0 ** np.arange(1, 30)
        if largest < np.inf:
            areas = goal.min_area + (largest - goal.min_area) * np.array([0.5, 0.95])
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
                self.run.record(state.point.value, state.row, -np.inf, len(self.space.owner))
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
        # The prices of the limits that are broken sum to one.
        names = [name for name, price in form.shadow_prices(state).items() if price > 1e-3]
        raise InfeasibleError(
            names, proved=self.proves and self._stationary(state, abs(state.point.value))
        )

    def _stationary(self, state: Iterate, size: float) -> bool:
        return is_stationary(state, self.run.options.tol * size)

    def _central_start(self, x: Array, gap: float) -> tuple[SizingProgram, Iterate]:
        response, objective, start, size = (
            self._evaluate(x).response,
            self.space.goal.objective,
            x,
            None,
        )
        if objective == "max_frequency":
            size, start = float(response.modes(1)[0][0]), np.append(x, 1 - min(gap, 0.5))
        elif objective == "min_compliance":
            size, start = float(response.compliances.max()), np.append(x, 1 + min(gap, 0.5))
        form = SizingProgram.of(self._evaluate, self._width, x, size)
        point = form.program().point(start)
        if point is None:
            raise NumericalError("the design is not strictly feasible")
        return form, central_start(point, gap * abs(point.value))

    def _record(self, form: SizingProgram, state: Iterate) -> None:
        space = self.space
        self._x, self._value = state.point.x[: space.size], state.point.value
        self._evaluate.order.update(self._evaluate(self._x), form.modes[1])
        bound = best_bound(space, *form.inequalities(state)) if self.proves else -np.inf
        self.run.record(state.point.value, state.row, bound, len(space.owner))
        self._lowest = min(self._lowest, (self._value, self._x), key=lambda found: found[0])
        if self._checkpoint and self._checkpoint.due:
            self._checkpoint.write(self._lowest[1], {})

    def _ending(self, state: Iterate, tol: float, jam: Streak) -> _End | None:
        value, classic = state.point.value, self.run.options.version.classic
        if self.proves and relative_gap(value, self.run.bound) <= ENOUGH * tol:
            return _End.CONVERGED
        if self._width < self.space.structure.order and any(map(crowded, state.point.slacks)):
            return _End.CROWDED
        if not self.proves and is_stationary(state, tol * abs(value)):
            return _End.CONVERGED
        if classic:
            halt_at_thesis_tests(state.row)
        rivals = [rough for rough, _ in self._rough] + ([self._best.value] if self._best else [])
        if value - 2 * (state.complementarity + dual_residual(state)) > min(rivals, default=np.inf):
            return _End.OUTDONE
        jammed = jam.after(is_short(state.row, SHORT)) and not classic
        return _End.JAMMED if jammed or is_exhausted(state.complementarity, value, 1e-14) else None

    def _descend(self, x: Array, gap: float, tol: float) -> _End:
        """Iterate from a feasible design."""
        self.run.stage = "optimize"
        form, start = self._central_start(x, gap)
        iterates, jam, end = self.run.iterates(start), Streak(JAM), None
        while end is None:
            self._record(form, state := next(iterates))
            end = self._ending(state, tol, jam)
        self._last_prices = form.shadow_prices(state)
        return end
