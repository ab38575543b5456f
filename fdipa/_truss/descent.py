"""Iterating on a convex or quasi-convex problem, with a proven bound beside every iterate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fdipa._core.classic import meets_thesis_tests
from fdipa._core.driver import Halt
from fdipa._core.program import Iterate, StalledError
from fdipa._truss.bound import Cut, lower_bound, relative_gap
from fdipa._truss.formulation import Formulation
from fdipa._truss.run import Run
from fdipa._truss.space import Space
from fdipa._truss.starts import Warm, cold_start, warm_start
from kernels.types import Array

#: Rounding takes over when the complementarity is this small a share of the objective.
FLOOR = 1e-12
#: Give up after this many iterations in a row that each close less than this share of the gap.
PATIENCE, HEADWAY = 15, 1e-3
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
            cut = form.cut(state)
            stand = Stand(form, state, cut, max(bound, lower_bound(space, cut)))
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
        if idle > PATIENCE or state.complementarity < FLOOR * abs(value):
            raise StalledError("rounding errors keep the gap from closing further")


def _needs_floor(stand: Stand, run: Run) -> bool:
    """Tell whether the bound lags far behind an iteration that has all but converged.

    Where the volume is worth nothing at the optimum, the bound is 0/0 on bars that do not vibrate.
    A free spring, of which the cut knows nothing, gives the cut a margin that settles those bars.
    """
    form, left = stand.form, stand.state.complementarity / abs(stand.value)
    by_frequency = form.model.space.problem.objective == "max_frequency"
    eligible = by_frequency and form.spring is not None and not form.floor and run.stage != "polish"
    return eligible and left < 10 * run.options.tol and stand.gap > LAG * left


def _with_floor(stand: Stand, tol: float) -> tuple[Formulation, Iterate]:
    multipliers = stand.state.multipliers
    floor = MARGIN * tol * abs(stand.value) / np.trace(multipliers[-1])
    form = Formulation(stand.form.model, stand.form.prices, floor)
    point = form.program.point(stand.state.point.x)
    assert point is not None, "a stiffer spring cannot make a point infeasible"
    return form, Iterate(point, multipliers)


def descend(space: Space, start: Array | Warm, run: Run) -> Iterator[Stand]:
    """Yield iterates for as long as the caller wants them, or until `StalledError`.

    The model holds the variables that are positive in `start`.
    """
    markup, bound = 1.0, -np.inf
    with run.clock.phase("setup"):
        if isinstance(start, Warm):
            form, state = warm_start(space.restricted(start.x > 0), start)
        else:
            # The classic rule solves the problem as the thesis states it, without the spring.
            plain = run.options.version.classic
            form, state = cold_start(space.restricted(start > 0), start, None if plain else markup)
    while True:
        for stand in _round(form, state, bound, run):
            yield stand
            bound = stand.bound
            if stand.underpriced:
                if isinstance(start, Warm) or markup > 1e6:
                    raise StalledError("the design relies on a penalty at any price")
                markup *= 100
                form, state = cold_start(space.restricted(start > 0), start, markup)
                break
            if _needs_floor(stand, run):
                form, state = _with_floor(stand, run.options.tol)
                break
