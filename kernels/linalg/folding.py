"""Block matrices on a graph that has a mirror, acting on vectors that the mirror keeps but for signs.

Such a vector is Pw, where w has one node of each pair of twins. So PᵀAP is factored, of half the order.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kernels.jit import bare
from kernels.linalg.blocks import BlockFactor, BlockPattern
from kernels.types import Array


@bare
def _add_folded(links: Array, weights: Array, blocks: Array, folded: Array) -> None:
    """A link is a block's place among the `folded`, its row and column, and whether those are twins."""
    size = blocks.shape[1]
    for k in range(len(links)):
        slot, row, column = links[k, 0], links[k, 1], links[k, 2]
        for r in range(size):
            for c in range(size):
                entry = weights[row, r] * blocks[k, r, c] * weights[column, c]
                folded[slot, r, c] += entry
                if links[k, 3]:
                    folded[slot, c, r] += entry


class FoldedPattern:
    """The attributes are those of a `BlockPattern`. A node on the mirror is its own twin.

    `twins` counts the nodes in the order of elimination, where each follows or precedes its twin.
    """

    def __init__(self, twins: Array, pairs: Array) -> None:
        own = np.arange(len(twins))
        is_first = own <= twins
        numbers = (np.cumsum(is_first) - 1)[np.minimum(own, twins)]
        edges = numbers[pairs]
        self._half = BlockPattern(int(is_first.sum()), edges[edges[:, 0] != edges[:, 1]])
        self.analysis = self._half.analysis
        self.order = np.argsort(self._half.rank[numbers], kind="stable")
        self.rank = np.argsort(self.order)
        self.twins = self.rank[twins[self.order]]
        self.places = self._half.rank[numbers[self.order]]
        self.firsts = np.flatnonzero(own <= self.twins)

        one, other = self.rank[pairs.T]
        self.rows = np.append(np.maximum(one, other), own)
        self.columns = np.append(np.minimum(one, other), own)
        self.of_pairs, self.diagonal = np.arange(len(pairs)), len(pairs) + own
        slots = self._half.slots(self.places[self.rows], self.places[self.columns])
        are_twins = (self.rows != self.columns) & (self.twins[self.rows] == self.columns)
        self._links = np.column_stack([slots, self.rows, self.columns, are_twins])

    def factor(
        self,
        blocks: Array,
        signs: Array,
        reuse: "FoldedFactor | None" = None,
        check: Callable[[], None] = lambda: None,
    ) -> "FoldedFactor | None":
        """Factor on the vectors whose entries at twins differ by `signs`; None unless that is definite."""
        own, size = np.arange(len(self.twins)), len(signs)
        weights = (own <= self.twins)[:, None] + np.outer(own >= self.twins, signs)
        folded = np.zeros((len(self._half.rows), size, size))
        _add_folded(self._links, weights, blocks, folded)
        # On the mirror, an entry that changes its sign is zero.
        on_mirror = self._half.diagonal[self.places[own == self.twins]]
        folded.reshape(len(folded), -1)[on_mirror, :: size + 1] += signs < 0
        factor = self._half.factor(folded, reuse.half if reuse else None, check=check)
        return FoldedFactor(self, signs, weights, factor) if factor else None


@dataclass(frozen=True)
class FoldedFactor:
    pattern: FoldedPattern
    signs: Array
    weights: Array
    half: BlockFactor

    def solve(self, rhs: Array) -> Array:
        """Return P(PᵀAP)⁻¹Pᵀ times one vector, or a stack of them."""
        pattern, stack = self.pattern, rhs.reshape(-1, *self.weights.shape)
        folded = stack.take(pattern.twins[pattern.firsts], axis=1) * self.signs
        folded += stack.take(pattern.firsts, axis=1)
        if (is_loaded := folded.any(axis=(1, 2))).any():
            folded[is_loaded] = self.half.solve(folded[is_loaded])
        return (folded.take(pattern.places, axis=1) * self.weights).reshape(rhs.shape)
