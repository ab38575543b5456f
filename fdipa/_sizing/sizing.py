"""The whole job of sizing: descents from a few starts, and the best checked design."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from fdipa._core.program import Row
from fdipa._core.termination import Streak
from fdipa._goal.conditions.spectra import Spectrum
from fdipa._goal.design import Design
from fdipa._goal.endings import InfeasibleError
from fdipa._goal.limits.area import MAX_AREA, MIN_AREA
from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fdipa._goal.store import Store
from fdipa._sizing.criteria import first_iterate, resized
from fdipa._sizing.descent import Iterate, centred, descend
from fdipa._sizing.program import Point, Program
from fdipa._sizing.solvers.choice import solver_for
from fdipa._sizing.solvers.solver import Solver
from fdipa._sizing.starts import first_point, other_starts, repaired
from fdipa._sizing.variables import Joints, Trial
from fem.domains.zones import Zones
from kernels.caching import cached_property
from kernels.errors import NumericalError
from kernels.types import Array

#: The limits are kept by this share of the tolerance, and the complementarity falls to that share.
MARGIN, LEAST_GAP = 0.02, 0.05
#: An optimum that breaks its limits by less than this share of the tolerance is thickened until it holds.
REPAIRABLE = 0.1
#: A descent gives up after this many iterations without a better design or a smaller error.
PATIENCE = 40
#: The first complementarity as a share of the objective: from scratch, and from a given design.
FIRST_GAP, NEAR_GAP = 1.0, 0.1
#: Other starts are tried while iterations × (members + 100) × (clusters of modes + 1) is below this, and
#: until so many in a row have brought nothing. Both double where joints move. They are four times as large
#: under a limit on a higher mode, where each choice of the modes below it has an optimum of its own.
WORK, IDLE_STARTS = 1.8e4, 3
#: Another optimum is followed to its end if it may gain this share.
DISTINCT = 1e-3
#: While no descent has converged, at least so many are tried. With `MANY` variables each takes minutes,
#: so then a design that keeps the limits is enough.
ATTEMPTS = 3
#: From this many variables n, optimality criteria go first: that many times √n steps, of which so many
#: count as one iteration. Newton's method takes over at this share of the objective.
MANY, CHEAP_STEPS, BATCH, HANDOVER_GAP = 8000, 1.5, 10, 0.03
#: Under more load vectors than this, bars have no roles to change, and the way is short.
FEW_LOADS = 8


def program_of(space: Space, run: Run, joints: Joints | None = None) -> Program:
    truss, goal = space.truss, space.goal
    joints = joints or Joints.of(truss.nodes, goal.shape)
    if goal.keep_out and len(joints.start):
        joints = joints.clear_of(Zones.of(goal.keep_out, truss.dim), truss.bars)
    return Program(space, joints, MARGIN * run.options.tol)


def shadow_prices_of(point: Point, prices: list[Array], walls: Array) -> dict[str, float]:
    """Return, for each limit, the fall of the minimized quantity for each unit of relative relaxation."""
    program = point.program
    is_area = np.arange(program.size) < np.sum(program.free < program.space.size)
    bounded = np.isfinite(program.upper)
    below, above = walls[: program.size], walls[program.size :][: bounded.sum()]
    found = {MIN_AREA: (below * program.lower) @ is_area}
    found[MAX_AREA] = (above * program.upper[bounded]) @ is_area[bounded]
    for condition, price in zip(point.conditions, prices, strict=True):
        worth = condition.power * np.sum(price * condition.unit(point.response))
        found[condition.name] = found.get(condition.name, 0.0) + worth
    scale = abs(point.minimized) / point.attained
    return {name: float(scale * price) for name, price in found.items() if name}


def _shadow_prices(iterate: Iterate) -> dict[str, float]:
    *limits, walls = (barrier.own_prices for barrier in iterate.barriers)
    return shadow_prices_of(iterate.point, limits, walls)


def _promise(point: Point) -> float:
    """Return about what a design would attain once it is repaired."""
    return point.attained * (1 + max(point.overuse, 0.0))


class Sizing:
    """One solve. Given a `start`, it stays near that if it can.

    One that is not `loud` is a step of another search: it makes one descent, and records nothing.
    """

    def __init__(
        self,
        program: Program,
        run: Run,
        checkpoint: Store | None = None,
        start: Trial | None = None,
        loud: bool = True,
    ) -> None:
        self.program, self.run, self._checkpoint = program, run, checkpoint
        self._start, self._loud = start, loud
        self.shadow_prices: dict[str, float] = {}
        self.optimum: Point | None = None
        self._design: Design | None = None  # that of the optimum
        self._feasible: Point | None = None  # the best iterate that kept the limits
        self._nearly: Point | None = None  # the one that promises most
        self._last: Iterate | None = None
        self._iterations = self._starts = self._best_start = 0

    @cached_property
    def _solver(self) -> Solver:
        return solver_for(self.program, self.run.clock)

    def solve(self) -> Design:
        """Return a design that meets the optimality conditions, or raise."""
        program, saved = self.program, self._checkpoint
        start = self._start
        if saved and saved.start is not None:
            volumes = saved.start if saved.best is None else saved.best
            start = Trial(volumes / program.space.lengths, np.zeros(0))
        plain = Trial(3 * program.least[: program.space.size], program.joints.start)
        reason = self._try(start or plain, start is None, self._loud)
        others = other_starts(program, self._nearly.trial if self._nearly else plain)
        while self._wants_other_start():
            self._try(next(others), is_plain=False, loud=False)
        if self._design is not None:
            return self._design
        if self.best_so_far() is None:
            raise InfeasibleError(self._conflicting(), proved=False)
        raise NumericalError(reason)

    def _wants_other_start(self) -> bool:
        program = self.program
        if not self._loud:
            return False
        has_higher_mode = max(program.goal.min_frequency, default=1) > 1
        effort = (4 if has_higher_mode else 1) * (2 if program.is_joint.any() else 1)
        clusters = sum(isinstance(condition, Spectrum) for condition in program.conditions)
        cost = (len(program.space.owner) + 100) * (1 + clusters)
        iterations = (self._iterations / self._starts + 1) * (self._starts + 1)  # with one more
        can_work = iterations * cost < effort * WORK
        if self._design is None:
            is_content = program.size >= MANY and self.best_point() is not None
            return not is_content and (self._starts < ATTEMPTS or can_work)
        if self._start or not program.size:
            return False
        is_idle = self._starts - self._best_start >= effort * IDLE_STARTS
        return (can_work and not is_idle) or (has_higher_mode and self._starts < 2)

    def _try(self, trial: Trial, is_plain: bool, loud: bool) -> str:
        """Descend from near a design. Return why that failed, if it did."""
        self._starts += 1
        try:
            with self.run.clock.phase("setup"):
                point = first_point(self.program, trial, is_plain)
            self._note(point)
            if not self.program.size:
                self._keep(point, {})
            elif is_plain and self._is_large:
                self._descend(self._approached(point), loud)
            else:
                gap = FIRST_GAP if is_plain else NEAR_GAP
                self._descend(centred(point, gap * point.value), loud)
        except (NumericalError, np.linalg.LinAlgError) as error:
            return str(error)
        return ""

    @property
    def _is_large(self) -> bool:
        program = self.program
        has_few_loads = len(program.space.structure.loading.mix) <= FEW_LOADS
        is_large = program.size >= MANY and has_few_loads
        return bool(program.cost) and is_large and not program.is_joint.any()

    def _approached(self, point: Point) -> Iterate:
        """Go most of the way by optimality criteria, and return the first iterate of Newton's method."""
        run, batches = self.run, 1 + int(CHEAP_STEPS * np.sqrt(self.program.size) / BATCH)
        steps = resized(point, batches * BATCH)
        for _ in range(batches):
            run.check()
            before = point.x
            with run.clock.phase("criteria"):
                for step in islice(steps, BATCH):
                    point, prices = step
                    self._note(point)
                    run.clock.check()
            moved = float(np.linalg.norm(point.x - before))
            self._record(point.value, Row(moved, 0.0, 0.0, max(point.overuse, 0.0), 1.0, BATCH))
        return first_iterate(point, prices, HANDOVER_GAP * point.value)

    def _iterates(self, first: Iterate, loud: bool) -> Iterator[Iterate]:
        """Yield the loop's iterates, for as long as they make headway."""
        run, tol, idle = self.run, self.run.options.tol, Streak(PATIENCE)
        lowest, run.round = np.full(2, np.inf), run.round + loud
        run.check()
        for iterate, row in descend(first, self._solver, LEAST_GAP * tol, run.clock):
            self._last, self._iterations = iterate, self._iterations + 1
            self._note(iterate.point)
            if loud:
                run.sparse, run.largest = True, (self._solver.order, self._solver.backend)
                self._record(iterate.point.minimized, row)
            yield iterate
            marks = np.array([iterate.error, _promise(iterate.point)])
            if idle.after(bool((marks > lowest * [0.9, 1 - tol]).all())):
                raise NumericalError(f"{PATIENCE} iterations have made no headway")
            lowest = lowest if idle.count else np.minimum(lowest, marks)
            run.check()

    def _descend(self, first: Iterate, loud: bool) -> None:
        """Iterate to a local optimum, or until it is plain that this one will not be the best."""
        tol = self.run.options.tol
        for iterate in self._iterates(first, loud):
            point = iterate.point
            least = point.value - 2 * (iterate.complementarity + iterate.dual)
            if self.optimum and least > (1 - DISTINCT) * self.optimum.attained:
                return
            if not (iterate.error <= tol and point.overuse <= REPAIRABLE * tol):
                continue
            mended = point if point.overuse <= 0 else repaired(point)
            is_cheap = mended is not None and mended.attained <= point.attained * (1 + tol / 3)
            if mended and is_cheap and self._keep(mended, _shadow_prices(iterate)):
                return

    def _record(self, value: float, row: Row | None) -> None:
        self.run.record(value, row, -np.inf, len(self.program.space.owner))

    def _note(self, point: Point) -> None:
        """Remember a design if it is the best so far."""
        if point.overuse <= 0 and (not self._feasible or point.attained < self._feasible.attained):
            self._feasible = point
        if self._nearly is None or _promise(point) < _promise(self._nearly):
            self._nearly = point
            if self._checkpoint and self._checkpoint.due:
                self._checkpoint.write(point.trial.areas * self.program.space.lengths, {})

    def _keep(self, point: Point, shadow_prices: dict[str, float]) -> bool:
        """Keep a local optimum if it is the best. Tell whether it passes the check."""
        if self.optimum and point.attained >= self.optimum.attained:
            return True
        if (design := self.program.checked(point.trial)) is None:
            return False
        self.optimum, self._design, self.shadow_prices = point, design, shadow_prices
        self._best_start = self._starts
        if self._starts > 1:
            self.run.round += 1
            self.run.note(design.value, len(self.program.space.owner))
        return True

    def _conflicting(self) -> list[str]:
        """Name the limits whose prices have grown."""
        if self._last is None:
            return [condition.name for condition in self.program.conditions if condition.name]
        prices = _shadow_prices(self._last)
        return [name for name, price in prices.items() if price > 1e-3 * max(prices.values())]

    @property
    def last_trial(self) -> Trial:
        """The best design so far, whether or not it keeps the limits."""
        point, program = self.optimum or self._nearly, self.program
        if point is None:
            return Trial(program.most[: program.space.size], program.joints.start, program.rows)
        return point.trial

    def best_point(self) -> Point | None:
        """Return the best design so far that keeps the limits, before its check."""
        points = [self._feasible, self._nearly and repaired(self._nearly)]
        return min(filter(None, points), key=lambda point: point.attained, default=None)

    def best_so_far(self) -> Design | None:
        point = self.best_point()
        designs = [self._design, self.program.checked(point.trial) if point else None]
        return min(filter(None, designs), key=lambda design: design.value, default=None)
