"""Iterating on a convex or quasi-convex goal, with a proven bound beside every iterate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fdipa._core.program import Iterate
from fdipa._core.termination import Streak, halt_at_thesis_tests, is_exhausted, is_short
from fdipa._goal.bound import ENOUGH, DualInequality, best_bound, lower_bound, relative_gap
from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fdipa._layout.adding import Membership, pays
from fdipa._layout.formulation import Formulation
from fdipa._layout.starts import WORTHLESS, WarmStart, carry, cold_start, warm_start
from kernels.errors import NumericalError
from kernels.types import Array

#: Rounding takes over when the complementarity is this small a share of the objective.
FLOOR = 1e-12
#: Give up after this many iterations in a row that each close less than this share of the gap.
PATIENCE, HEADWAY = 15, 1e-3
#: Below this relative complementarity the bound is worth the search of `best_bound`.
TILT_FROM = 1e-3
#: A polish is not worth running if its warm start costs this many times the gap.
TOO_FAR = 100.0
#: The excess gets a higher price when the multipliers leave less than this share of it.
THIN_MARGIN = 0.4
#: A step shorter than this is a sign of jamming.
SHORT = 0.02
#: The bound lags if the gap is this many times the complementarity.
LAG = 30.0
#: The share of the tolerance by which the free spring raises λ.
MARGIN = 0.2

Round = tuple[Formulation, Iterate]


@dataclass(frozen=True)
class Bounded:
    """An iterate, its inequality, and the best lower bound on the minimized quantity so far."""

    form: Formulation
    state: Iterate
    inequality: DualInequality
    bound: float

    @property
    def value(self) -> float:
        return self.state.point.value

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound)

    @property
    def left(self) -> float:
        """The complementarity, as a share of the objective."""
        return self.state.complementarity / abs(self.value) if self.value else np.inf

    def closed(self, tol: float) -> bool:
        """Tell whether the bound is near enough, so that only cleaning remains."""
        return abs(self.gap) <= ENOUGH * tol

    @property
    def x(self) -> Array:
        return self.form.model.embed(self.state.point.x)

    @property
    def underpriced(self) -> bool:
        """Whether the iteration is settling at a point that relies on a penalty."""
        return self.form.penalty(self.state.point.x) > 10 * self.state.complementarity


def _bounded(form: Formulation, state: Iterate, bound: float) -> Bounded:
    space, (limits, objective) = form.model.space, form.inequalities(state)
    near = state.complementarity < TILT_FROM * abs(state.point.value)
    found = best_bound(space, limits, objective) if near else lower_bound(space, limits + objective)
    return Bounded(form, state, limits + objective, max(bound, found))


def _made_headway(value: float, bound: float, current: Bounded) -> bool:
    gain = value - current.value + (current.bound - bound if np.isfinite(bound) else 0.0)
    return gain > HEADWAY * min(abs(current.value - current.bound), abs(current.value))


def _round(form: Formulation, start: Iterate, bound: float, run: Run) -> Iterator[Bounded]:
    value, idle = start.point.value, Streak(PATIENCE + 1)
    for state in run.iterates(start):
        with run.clock.phase("bound"):
            current = _bounded(form, state, bound)
        run.record(state, current.bound, len(form.model.structure.bars))
        yield current
        if run.options.version.classic:
            if run.stage == "optimize":
                halt_at_thesis_tests(state.row)
        elif idle.after(not _made_headway(value, bound, current)):
            raise NumericalError(_stall(current, f"{PATIENCE} iterations have made no headway"))
        elif is_exhausted(state.complementarity, current.value, FLOOR):
            raise NumericalError(_stall(current, "the complementarity is down to rounding"))
        value, bound = current.value, current.bound


def _stall(current: Bounded, event: str) -> str:
    """Say what keeps the gap open."""
    if not np.isfinite(current.bound):
        return f"{event}, and the multipliers give no bound"
    if current.gap > LAG * current.left:
        return f"{event}; the design has settled, but the bound has not: some bar still seems worth more"
    if is_short(current.state.row, SHORT) and current.left > 1e3 * FLOOR:
        return f"{event}; the steps are jammed against a limit"
    return f"{event}; the tolerance is too fine for this truss"


def _needs_floor(current: Bounded, run: Run) -> bool:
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


def _with_floor(current: Bounded, tol: float) -> Round:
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
        adding = run.stage != "polish" and pays(space, run.options)
        self._membership = Membership(space, first) if adding else None

    def after(self, current: Bounded) -> Round | None:
        # More bars, or a floor, could only narrow a closed gap, and would unsettle the design.
        closed = self._run.stage == "optimize" and current.closed(self._run.options.tol)
        return (
            (None if closed else self._members_change(current))
            or self._excess_is_cheap(current)
            or self._penalty_stays(current)
            or (None if closed else self._bound_lags(current))
        )

    def _members_change(self, current: Bounded) -> Round | None:
        if self._membership is None:
            return None
        with self._run.clock.phase("member adding"):
            warm = self._membership.revise(
                current.form, current.state, current.inequality, self._run.options.tol
            )
            return warm_start(self._space, warm) if warm else None

    def _excess_is_cheap(self, current: Bounded) -> Round | None:
        form = current.form
        if form.excess is None or form.excess_margin(current.state) >= THIN_MARGIN:
            return None
        return warm_start(self._space, carry(form, current.state))  # which prices it afresh

    def _penalty_stays(self, current: Bounded) -> Round | None:
        if not current.underpriced:
            return None
        if self._run.stage == "polish" or self._markup > 1e6:
            raise NumericalError("the design relies on a penalty at any price")
        self._markup *= 100
        return cold_start(self._space.restricted(self._x > 0), self._x, self._markup)

    def _bound_lags(self, current: Bounded) -> Round | None:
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
