"""Whether a goal is one of sizing, and which of the two methods suits it."""

from fdipa._core.versions import SPARSE, Version
from fdipa._goal.goal import by_cost, nonconvex_limits
from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fdipa._goal.store import Store
from fdipa._sizing.dense.sizing import DenseSizing
from fdipa._sizing.sparse.sizing import SparseSizing
from kernels.linalg.pattern import DENSE_ORDER

#: The sparse step is the faster from this many variables.
LEAST_VARIABLES = 150


def suits_sizing(space: Space, version: Version) -> bool:
    """Nonconvex limits need sizing; a few groups on a large truss are faster with it."""
    goal, order = space.goal, space.structure.order
    if not goal.min_area or goal.analysis == "plastic":
        return False
    few = order >= DENSE_ORDER and 4 * space.size <= min(order, 4 * LEAST_VARIABLES)
    no_matrix = by_cost(goal) and not (goal.compliance or goal.min_frequency)
    return bool((few and version.newton != SPARSE) or no_matrix or nonconvex_limits(goal))


def sizing_method(space: Space, run: Run, checkpoint: Store | None) -> DenseSizing | SparseSizing:
    version = run.options.version
    chosen = version.newton is None and not version.classic and space.size >= LEAST_VARIABLES
    run.sparse = bool(nonconvex_limits(space.goal)) and (chosen or version.newton == SPARSE)
    return (SparseSizing if run.sparse else DenseSizing)(space, run, checkpoint)
