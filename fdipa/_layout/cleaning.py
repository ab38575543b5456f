"""From an interior point, where no bar is quite gone, to a design without the vanished ones."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fdipa._core.termination import Streak, is_short
from fdipa._goal.bound import relative_gap
from fdipa._goal.design import Design, checked_design
from fdipa._goal.limits.frequency import eigenvalue_of
from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fdipa._layout.descent import Bounded, descend
from fdipa._layout.starts import carry
from fem.model import with_bars
from fem.response import Response
from fem.rigidity import braced, braces
from fem.structure import Structure, needed_nodes
from kernels.errors import NumericalError
from kernels.types import Array

#: A vanishing bar has a volume of order μ, a lasting one of order 1; cut at these powers of μ.
POWERS = (0.5, 0.65)
#: These keep some vanishing bars too: a few in a small model, thousands in a large one.
GENEROUS_POWERS = (0.8, 0.9)
#: Braces against low modes may add this share to the bars; so many modes are treated in one pass.
MOST_BRACES, MODES_AT_ONCE = 0.3, 16
#: A polish has jammed after this many steps in a row shorter than this.
JAM, SHORT = 5, 0.02


def kept_variables(current: Bounded, generous: bool) -> Iterator[Array]:
    """Yield ever larger masks of the variables to keep, each of them a rigid truss."""
    space, x = current.form.model.space, current.x
    truss, volumes = space.truss, space.volumes(x)
    mu = min(current.left / current.state.point.degree, 1e-4)
    heaviest = np.zeros(len(truss.nodes))
    present = np.flatnonzero(volumes)
    np.maximum.at(heaviest, truss.bars[present], volumes[present, None])
    heaviest[~needed_nodes(truss)] = np.inf
    holds = (volumes[:, None] >= heaviest[truss.bars]).any(axis=1)
    before = None
    for power in POWERS + GENEROUS_POWERS if generous else POWERS:
        bars = ((x >= min(mu**power * x.sum(), x.max())) | (space.lower > 0))[space.owner] | holds
        keep = space.gather(braced(truss, bars, volumes)) > 0
        if before is None or not np.array_equal(keep, before):
            yield keep
        before = keep


def _least_eigenvalue(current: Bounded) -> float:
    goal = current.form.model.space.goal
    if goal.objective == "max_frequency":
        return -current.value
    return eigenvalue_of(goal.min_frequency.get(1, 0.0))


def stiffened(current: Bounded, keep: Array, tol: float) -> Array | None:
    """Put bars back until no mode lies below the iterate's λ; None if a few do not achieve that.

    A rigid truss can still have nodes that are held so weakly that they vibrate on their own.
    """
    space, least = current.form.model.space, (1 - tol / 2) * _least_eigenvalue(current)
    truss, volumes, bars = space.truss, space.volumes(current.x), keep[space.owner]
    merit, most = volumes / truss.lengths**2, (1 + MOST_BRACES) * bars.sum()
    while least > 0 and bars.sum() <= most:
        structure, before = Structure(truss, np.flatnonzero(bars)), bars.sum()
        if (response := Response.of(structure, volumes[bars])) is None:
            break
        values, shapes = response.modes(MODES_AT_ONCE)
        if not (low := values < least).any():
            return space.gather(bars) > 0
        offered = ~bars
        for shape in structure.by_node(shapes[low]):
            size = np.linalg.norm(shape, axis=1)
            bars[braces(truss, offered, merit, shape / size.max(), size > 0.5 * size.max())] = True
        bars = braced(truss, (space.gather(bars) > 0)[space.owner], volumes)
        if bars.sum() == before:
            break
    return None


def polish(current: Bounded, keep: Array, run: Run) -> Iterator[Design]:
    """Solve the problem on the kept bars and their nodes alone. Yield the designs on the way."""
    space = current.form.model.space
    bars = np.flatnonzero(keep[space.owner])
    small = Space(space.goal.replace(truss=with_bars(space.truss, bars)))
    warm = carry(current.form, current.state)
    rows = space.structure.dofs[small.structure.free]
    multipliers = []
    for multiplier in warm.multipliers:
        at = np.append(rows, np.arange(space.structure.order, len(multiplier)))
        multipliers.append(multiplier[np.ix_(at, at)])
    warm = replace(
        warm,
        x=warm.x[keep],
        reduced_costs=warm.reduced_costs[keep],
        multipliers=multipliers,
        spring_price=0.0,
        floor=0.0,
    )
    tol, jam = run.options.tol, Streak(JAM)
    try:
        for inner in descend(small, warm, run):
            if jam.after(is_short(inner.state.row, SHORT)):
                return
            if relative_gap(inner.bound, run.bound) > tol and inner.gap < 0.3 * relative_gap(
                inner.bound, run.bound
            ):
                return  # these bars cannot do it
            if relative_gap(inner.value, run.bound) <= tol:
                with run.clock.phase("cleaning"):
                    design = checked_design(small, inner.x)
                if design is not None:
                    x = np.zeros(space.size)
                    x[keep] = design.x
                    yield replace(design, x=x)
    except NumericalError:
        return
