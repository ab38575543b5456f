"""Some bars of a truss as a graph of nodes, for the sparse methods.

A *field* has one row for each of the graph's nodes, one column for each mode or load case, and all d
global axes. It is zero along whatever the supports hold.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp

from fem.loading.loading import written_out
from fem.model import MASS_MATRICES, Truss
from kernels import fields
from kernels.caching import cached_property
from kernels.linalg.blocks import BlockPattern
from kernels.threads import in_parallel
from kernels.types import Array

#: A group of up to this many bars may join their nodes in the pattern.
SMALL_GROUP = 12


class Factor(Protocol):
    def solve(self, rhs: Array) -> Array: ...


def free_projectors(truss: Truss) -> Array:
    """Return each node's projector onto the directions in which it can move."""
    free = np.eye(truss.dim) * ~truss.supports[:, None, :]
    return free if truss.rollers is None else free - truss.rollers


def small_groups(owner: Array) -> tuple[Array, Array]:
    """Mark the groups that are small, and return the pairs of bars that share one."""
    small = np.bincount(owner) <= SMALL_GROUP
    members = sp.csr_array((small[owner] * 1.0, (np.arange(len(owner)), owner)))
    members.eliminate_zeros()
    return small, np.column_stack(sp.triu(members @ members.T, 1).nonzero()).astype(np.int64)


