"""A goal that has a mirror is solved on one bar of each pair of twins.

The goal is quasi-convex, so the mean of an optimum and its image is one too. The multipliers are even
or odd, so twins have one price, and the bound on half of the candidates holds for all.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from fdipa._goal.goal import purposes_of
from fdipa._goal.run import Run
from fdipa._goal.space import Space, narrowed
from fdipa._layout.bounded import Bounded
from fdipa._layout.sparse.descent import SparseIterate, descend
from fdipa._layout.sparse.model import Model
from fdipa._layout.sparse.point import BY_BAR, BY_VARIABLE, SLACKS
from fdipa._layout.sparse.warm import WarmStart
from fem.loading.combinations import STRENGTH
from fem.loading.loading import scenario_count
from fem.mirror import Mirror, are_alike, mirrors_of
from fem.pool import Pool
from kernels.caching import cached_property
from kernels.types import Array

#: Halving pays from this many degrees of freedom. With more scenarios, another elimination may be faster.
LEAST_ORDER, MOST_SCENARIOS = 500, 4


def _keeps_limits(space: Space, mirror: Mirror) -> bool:
    stress = space.goal.stress
    limits = [space.lower, 1 / space.upper, *stress.values()]
    if not all(are_alike(limit, limit[mirror.bars]) for limit in limits):
        return False
    is_reversed = stress and (mirror.parities[STRENGTH] < 0).any()
    return not is_reversed or are_alike(stress["tension"], stress["compression"])


class Half:
    """`space` has the first of each pair of twins, with the volume of both."""

    def __init__(self, whole: Space, mirror: Mirror) -> None:
        self.whole, self.mirror = whole, mirror
        self.space = space = narrowed(whole, np.arange(whole.size) <= mirror.bars)
        space.lengths, space.lower, space.upper = (
            mirror.counts * each[mirror.firsts]
            for each in (whole.lengths, whole.lower, whole.upper)
        )
        space.mirror = mirror

    @classmethod
    def of(cls, space: Space) -> "Half | None":
        truss, purposes = space.truss, purposes_of(space.goal)
        if space.structure.order < LEAST_ORDER or space.is_grouped or isinstance(truss, Pool):
            return None
        if sum(scenario_count(truss, purpose) for purpose in purposes) > MOST_SCENARIOS:
            return None
        fitting = (mirror for mirror in mirrors_of(truss, purposes) if _keeps_limits(space, mirror))
        return next((cls(space, mirror) for mirror in fitting), None)

    def folded(self, x: Array) -> Array:
        """Return the mean of a design and its image."""
        return (x + x[self.mirror.bars])[self.mirror.firsts] * (self.mirror.counts / 2)

    def _sources(self, variables: Array) -> tuple[Array, Array]:
        """Return the bars for which some variables stand, and the place of each among those."""
        firsts, is_pair = self.mirror.firsts[variables], self.mirror.counts[variables] > 1
        bars = np.append(firsts, self.mirror.bars[firsts[is_pair]])
        order = np.argsort(bars)
        return bars[order], np.append(np.arange(len(firsts)), np.flatnonzero(is_pair))[order]

    def unfolded(self, current: SparseIterate) -> "Unfolded":
        bars, sources = self._sources(current.variables)
        values = (current.values / self.mirror.counts[current.variables])[sources]
        figures = current.value, current.bound, current.left, current.row
        return Unfolded(self.whole, bars, values, *figures, self, current)

    def warm_start(self, current: SparseIterate) -> WarmStart:
        """Return an iterate on both halves."""
        bars, sources = self._sources(current.variables)
        point = WarmStart.of(current.model, current.point).point
        counts = self.mirror.counts[current.variables][sources]
        for name in point.keys() & {*BY_VARIABLE, *BY_BAR}:
            part = point[name][sources]
            point[name] = part if name in SLACKS else (part.T / counts).T
        for name in point.keys() & BY_BAR:  # under an odd load, a tie's twin is a strut
            is_image = bars > self.mirror.bars[bars]
            is_reversed = is_image[:, None, None] & (self.mirror.parities[STRENGTH] < 0)
            point[name] = np.where(is_reversed, point[name][:, ::-1], point[name])
        return WarmStart(bars, bars, point)


@dataclass(frozen=True)
class Unfolded(Bounded):
    """An iterate of a `Half`, as one of the whole. Most are never looked at that closely."""

    half: Half
    folded: SparseIterate

    @cached_property
    def pool(self) -> Model:
        return self._whole.model

    @cached_property
    def _whole(self) -> SparseIterate:
        model, warm = Model(self.space, self.variables), self.half.warm_start(self.folded)
        shared = {field.name: getattr(self, field.name) for field in fields(Bounded)}
        return SparseIterate(**shared, model=model, point=warm.on(model, warm.variables, warm.bars))

    def closed(self, tol: float) -> bool:
        return self.folded.closed(tol)

    def forces(self) -> Array | None:
        return self._whole.forces()

    def with_twins(self, variables: Array, values: Array) -> Array:
        return np.maximum(values, values[self.half.mirror.on_bars(variables).bars])

    def attained(self) -> tuple[float, Array]:
        return self._whole.attained()

    def shadow_prices(self) -> dict[str, float]:
        return self.folded.shadow_prices()

    def saved(self) -> dict[str, Any]:
        return self._whole.saved()

    def continued(
        self, small: Space, keep: Array, x: Array, damage: float, run: Run
    ) -> Iterator[Bounded]:
        mirror = self.half.mirror
        half = Half(small, mirror.on_bars(np.flatnonzero(keep)))
        polish = self.folded.continued(half.space, keep[mirror.firsts], half.folded(x), damage, run)
        return map(half.unfolded, polish)


def descend_on_half(space: Space, start: Array, run: Run) -> Iterator[Bounded]:
    """Descend on one half if the goal has a mirror, and else on the whole."""
    with run.clock.phase("setup"):
        half = Half.of(space)
    if half is None:
        return descend(space, start, run)
    return map(half.unfolded, descend(half.space, half.folded(start), run))
