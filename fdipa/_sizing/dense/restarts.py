"""Starts from which a local optimum under static limits may be bettered.

A bar at its least area carries no force, so no gradient shows what it could do if it were stout
enough to attract some. The ten-bar truss has two optima that differ in just that way.
"""

from collections.abc import Iterator

import numpy as np

from fdipa._goal.goal import limits_of
from fdipa._goal.space import Space
from kernels.types import Array

#: A variable rests if it is below this multiple of its least value.
RESTING = 1.5
#: It is raised to this share of the mean area, if that at least doubles it.
STOUT = 0.1
#: At most this many trials, and fewer once the limits' Jacobians would hold this many entries in all.
MOST_TRIALS, BUDGET = 8, 500_000


def stouter_starts(space: Space, x: Array) -> Iterator[Array]:
    """Yield copies of a design, each with another batch of its resting variables made stouter."""
    goal, structure = space.goal, space.structure
    if not any(kind.needs_load and kind.nonconvex(value) for kind, value in limits_of(goal)):
        return
    stout = STOUT * x.sum() / space.lengths.sum() * space.lengths
    resting = np.flatnonzero((x < RESTING * space.lower) & (stout > 2 * x))
    entries = len(structure.loads) * (len(space.owner) + structure.order) * space.size
    trials = min(len(resting), int(np.clip(BUDGET // entries, 1, MOST_TRIALS)))
    for trial in range(trials):
        batch, start = resting[trial::trials], x.copy()
        start[batch] = stout[batch]
        yield start
