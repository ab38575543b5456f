"""Iterating on a convex or quasi-convex goal, with a proven bound beside every iterate."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdipa._core.program import Iterate
from fdipa._core.termination import halt_at_thesis_tests
from fdipa._goal.bound import DualInequality, best_bound, lower_bound
from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fdipa._layout.bounded import LAG, TILT_FROM, Bounded, Headway
from fdipa._layout.candidates import pays
from fdipa._layout.dense.adding import Membership
from fdipa._layout.dense.formulation import Formulation
from fdipa._layout.dense.starts import WORTHLESS, WarmStart, carry, cold_start, warm_start
from kernels.errors import NumericalError
from kernels.types import Array

#: A polish is not worth running if its warm start costs this many times the gap.
TOO_FAR = 100.0
#: The excess gets a higher price when the multipliers leave less than this share of it.
THIN_MARGIN = 0.4
#: A solve resumes with at least this relative complementarity.
RESUME_GAP = 1e-3
#: The share of the tolerance by which the free spring raises λ.
MARGIN = 0.2

Round = tuple[Formulation, Iterate]


@dataclass(frozen=True)
class DenseIterate(Bounded):
    form: Formulation
    state: Iterate
    inequality: DualInequality

    @property
    def underpriced(self) -> bool:
        """Whether the iteration is settling at a point that relies on a penalty."""
        return self.form.penalty(self.state.point.x) > 10 * self.state.complementarity

    def shadow_prices(self) -> dict[str, float]:
        return self.form.shadow_prices(self.state)

    def saved(self) -> dict[str, Any]:
        return carry(self.form, self.state).saved()

    def continued(
        self, small: Space, keep: Array, x: Array, damage: float, run: Run
    ) -> Iterator[Bounded]:
        structure, warm = self.space.structure, carry(self.form, self.state)
        rows, multipliers = structure.dofs[small.structure.free], []
        for multiplier in warm.multipliers:
            at = np.append(rows, np.arange(structure.order, len(multiplier)))
            multipliers.append(multiplier[np.ix_(at, at)])
        warm = replace(
            warm,
            gap=max(warm.gap, min(damage, 1.0) * abs(self.value)),
            x=x,
            reduced_costs=warm.reduced_costs[keep],
        )
        return descend(
            small, replace(warm, multipliers=multipliers, spring_price=0.0, floor=0.0), run
        )


def _bounded(form: Formulation, state: Iterate, bound: float) -> DenseIterate:
    model, value, (limits, objective) = form.model, state.point.value, form.inequalities(state)
    space, left = model.space, state.complementarity / abs(value) if value else np.inf
    both = limits + objective
    found = best_bound(space, limits, objective) if left < TILT_FROM else lower_bound(space, both)
    design = model.variables, state.point.x[: model.size]
    return DenseIterate(
        space, *design, value, max(bound, found), left, state.row, form, state, both
    )


def _round(form: Formulation, start: Iterate, bound: float, run: Run) -> Iterator[DenseIterate]:
    headway = Headway(start.point.value, bound)
    for state in run.iterates(start):
        with run.clock.phase("bound"):
            current = _bounded(form, state, bound)
        run.record(current.value, state.row, bound := current.bound, len(form.model.structure.bars))
        yield current
        if not run.options.version.classic:
            headway.check(current)
        elif run.stage == "optimize":
            halt_at_thesis_tests(state.row)


def _needs_floor(current: DenseIterate, run: Run) -> bool:
    """Tell whether the bound lags far behind an iteration that has all but converged.

    Where the volume is worth nothing at the optimum, the bound is 0/0 on bars that do not vibrate.
    A free spring, of which the bound knows nothing, gives it a margin that settles those bars.
    """
    form, left = current.form, current.left
    by_frequency = form.model.space.goal.objective == "max_frequency"
    eligible = by_frequency and form.spring is not None and not form.floor and run.stage != "polish"
    worthless = form.volume_price(current.state) * current.x.sum() < WORTHLESS * abs(current.value)
    return (
        eligible
        and left < (10 if worthless else 0.003) * run.options.tol
        and current.gap > LAG * left
    )


def _with_floor(current: DenseIterate, tol: float) -> Round:
    multipliers = current.state.multipliers
    floor = (
        MARGIN
        * tol
        * abs(current.value)
        / np.trace(current.state.multiplier[current.form.objective_block])
    )
    form = Formulation(current.form.model, current.form.prices, floor)
    point = form.program.point(current.state.point.x)
    assert point is not None, "a stiffer spring cannot make a point infeasible"
    return form, Iterate(point, multipliers)


def _first_round(space: Space, start: Array | WarmStart, run: Run) -> Round:
    if not isinstance(start, WarmStart):
        # The classic rule solves the problem as the thesis states it, without the spring.
        return cold_start(
            space.restricted(start > 0), start, None if run.options.version.classic else 1.0
        )
    form, state = warm_start(space, start)
    near = max(start.gap, run.options.tol * abs(state.point.value))
    if run.stage == "polish" and form.penalty(state.point.x) > TOO_FAR * near:
        raise NumericalError("bars that are needed are missing")
    return form, state


class _Rounds:
    """Each method names one reason to end a round, and returns the start of the next, or None."""

    def __init__(self, space: Space, start: Array | WarmStart, first: Array, run: Run) -> None:
        self._space, self._run, self._markup = space, run, 1.0
        self._x = start.x if isinstance(start, WarmStart) else start
        adding = run.stage != "polish" and pays(space, run)
        self._membership = Membership(space, first) if adding else None

    def after(self, current: DenseIterate) -> Round | None:
        # More bars, or a floor, could only narrow a closed gap, and would unsettle the design.
        closed = self._run.stage == "optimize" and current.closed(self._run.options.tol)
        return (
            (None if closed else self._members_change(current))
            or self._excess_is_cheap(current)
            or self._penalty_stays(current)
            or (None if closed else self._bound_lags(current))
        )

    def _members_change(self, current: DenseIterate) -> Round | None:
        if self._membership is None:
            return None
        with self._run.clock.phase("member adding"):
            warm = self._membership.revise(
                current.form, current.state, current.inequality, self._run.options.tol
            )
            return warm_start(self._space, warm) if warm else None

    def _excess_is_cheap(self, current: DenseIterate) -> Round | None:
        form = current.form
        if form.excess is None or form.excess_margin(current.state) >= THIN_MARGIN:
            return None
        return warm_start(self._space, carry(form, current.state))  # which prices it afresh

    def _penalty_stays(self, current: DenseIterate) -> Round | None:
        if not current.underpriced:
            return None
        if self._run.stage == "polish" or self._markup > 1e6:
            raise NumericalError("the design relies on a penalty at any price")
        self._markup *= 100
        return cold_start(self._space.restricted(self._x > 0), self._x, self._markup)

    def _bound_lags(self, current: DenseIterate) -> Round | None:
        return (
            _with_floor(current, self._run.options.tol)
            if _needs_floor(current, self._run)
            else None
        )


def descend(space: Space, start: Array | WarmStart, run: Run) -> Iterator[Bounded]:
    """Yield iterates for as long as the caller wants them, or until `NumericalError`.

    The first model holds the variables that are positive in `start`.
    """
    with run.clock.phase("setup"):
        form, state = _first_round(space, start, run)
    rounds, bound = _Rounds(space, start, form.model.embed(state.point.x) > 0, run), -np.inf
    while True:
        for current in _round(form, state, bound, run):
            yield current
            bound = current.bound
            if following := rounds.after(current):
                form, state = following
                break


def resumed(space: Space, start: Array, saved: Mapping[str, Any], run: Run) -> Iterator[Bounded]:
    """Go on from a checkpoint of this method; yield nothing for one of another."""
    if "blocks" in saved and not run.options.version.classic:
        warm = WarmStart.restored(saved)
        # A warm start moves the iterate a little, and μ must be large enough to bring it back.
        size = abs(warm.level) or float(space.cost @ np.maximum(warm.x, 0.0))
        yield from descend(space, replace(warm, gap=max(warm.gap, RESUME_GAP * size)), run)