class BarGraph:
    """`nodes` lists the truss's nodes that the bars reach, in the order of elimination.

    `coupled` lists pairs of the chosen bars whose nodes must be neighbours in the pattern too.
    """

    def __init__(self, truss: Truss, chosen: Array, coupled: Array | None = None) -> None:
        self.truss, self.chosen, self.dim = truss, chosen, truss.dim
        self.axes = tuple(range(truss.dim))
        bars, self.lengths = truss.bars.take(chosen, axis=0), truss.lengths[chosen]
        used = self._reached(bars)
        ends, projectors = (np.cumsum(used) - 1)[bars], free_projectors(truss)[used]
        freedoms = np.rint(np.trace(projectors, axis1=1, axis2=2))
        own = 2 * np.arange(len(bars))
        pairs = np.column_stack([own, own + 1])  # of bar ends, two to a bar
        if coupled is not None:
            crossed = 2 * coupled[:, None, :] + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
            pairs = np.vstack([pairs, crossed.reshape(-1, 2)])
        moving = np.logical_and(*(freedoms > 0)[ends.ravel()[pairs.T]])
        self.pattern = self._pattern(used, ends.ravel()[pairs[moving]])
        order = self.pattern.order
        self.nodes, self.ends = np.flatnonzero(used)[order], self.pattern.rank[ends]
        self._projectors, self._is_held = projectors[order], freedoms[order] < self.dim
        self._held = np.flatnonzero(self._is_held)
        self._wide: dict[int, tuple[Array, Array, Array]] = {}
        self.moving = freedoms[order] > 0
        self._pairs, self.order = pairs[moving], int(freedoms.sum())
        across = np.full(len(pairs), -1)
        across[moving] = self.pattern.of_pairs
        self._slots = np.column_stack([self.pattern.diagonal[self.ends], across[: len(bars)]])

        tails, heads = truss.nodes.take(bars.T, axis=0)
        self.cosines = (heads - tails) / self.lengths[:, None]
        self.young, self.density = truss.young[chosen], truss.density[chosen]
        self.stiffness = np.outer(self.young / self.lengths**2, [1.0, 0.0, 0.0])
        self.mass = np.outer(self.density, MASS_MATRICES[truss.mass_matrix])
        self.point_masses = truss.masses[self.nodes][:, None, :]

    def _reached(self, bars: Array) -> Array:
        return np.bincount(bars.ravel(), minlength=len(self.truss.nodes)) > 0

    def _pattern(self, used: Array, pairs: Array) -> BlockPattern:
        return BlockPattern(int(used.sum()), pairs)

    def parities(self, field: Array) -> Array:
        """Return each column's under the graph's mirror (see `fem.mirror`). With none, all are even."""
        return np.ones(field.shape[1])

    def load_parities(self, purpose: str, count: int) -> Array:
        return np.ones(count)

    def shared(self, field: Array, parities: Array) -> Array:
        """Share the loads that some bars put on their nodes with their twins."""
        return field

    def split(self, field: Array) -> Array:
        """Return the parts of each column that have a parity, as columns."""
        return field

    def by_parity(self, field: Array) -> list[Array]:
        """Sort the columns into fields of one parity."""
        return [field]

    def free(self, field: Array) -> Array:
        """Remove from a field, in place, what the supports take."""
        stack = field if field.ndim == 4 else field[None]
        fields.project(self._held, self._projectors, stack, np.empty(self.dim))
        return field

    def free_rows(self, rows: Array) -> Array:
        """The same for rows by bar, end, column and axis."""
        bar, end = np.nonzero(self._is_held[self.ends])
        rows[bar, end] = rows[bar, end] @ self._projectors[self.ends[bar, end]]
        return rows

    def spread(self, field: Array) -> Array:
        """Return a field on all nodes of the truss."""
        whole = np.zeros((len(self.truss.nodes), *field.shape[1:]))
        whole[self.nodes] = field
        return whole

    def stretches(self, field: Array) -> Array:
        return fields.stretches(self.ends, self.cosines, field, self.axes)

    def axial_rows(self, forces: Array) -> Array:
        """Return the rows that hold each bar's force in each column, as loads on its ends."""
        head = forces[:, :, None] * self.cosines[:, None, :]
        return np.stack([-head, head], axis=1)

    def resultant(self, forces: Array) -> Array:
        """Return the loads that axial forces balance, by bar and column."""
        return self.free(
            fields.resultant(self.ends, self.cosines, forces, len(self.nodes), self.axes)
        )

    def images(self, terms: Array, field: Array) -> Array:
        return fields.images(self.ends, self.cosines, terms, field, self.axes)

    def product(self, terms: Array, field: Array) -> Array:
        """Return Σ Aᵢz, for terms by bar, or by bar and column."""
        by_column = terms.reshape(len(terms), -1, 3)
        return self.free(fields.product(self.ends, self.cosines, by_column, field, self.axes))

    def gather(self, rows: Array, field: Array) -> Array:
        """Return Gz."""
        return fields.gather(
            self.ends, rows.reshape(len(rows), 2, -1), field.reshape(len(field), -1)
        )

    def gather_by_column(self, rows: Array, field: Array) -> Array:
        """Return the terms of `gather`, by bar and column."""
        return fields.gather_by_column(self.ends, rows, field, self.axes)

    def scatter(self, rows: Array, weights: Array) -> Array:
        """Return Gᵀ times the weights."""
        flat = fields.scatter(self.ends, rows.reshape(len(rows), 2, -1), weights, len(self.nodes))
        return self.free(flat.reshape(len(flat), -1, self.dim))

    @cached_property
    def _links(self) -> Array:
        node, own = self.ends.ravel(), np.arange(self.ends.size)
        one, other = np.hstack([self._pairs.T, self._pairs.T[::-1], [own, own]])
        slots = np.concatenate([*[self.pattern.of_pairs] * 2, self.pattern.diagonal[node]])
        is_lower = node[one] >= node[other]
        return np.column_stack([slots[is_lower], one[is_lower], other[is_lower]])

    @cached_property
    def _cut(self) -> Array:
        """The blocks that touch a support."""
        return np.flatnonzero(
            self._is_held[self.pattern.rows] | self._is_held[self.pattern.columns]
        )

    def _projections(self, columns: int) -> tuple[Array, Array, Array]:
        """Return the projectors on either side of the `_cut` blocks, and onto what each support holds."""
        pattern, size = self.pattern, columns * self.dim

        def projectors(nodes: Array) -> Array:
            wide = np.eye(columns)[:, None, :, None] * self._projectors[nodes][:, None, :, None, :]
            return wide.reshape(-1, size, size)

        if columns not in self._wide:
            sides = projectors(pattern.rows[self._cut]), projectors(pattern.columns[self._cut])
            self._wide[columns] = *sides, np.eye(size) - projectors(self._held)
        return self._wide[columns]

    def assemble(
        self,
        terms: Array,
        nodal: Array | None = None,
        outer: tuple[Array, Array] | None = None,
        springs: tuple[Array, int] | None = None,
    ) -> Array:
        """Return the blocks of Σ Aᵢ + diag(`nodal`) + GᵀWG, given `outer` = (G, W).

        The terms are by bar and column. Held directions get a one on the diagonal, and nothing else.
        Axial `springs` tie each of some first columns to its twin among as many next ones.
        """
        pattern, columns = self.pattern, terms.shape[1]
        size = columns * self.dim
        blocks, work = np.zeros((len(pattern.rows), size, size)), 6.0 * len(terms) * size**2
        in_parallel(
            fields.add_bars, work / columns, self._slots, self.cosines, terms, blocks, self.axes
        )
        if springs is not None:
            fields.add_couplings(self._slots, self.cosines, *springs, blocks, self.axes)
        if outer is not None:
            rows = outer[0].reshape(-1, size)
            in_parallel(fields.add_products, work, self._links, rows, outer[1], blocks)
        if nodal is not None:
            blocks.reshape(len(blocks), -1)[pattern.diagonal, :: size + 1] += nodal.reshape(
                -1, size
            )

        left, right, held = self._projections(columns)
        blocks[self._cut] = left @ blocks[self._cut] @ right
        scale = np.abs(blocks[pattern.diagonal[self._held]]).max(axis=(1, 2), keepdims=True)
        blocks[pattern.diagonal[self._held]] += held * np.where(scale > 0, scale, 1.0)
        return blocks

    def factor(
        self,
        blocks: Array,
        reuse: Any = None,
        parities: Array | None = None,
        check: Callable[[], None] = lambda: None,
    ) -> Factor | None:
        """Factor on columns of some `parities`, or else on one column of any. None unless definite.

        The memory of an earlier factor of that kind can be reused.
        """
        return self.pattern.factor(blocks, reuse, check=check)

    def solve_columns(self, factor: Factor, field: Array) -> Array:
        """Solve for each column of a field, with the factor of a matrix on one column."""
        return self.free(np.ascontiguousarray(factor.solve(field.swapaxes(0, 1)).swapaxes(0, 1)))


