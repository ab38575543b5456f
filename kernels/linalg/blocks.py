"""Symmetric matrices with a dense block for each node and for each edge of a graph, and their factors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kernels.linalg import multifrontal
from kernels.linalg.symbolic import analyze, front_places
from kernels.memory import require_memory
from kernels.threads import blas_threads, side_by_side, thread_count
from kernels.types import Array, by_label

#: A factorization returns to Python, and so to Ctrl-C, after about so many operations on a thread.
SLICE_WORK = 5e9
#: From this many right-hand sides, matrix products are faster than one pass for each.
MANY_COLUMNS = 6


class BlockPattern:
    """A graph, analyzed once. Vectors and blocks count the nodes in the order of elimination.

    Node i of the graph as it was given is node `rank[i]`. A matrix is an array of square blocks, of
    any size: block k lies in row `rows[k]` and column `columns[k]`, on or below the diagonal.
    `of_pairs` has the block of each edge, and `diagonal` that of each node.
    """

    def __init__(self, size: int, pairs: Array) -> None:
        self.size, self.analysis = size, analyze(size, pairs, thread_count())
        self.order, tree = self.analysis.order, self.analysis.tree
        self.rank = np.argsort(self.order)
        one, other = self.rank[pairs.T]
        rows = np.append(np.maximum(one, other), np.arange(size))
        columns = np.append(np.minimum(one, other), np.arange(size))
        order = by_label(rows, size)
        order = order[by_label(columns[order], size)]
        keys = (columns * size + rows)[order]
        is_new = np.append(True, keys[1:] != keys[:-1])
        self._keys, self.columns, self.rows = (
            keys[is_new],
            columns[order[is_new]],
            rows[order[is_new]],
        )
        slots = np.empty(len(order), np.int64)
        slots[order] = np.cumsum(is_new) - 1
        self.of_pairs, self.diagonal = slots[: len(pairs)], slots[len(pairs) :]
        owner = np.repeat(np.arange(len(tree.first) - 1), np.diff(tree.first))[self.columns]
        self._entries = (
            np.searchsorted(self.columns, tree.first),
            front_places(tree.first, tree.starts, tree.rows, owner, self.rows),
            self.columns - tree.first[owner],
        )
        self._stack = np.empty(0)
        is_shared = np.bincount(self.analysis.top, minlength=len(tree.first) - 1) > 0
        self.in_parts = np.repeat(~is_shared, np.diff(tree.first))

    def slots(self, one: Array, other: Array) -> Array:
        """Return the blocks that join pairs of nodes."""
        keys = np.minimum(one, other) * self.size + np.maximum(one, other)
        return np.searchsorted(self._keys, keys)

    def _sliced(self, sequence: Array, count: int) -> list[Array]:
        """Cut a sequence of supernodes into pieces of about equal work."""
        if count == 1:
            return [sequence]
        work = self.analysis.work[sequence]
        return np.split(
            sequence, np.searchsorted(np.cumsum(work), np.arange(1, count) * work.sum() / count)
        )

    def factor(
        self,
        blocks: Array,
        reuse: "BlockFactor | None" = None,
        definite: bool = True,
        check: Callable[[], None] = lambda: None,
    ) -> "BlockFactor | None":
        """Return the Cholesky factor, or None unless the matrix is positive definite.

        If it need not be `definite`, return LJLᵀ, or None at a zero pivot.
        The memory of a factor that is no longer needed can be reused. `check` is called
        between slices of the work, and may raise.
        """
        plan, size = self.analysis, blocks.shape[1]
        entries, stack = plan.tree.panels[-1] * size**2, plan.stack * size**2 + 1
        fits = reuse is not None and len(reuse.lower) >= entries
        if not fits or len(self._stack) < stack:
            what = f"the sparse factor of order {self.size * size:,}"
            require_memory(8.0 * (entries + stack), what, "use fewer nodes or load cases")
            self._stack = self._stack if len(self._stack) >= stack else np.empty(stack)
        lower = reuse.lower if reuse is not None and fits else np.empty(entries)

        signs = None if definite else np.empty(self.size * size)

        def fronts(sequence: Array) -> bool:
            arguments = (
                plan.tree,
                self._entries,
                blocks,
                lower,
                self._stack,
                np.zeros(4, np.int64),
                signs,
            )
            return multifrontal.factor_fronts(sequence, *arguments)

        def all_of(sequences: list[Array]) -> bool:
            count = int(work / len(plan.parts) / SLICE_WORK) + 1
            slices = [self._sliced(sequence, count) for sequence in sequences]
            for together in zip(*slices, strict=True):
                check()
                if not all(side_by_side(fronts, together, work / 4)):
                    return False
            return True

        work = plan.work.sum() * size**3
        if not all_of(plan.parts):
            return None
        with blas_threads(plan.work[plan.top].sum() * size**3):
            return BlockFactor(self, size, lower, signs) if all_of([plan.top]) else None


@dataclass(frozen=True)
class BlockFactor:
    pattern: BlockPattern
    size: int
    lower: Array
    signs: Array | None

    def solve(self, rhs: Array) -> Array:
        """Solve for one vector, or for a stack of them. Each may have any shape."""
        plan = self.pattern.analysis
        x = np.array(rhs, order="C").reshape(-1, self.pattern.size * self.size)
        arguments = plan.tree, self.size, self.lower, x
        work = 4.0 * len(x) * plan.tree.panels[-1] * self.size**2

        def forward(sequence: Array) -> Array:
            multifrontal.forward(
                sequence, *arguments, later := np.zeros_like(x), self.pattern.in_parts
            )
            return later

        for later in side_by_side(forward, plan.parts, work):
            x += later
        multifrontal.forward(plan.top, *arguments, x, self.pattern.in_parts)
        if self.signs is not None:
            x *= self.signs
        multifrontal.backward(plan.top, *arguments)
        side_by_side(lambda part: multifrontal.backward(part, *arguments), plan.parts, work)
        return x.reshape(rhs.shape)

    def solve_columns(self, rhs: Array) -> Array:
        """Solve for the columns of a matrix, which is overwritten."""
        if rhs.shape[1] < MANY_COLUMNS:
            return self.solve(rhs.T).T
        signs = np.ones(len(rhs)) if self.signs is None else self.signs
        multifrontal.solve_many(self.pattern.analysis.tree, self.size, self.lower, signs, rhs)
        return rhs


class FactorStack:
    """The Cholesky factors of several matrices on one pattern. `places` are to be filled by `reuse`."""

    def __init__(self, pattern: BlockPattern, size: int, count: int) -> None:
        self._tree, self._size = pattern.analysis.tree, size
        self._lowers = np.empty((count, self._tree.panels[-1] * size**2))
        self.order = pattern.size * size
        self.places = [BlockFactor(pattern, size, lower, None) for lower in self._lowers]

    def solve_each(self, rows: Array) -> None:
        """Overwrite each row by its solution with the factor of the same number."""
        multifrontal.solve_each(self._tree, self._size, self._lowers, rows)

    def inverses(self, first: int, inverses: Array) -> Array:
        """Fill a stack with the inverses from number `first` on."""
        count = len(inverses)
        threads = min(thread_count(), count)

        def invert(part: int) -> None:
            for k in range(part, count, threads):
                multifrontal.invert(self._tree, self._size, self._lowers[first + k], inverses[k])

        side_by_side(invert, range(threads), float(count * self.order * self._lowers.shape[1]))
        return inverses
