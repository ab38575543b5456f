"""A truss that is its own mirror image, and a graph that has one bar of each pair of twins.

A column of a field is *even* (its parity is 1) if the mirror keeps it, and *odd* (−1) if it reverses
it. In either, twins store the same energy. So one bar with the volume of both stands for the two.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fem.domains.symmetry import Symmetry, bar_twins
from fem.graph import BarGraph
from fem.loading.loading import written_out
from fem.model import Truss
from kernels.caching import cached_property
from kernels.linalg.folding import FoldedFactor, FoldedPattern
from kernels.types import Array

#: Twins may differ by this share, which is the rounding of their input.
ROUNDING = 1e-13


def are_alike(one: Array, other: Array) -> bool:
    return bool(np.abs(one - other).max(initial=0) <= ROUNDING * np.abs(one).max(initial=0))


@dataclass(frozen=True)
class Mirror:
    """`signs` is −1 on the plane's normal. `nodes` and `bars` hold each one's twin.

    `parities` has those of the scenarios, by purpose.
    """

    signs: Array
    nodes: Array
    bars: Array
    parities: dict[str, Array]

    @cached_property
    def firsts(self) -> Array:
        """The first bar of each pair, and the bars that are their own twins."""
        return np.flatnonzero(np.arange(len(self.bars)) <= self.bars)

    @cached_property
    def counts(self) -> Array:
        """For how many bars each of the `firsts` stands."""
        return 1 + (self.bars[self.firsts] != self.firsts)

    def on_bars(self, chosen: Array) -> "Mirror":
        """Return that of some bars, in rising order, among which each has its twin."""
        return replace(self, bars=np.searchsorted(chosen, self.bars[chosen]))


def _load_parities(truss: Truss, purpose: str, signs: Array, twins: Array) -> Array | None:
    """Return None unless each scenario is even or odd."""
    parities = []
    for loads, weight in zip(*written_out(truss, purpose), strict=True):
        gravity = weight * (np.zeros(truss.dim) if truss.gravity is None else truss.gravity)
        fitting = [
            parity
            for parity in (1.0, -1.0)
            if are_alike(loads, parity * signs * loads[twins])
            and are_alike(gravity, parity * signs * gravity)
        ]
        if not fitting:
            return None
        parities.append(fitting[0])
    return np.array(parities)


def mirrors_of(truss: Truss, purposes: set[str]) -> Iterator[Mirror]:
    """Yield the planes, each normal to an axis, that keep the truss and its loads for some purposes.

    The one that halves the narrowest side comes first, since it shrinks the separators.
    """
    nodes, extents = truss.nodes, np.ptp(truss.nodes, axis=0)
    centre, identity = nodes.min(axis=0) + extents / 2, np.eye(truss.dim)
    if truss.rollers is not None:
        return
    for axis in np.argsort(extents, kind="stable"):
        signs = 1 - 2 * identity[axis]
        symmetry = Symmetry(centre, np.array([identity, np.diag(signs)]))
        twins = symmetry.twins(nodes, ROUNDING * extents.max())[1]
        if (twins < 0).any() or (twins[twins] != np.arange(len(nodes))).any() or not extents[axis]:
            continue
        if (truss.supports != truss.supports[twins]).any():
            continue
        parities = {purpose: _load_parities(truss, purpose, signs, twins) for purpose in purposes}
        known = {purpose: each for purpose, each in parities.items() if each is not None}
        if len(known) < len(purposes) or not are_alike(truss.masses, truss.masses[twins]):
            continue
        bars = bar_twins(twins[None], truss.bars)[0]
        if (bars < 0).any() or (bars[bars] != np.arange(len(bars))).any():
            continue
        if all(are_alike(material, material[bars]) for material in (truss.young, truss.density)):
            yield Mirror(signs, twins, bars, known)


@dataclass(frozen=True)
class _BothParities:
    """The factors of a matrix on one column: for the even part of a vector, and for the odd."""

    even: FoldedFactor
    odd: FoldedFactor

    def solve(self, rhs: Array) -> Array:
        return self.even.solve(rhs) + self.odd.solve(rhs)


class MirroredGraph(BarGraph):
    """It has the nodes of both halves. Each column of each field must be even or odd."""

    pattern: Any

    def __init__(self, truss: Truss, chosen: Array, mirror: Mirror) -> None:
        self._mirror = mirror
        super().__init__(truss, chosen)
        self.order = (self.order + 1) // 2

    def _reached(self, bars: Array) -> Array:
        reached = super()._reached(bars)
        return reached | reached[self._mirror.nodes]

    def _pattern(self, used: Array, pairs: Array) -> Any:
        return FoldedPattern((np.cumsum(used) - 1)[self._mirror.nodes[used]], pairs)

    def _image(self, field: Array, parities: Array) -> Array:
        image = field.take(self.pattern.twins, axis=0).reshape(len(field), -1)
        image *= (parities[:, None] * self._mirror.signs).ravel()
        return image.reshape(field.shape)

    def parities(self, field: Array) -> Array:
        image = self._image(field, np.ones(field.shape[1]))
        return np.where(np.einsum("nkd,nkd->k", field, image) < 0, -1.0, 1.0)

    def load_parities(self, purpose: str, count: int) -> Array:
        return self._mirror.parities[purpose]

    def shared(self, field: Array, parities: Array) -> Array:
        image = self._image(field, parities)
        image += field
        image *= 0.5
        return image

    def split(self, field: Array) -> Array:
        columns = field.shape[1]
        return self.shared(np.repeat(field, 2, axis=1), np.tile([1.0, -1.0], columns))

    def by_parity(self, field: Array) -> list[Array]:
        is_even = self.parities(field) > 0
        return [field.compress(each, axis=1) for each in (is_even, ~is_even) if each.any()]

    def product(self, terms: Array, field: Array) -> Array:
        return self.shared(super().product(terms, field), self.parities(field))

    def factor(
        self,
        blocks: Array,
        reuse: Any = None,
        parities: Array | None = None,
        check: Callable[[], None] = lambda: None,
    ) -> FoldedFactor | _BothParities | None:
        signs = self._mirror.signs
        if parities is not None:
            return self.pattern.factor(blocks, np.outer(parities, signs).ravel(), reuse, check)
        even = self.pattern.factor(blocks, signs, reuse and reuse.even, check)
        odd = even and self.pattern.factor(blocks, -signs, reuse and reuse.odd, check)
        return odd and _BothParities(even, odd)