class GraphLoads:
    """The scenarios of one purpose, as the columns of a field. `weights` multiply the bars' weight."""

    def __init__(self, graph: BarGraph, purpose: str) -> None:
        self._graph, self._gravity = graph, graph.truss.gravity
        loads, self.weights = written_out(graph.truss, purpose)
        self.parities = graph.load_parities(purpose, len(loads))
        self.given = graph.free(loads[:, graph.nodes].transpose(1, 0, 2).copy())

    @cached_property
    def weight_rows(self) -> Array:
        """The weight of a unit volume of each bar, on each of its ends."""
        assert self._gravity is not None
        halves = np.outer(self._graph.density / 2, np.tile(self._gravity, 2))
        return halves.reshape(-1, 2, 1, self._graph.dim) * self.weights[:, None]

    def forces(self, volumes: Array) -> Array:
        """Return the loads, with the weight of the bars."""
        if self._gravity is None:
            return self.given
        weight = self._graph.scatter(self.weight_rows, volumes)
        return self.given + self._graph.shared(weight, self.parities)

    def weight_work(self, field: Array) -> Array:
        """Return the work of a unit volume's weight, for each bar and column."""
        if self._gravity is None:
            return np.zeros((1, field.shape[1]))
        sinking = (field @ self._gravity) * self.weights
        return self._graph.density[:, None] / 2 * sinking[self._graph.ends].sum(axis=1)
