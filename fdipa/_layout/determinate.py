"""From a vertex of the plastic program to a rigid, statically determinate truss.

Under self-weight, or on a very fine grid, each bar in a chain hangs on a thinner one, and that on a
thinner still, down to rounding; no analysis can confirm it. A little spare area in every bar ends that.
"""

import numpy as np
import scipy.linalg as la

from fdipa._goal.design import needed_volumes
from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fdipa._layout.bounded import Bounded
from fdipa._layout.trimming import FLOOR
from fem.loading.combinations import STRENGTH
from fem.loading.loading import scenario_count
from fem.mechanics.response import Response
from fem.mechanics.section import Section
from fem.mechanics.structure import Structure
from fem.rigidity import braced
from kernels.types import Array

#: The truss is sized for its own weight in so many passes.
PASSES = 10
#: Redundant bars are sought among so many of the thinnest, which form a dense matrix.
THINNEST = 2000


def can_be_determinate(space: Space) -> bool:
    is_free = not space.is_grouped and not space.goal.min_area
    return is_free and scenario_count(space.truss, STRENGTH) == 1


def has_endless_chains(space: Space) -> bool:
    return can_be_determinate(space) and space.truss.gravity is not None


def _without_redundant(space: Space, bars: Array, volumes: Array) -> Array:
    """Leave a thin bar out of a rigid truss for each of its states of self-stress."""
    structure, at = Structure(space.truss, bars), np.argsort(volumes)[:THINNEST]
    unit = Response.of(structure, Section.solid(structure.lengths / structure.young))
    if unit is None or (count := len(bars) - structure.order) <= 0:
        return bars
    rows, weights = structure.elongation[at], volumes[at] ** -0.5
    projector = np.eye(len(at)) - rows @ unit.factor.solve(rows.T.toarray())  # onto those states
    triangle, pivots = la.qr(projector * weights, mode="r", pivoting=True)
    redundant = np.abs(triangle.diagonal()) > 1e-6 * weights[pivots]
    return np.delete(bars, at[pivots[redundant][:count]])


def determinate(interior: Bounded, x: Array, run: Run) -> tuple[Array, Array] | None:
    """Return volumes and forces near the vertex x. Braces are bars that an `interior` point favours."""
    space, graph = interior.space, interior.pool.graph
    spare = FLOOR * run.options.tol * x.sum() / space.lengths[x > 0].sum() * space.lengths
    merit = (x + interior.x)[graph.chosen] / graph.lengths**2
    bars = graph.chosen[braced(graph, (x > spare)[graph.chosen], merit, run.check)]
    bars = _without_redundant(space, bars, (x + spare)[bars])
    structure, x, forces = Structure(space.truss, bars), x + spare, np.zeros((1, len(x)))
    for _ in range(PASSES):
        response = Response.of(structure, Section.solid(x[bars] / structure.lengths))
        if response is None:
            return None
        forces[:, bars] = structure.loading.strength.shared.read(response.axial_forces).T
        x = np.minimum(needed_volumes(space, forces) + spare / 2, space.upper)
    return x * np.isin(np.arange(len(x)), bars), forces
