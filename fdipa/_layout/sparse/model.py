"""The variables that are in the model during a round, and the graph of their bars."""

import numpy as np

from fdipa._goal.goal import by_cost
from fdipa._goal.limits.frequency import eigenvalue_of
from fdipa._goal.space import Space
from fem.graph import BarGraph, Factor, GraphLoads, small_groups
from fem.loading.combinations import SERVICE, STRENGTH
from fem.mirror import MirroredGraph
from kernels.caching import cached_property
from kernels.memory import Scratch
from kernels.types import Array


class Model:
    """`wide` lists the places, among `variables`, of the groups that go to the border.

    The limits `compliance` and `eigenvalue` are stricter than the goal's by the `margins`.
    """

    def __init__(
        self, space: Space, variables: Array, margins: tuple[float, float] = (0.0, 0.0)
    ) -> None:
        self.space = space
        self.goal = space.goal
        self.variables = variables
        self.size = len(variables)
        self.lower, self.upper = space.lower[variables], space.upper[variables]
        self.cost = space.cost[variables] if by_cost(space.goal) else np.zeros(self.size)
        self.compliance = (space.goal.compliance or 0.0) * (1 - margins[0])
        self.eigenvalue = eigenvalue_of(space.goal.min_frequency.get(1, 0.0)) * (1 + margins[1])
        self.owner: Array | None = None
        bars, coupled, self.wide = variables, None, np.zeros(0, int)
        if space.is_grouped:
            bars = np.flatnonzero(np.isin(space.owner, variables))
            self.owner = np.searchsorted(variables, space.owner[bars])
            self.share = space.share[bars]
            small, coupled = small_groups(self.owner)
            self.wide = np.flatnonzero(~small)
        self.graph = (
            MirroredGraph(space.truss, bars, space.mirror)
            if space.mirror
            else BarGraph(space.truss, bars, coupled)
        )
        self.factors: dict[str, Factor | None] = {}  # the last of each kind, for its memory
        self.scratch = Scratch()

    @cached_property
    def strengths(self) -> tuple[Array, Array]:
        """Each bar's limit in tension, and in compression, as columns."""
        limits, bars = self.goal.stress, self.graph.chosen
        return limits["tension"][bars, None], limits["compression"][bars, None]

    @cached_property
    def strength(self) -> GraphLoads:
        return GraphLoads(self.graph, STRENGTH)

    @cached_property
    def service(self) -> GraphLoads:
        return GraphLoads(self.graph, SERVICE)

    @cached_property
    def bar_count(self) -> int:
        """With their twins."""
        bars, mirror = self.graph.chosen, self.space.mirror
        return int(mirror.counts[bars].sum()) if mirror else len(bars)

    def volumes(self, x: Array) -> Array:
        """Return the volumes of the model's bars."""
        return x if self.owner is None else self.share * x[self.owner]

    def gather(self, per_volume: Array) -> Array:
        """The transpose of `volumes`."""
        if self.owner is None:
            return per_volume
        return np.bincount(self.owner, self.share * per_volume, self.size)

    def by_bar(self, per_variable: Array) -> Array:
        """Return each bar's value of its variable."""
        return per_variable if self.owner is None else per_variable[self.owner]

    def embed(self, x: Array) -> Array:
        """Return the values of all variables of the space; zero for those not in the model."""
        full = np.zeros(self.space.size)
        full[self.variables] = x
        return full

    def factor(self, blocks: Array) -> Factor | None:
        """Factor a matrix on one column, in the memory of the last, which becomes invalid."""
        factor = self.graph.factor(blocks, self.factors.get("plain"))
        self.factors["plain"] = factor or self.factors.get("plain")
        return factor
