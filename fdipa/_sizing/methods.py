"""Whether a goal is one of sizing, and which of the two methods suits it."""

from contextlib import suppress

from fdipa._core.versions import SPARSE, Version
from fdipa._goal.design import Design
from fdipa._goal.endings import InfeasibleError
from fdipa._goal.goal import by_cost, nonconvex_limits
from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fdipa._goal.store import Store
from fdipa._sizing.dense.sizing import DenseSizing
from fdipa._sizing.sparse.sizing import SparseSizing
from kernels.errors import NumericalError
from kernels.linalg.pattern import DENSE_ORDER

#: The sparse step is the faster from this many variables. The dense one is bearable up to that many.
LEAST_VARIABLES, MOST_VARIABLES = 150, 1000


def suits_sizing(space: Space, version: Version) -> bool:
    """Nonconvex limits need sizing; a few groups on a large truss are faster with it."""
    goal, order = space.goal, space.structure.order
    if not goal.min_area or goal.analysis == "plastic":
        return False
    few = order >= DENSE_ORDER and 4 * space.size <= min(order, 4 * LEAST_VARIABLES)
    no_matrix = by_cost(goal) and not (goal.compliance or goal.min_frequency)
    return bool((few and version.newton != SPARSE) or no_matrix or nonconvex_limits(goal))


class Sizing:
    """One solve, by the step that suits it. The dense one follows a sparse one that fails, if it can."""

    def __init__(self, space: Space, run: Run, checkpoint: Store | None) -> None:
        version, self.run = run.options.version, run
        chosen = version.newton is None and not version.classic and space.size >= LEAST_VARIABLES
        run.sparse = bool(nonconvex_limits(space.goal)) and (chosen or version.newton == SPARSE)
        self._methods: list[SparseSizing | DenseSizing] = (
            [SparseSizing(space, run, checkpoint)] if run.sparse else []
        )
        if not run.sparse or space.size <= MOST_VARIABLES:
            self._methods.append(DenseSizing(space, run, checkpoint))
        self._current, self.proves = self._methods[0], self._methods[0].proves

    @property
    def shadow_prices(self) -> dict[str, float]:
        return self._current.shadow_prices

    def solve(self) -> Design:
        if len(self._methods) > 1:
            with suppress(NumericalError, InfeasibleError):
                return self._current.solve()
            self._current, self.run.sparse, self.run.largest = self._methods[1], False, (0, "")
        return self._current.solve()

    def best_so_far(self) -> Design | None:
        designs = filter(None, (method.best_so_far() for method in self._methods))
        return min(designs, key=lambda design: design.value, default=None)
