"""From an interior point, where no bar is quite gone, to a design with only the bars that it needs.

Ever fewer of the thinnest bars are cut, until the rest can be polished to within the tolerance.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from fdipa._core.termination import Streak, is_short
from fdipa._goal.bound import relative_gap
from fdipa._goal.design import Design, checked_design, embedded
from fdipa._goal.goal import by_cost
from fdipa._goal.run import Run
from fdipa._goal.space import narrowed
from fdipa._layout.bounded import SHORT, Bounded
from fdipa._layout.sparse.analysis import damage, displacements, least_eigenvalue, within_volume
from fdipa._layout.sparse.model import Model
from fdipa._layout.trimming import least_volumes, stiffened, thickest, trimmed
from fdipa._layout.vertex import is_linear, linear_designs
from kernels.errors import NumericalError
from kernels.types import Array

#: The shares of the volume that the cuts remove, as multiples of the tolerance, and at the most.
SHARES, LARGEST_SHARE = (100.0, 10.0, 1.0), 0.05
#: The last cuts remove only the bars below these multiples of μ, which the barrier alone holds up.
LAST_CUTS = (10.0, 1.0)
#: Above this many bars a polish is costly. It is then tried only on a cut that costs at most this
#: multiple of the tolerance.
MANY_BARS, MOST_DAMAGE = 1000, 10.0
#: A large linear program goes on to this complementarity. Before, the simplex method is very slow.
SHARP = 3e-5
#: A polish has jammed after this many short steps in a row, and has settled at this share of the tolerance.
JAM, SETTLED = 5, 0.003


def _barrier(current: Bounded) -> float:
    """Return the area at which the barrier holds a worthless bar."""
    length = current.space.lengths[current.variables].sum()
    return float(min(current.left, 1.0) * current.values.sum() / length)


def _least_areas(current: Bounded, tol: float) -> Iterator[tuple[float, bool]]:
    """Yield the areas at which to cut, and whether the cut is a bold one."""
    values, order = current.values, np.argsort(current.areas)
    shares, barrier = np.cumsum(values[order]) / values.sum(), _barrier(current)
    for share in SHARES[len(values) > 4 * MANY_BARS :]:
        area = current.areas[order[np.searchsorted(shares, min(share * tol, LARGEST_SHARE))]]
        if area > LAST_CUTS[0] * barrier:
            yield 0.999 * area, True  # twins by symmetry stay together
    yield from ((min(multiple * barrier, current.areas.max()), False) for multiple in LAST_CUTS)


def _finished(model: Model, x: Array, source: Bounded, run: Run) -> Design | None:
    """Check a design afresh, unless the model's own quick analyses show that it cannot be proved."""
    goal, tol = model.goal, run.options.tol
    target = run.bound / (1 - 0.95 * tol * np.sign(run.bound))
    if eigenvalue := least_eigenvalue(goal, target):
        if (stiff := stiffened(model, within_volume(model, x), eigenvalue, 0.3 * tol, run)) is None:
            return None
        x = stiff
    x = within_volume(model, x)
    limit = target if goal.objective == "min_compliance" else goal.compliance
    if limit and displacements(model, x)[1].max() > limit * (1 + tol * by_cost(goal) + 1e-9):
        return None
    return checked_design(model.space, model.embed(x), forces=source.forces())


def _pruned(polished: Bounded, run: Run) -> Iterator[Design]:
    """Yield the checked design of a polished iterate, first without the bars that rest on the floor."""
    pool = polished.pool
    if len(pool.variables) <= 4 * MANY_BARS and not pool.goal.min_area:
        floor = (pool.lower / pool.space.lengths).max()
        if not (
            keep := thickest(polished, 2 * floor + LAST_CUTS[0] * _barrier(polished), run)
        ).all():
            yield from filter(None, [_finished(*trimmed(polished, keep, run), polished, run)])
    yield from filter(None, [_finished(pool, polished.values, polished, run)])


class Cleaning:
    """Remembers the cuts that were too bold, so that a later iterate does not try them again."""

    def __init__(self, run: Run) -> None:
        self._run, self._too_bold = run, np.inf

    def designs(self, current: Bounded, polishing: bool) -> Iterator[Design]:
        """Yield checked designs, those with the fewest bars first."""
        run, tol, before, too_bold = self._run, self._run.options.tol, None, self._too_bold
        if is_linear(current.space.goal):
            if polishing and len(current.variables) > 10 * MANY_BARS and current.left > SHARP:
                return
            areas = [multiple * _barrier(current) for multiple in (100.0, *LAST_CUTS)]
            yield from linear_designs(current, areas, run)
            return
        for area, bold in _least_areas(current, tol):
            if bold and area > too_bold / 2:
                continue
            with suppress(NumericalError):
                keep = thickest(current, area, run)
                if before is None or not np.array_equal(keep, before):
                    yield from self._from_cut(current, keep, bold, polishing)
                before = keep
            self._too_bold = min(self._too_bold, area)

    def _from_cut(
        self, current: Bounded, keep: Array, bold: bool, polishing: bool
    ) -> Iterator[Design]:
        run, tol = self._run, self._run.options.tol
        model, x = trimmed(current, keep, run)
        lost = max(current.values.sum() / x.sum() - 1, 0.0)
        harm = damage(model, x, current.value)
        if harm <= tol and (design := _finished(model, x, current, run)):
            yield design
        if polishing and not (bold and keep.sum() > MANY_BARS and harm > MOST_DAMAGE * tol):
            yield from self._polished(current, model, x, max(harm, lost))

    def _polished(self, current: Bounded, model: Model, x: Array, harm: float) -> Iterator[Design]:
        """Solve the problem on the kept bars and their nodes alone. Yield the designs on the way."""
        run, space, tol, jam = self._run, model.space, self._run.options.tol, Streak(JAM)
        keep, least = model.embed(x) > 0, least_volumes(model, x, tol)[x > 0]
        small = narrowed(space, keep)
        start, small.lower = np.maximum(x[x > 0], 2 * least - small.lower), least
        for inner in current.continued(small, keep, start, harm, run):
            if relative_gap(inner.value, run.bound) <= tol and inner.left <= tol:
                for design in _pruned(inner, run):
                    yield embedded(design, space, keep)
            hopeless = max(inner.bound, inner.value - 3 * inner.left * abs(inner.value))
            if relative_gap(hopeless, run.bound) > tol:
                return
            if jam.after(is_short(inner.row, SHORT)) or inner.left < SETTLED * tol:
                return
