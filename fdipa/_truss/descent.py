"""Iterating on a convex or quasi-convex problem, with a proven bound beside every iterate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fdipa._core.classic import meets_thesis_tests
from fdipa._core.driver import Halt
from fdipa._core.program import Iterate
from fdipa._truss.adding import Membership, pays
from fdipa._truss.bound import ENOUGH, Cut, best_bound, lower_bound, relative_gap
from fdipa._truss.formulation import Formulation
from fdipa._truss.run import Run
from fdipa._truss.space import Space
from fdipa._truss.starts import WORTHLESS, Warm, carry, cold_start, warm_start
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


@dataclass(frozen=True)
class Stand:
    """An iterate, its cut, and the best lower bound on the minimized quantity so far."""

    form: Formulation
    state: Iterate
    cut: Cut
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


def _round(form: Formulation, start: Iterate, bound: float, run: Run) -> Iterator[Stand]:
    space, idle, value = form.model.space, 0, start.point.value
    for state in run.iterates(start):
        with run.clock.phase("bound"):
            limits, objective = form.cuts(state)
            near = state.complementarity < TILT_FROM * abs(state.point.value)
            found = (
                best_bound(space, limits, objective)
                if near
                else lower_bound(space, limits + objective)
            )
            stand = Stand(form, state, limits + objective, max(bound, found))
        run.record(state, stand.bound, len(form.model.structure.bars))
        yield stand
        if run.options.version.classic:
            if run.stage == "optimize" and meets_thesis_tests(state.row):
                raise Halt("converged", "the thesis's stopping tests are met; they prove nothing")
            bound = stand.bound
            continue
        gain = value - stand.value + (stand.bound - bound if np.isfinite(bound) else 0.0)
        value, bound = stand.value, stand.bound
        idle = 0 if gain > HEADWAY * min(abs(value - bound), abs(value)) else idle + 1
        if idle > PATIENCE:
            raise NumericalError(_stall(stand, f"{PATIENCE} iterations have made no headway"))
        if state.complementarity < FLOOR * abs(value):
            raise NumericalError(
                _stall(stand, "the complementarity has reached the precision of arithmetic")
            )


def _stall(stand: Stand, event: str) -> str:
    """Say what keeps the gap open."""
    if not np.isfinite(stand.bound):
        return f"{event}, and the multipliers give no bound"
    if stand.gap > LAG * stand.left:
        return f"{event}; the design has settled, but the bound has not: some bar still seems worth more"
    if stand.state.row and stand.state.row.step < SHORT and stand.left > 1e3 * FLOOR:
        return f"{event}; the steps are jammed against a limit"
    return f"{event}; the tolerance is too fine for this truss"


def _needs_floor(stand: Stand, run: Run) -> bool:
    """Tell whether the bound lags far behind an iteration that has all but converged.

    Where the volume is worth nothing at the optimum, the bound is 0/0 on bars that do not vibrate.
    A free spring, of which the cut knows nothing, gives the cut a margin that settles those bars.
    """
    form, left = stand.form, stand.left
    by_frequency = form.model.space.problem.objective == "max_frequency"
    eligible = by_frequency and form.spring is not None and not form.floor and run.stage != "polish"
    worthless = form.volume_price(stand.state) * stand.x.sum() < WORTHLESS * abs(stand.value)
    return (
        eligible
        and left < (10 if worthless else 0.003) * run.options.tol
        and stand.gap > LAG * left
    )


def _with_floor(stand: Stand, tol: float) -> tuple[Formulation, Iterate]:
    multipliers = stand.state.multipliers
    floor = MARGIN * tol * abs(stand.value) / np.trace(multipliers[-1])
    form = Formulation(stand.form.model, stand.form.prices, floor)
    point = form.program.point(stand.state.point.x)
    assert point is not None, "a stiffer spring cannot make a point infeasible"
    return form, Iterate(point, multipliers)


def _first_round(space: Space, start: Array | Warm, run: Run) -> tuple[Formulation, Iterate]:
    if not isinstance(start, Warm):
        # The classic rule solves the problem as the thesis states it, without the spring.
        return cold_start(
            space.restricted(start > 0), start, None if run.options.version.classic else 1.0
        )
    form, state = warm_start(space, start)
    near = max(start.gap, run.options.tol * abs(state.point.value))
    if run.stage == "polish" and form.penalty(state.point.x) > TOO_FAR * near:
        raise NumericalError("bars that are needed are missing")
    return form, state


def descend(space: Space, start: Array | Warm, run: Run) -> Iterator[Stand]:
    """Yield iterates for as long as the caller wants them, or until `NumericalError`.

    The first model holds the variables that are positive in `start`.
    """
    markup, bound, tol = 1.0, -np.inf, run.options.tol
    with run.clock.phase("setup"):
        form, state = _first_round(space, start, run)
    adding = run.stage != "polish" and pays(space, run.options)
    membership = Membership(space, form.model.embed(state.point.x) > 0) if adding else None
    while True:
        for stand in _round(form, state, bound, run):
            yield stand
            bound = stand.bound
            # More bars, or a floor, could only narrow a closed gap, and would unsettle the design.
            closed = run.stage == "optimize" and stand.closed(tol)
            with run.clock.phase("member adding"):
                if (
                    membership
                    and not closed
                    and (warm := membership.revise(form, stand.state, stand.cut, tol))
                ):
                    form, state = warm_start(space, warm)
                    break
            if form.excess is not None and form.excess_margin(stand.state) < THIN_MARGIN:
                form, state = warm_start(space, carry(form, stand.state))  # which prices it afresh
                break
            if stand.underpriced:
                if run.stage == "polish" or markup > 1e6:
                    raise NumericalError("the design relies on a penalty at any price")
                markup *= 100
                x = start.x if isinstance(start, Warm) else start
                form, state = cold_start(space.restricted(x > 0), x, markup)
                break
            if not closed and _needs_floor(stand, run):
                form, state = _with_floor(stand, tol)
                break
