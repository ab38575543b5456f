"""The symbolic analysis of a graph of nodes: ordering, supernodes, and a schedule for the threads.

It does not depend on how many unknowns a node has, so that one analysis serves every matrix of a round.
"""

from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np

from kernels.jit import bare
from kernels.linalg.cholesky import fill_reducing_order
from kernels.types import Array, by_label

#: A supernode joins its parent if the work on the zeros that this adds is less than the work of
#: passing its update on: so much for each entry, and so much for the calls. Measured, in block products.
ENTRY_WORK, CALL_WORK = 2.0, 150.0


class Tree(NamedTuple):
    """Supernodes in postorder. Nodes are counted in the order of elimination.

    Supernode s eliminates the nodes `first[s]` to `first[s + 1]`. `rows[starts[s]:starts[s + 1]]` are
    the later nodes that they touch, and `places` says where each lies in the parent's front. Sizes
    count blocks: `panels[s]` is where the supernode's columns of the factor begin, and `updates[s]`
    where its Schur complement waits for the parent.
    """

    first: Array
    starts: Array
    rows: Array
    places: Array
    child_starts: Array
    children: Array
    panels: Array
    updates: Array


class Analysis(NamedTuple):
    """`parts` can be factored side by side; `top` follows them. `work` is in block products."""

    order: Array
    tree: Tree
    parts: list[Array]
    top: Array
    stack: int
    work: Array


# The kernels are given their arrays, since NumPy's constructors take longer to compile than the loops.


@bare
def _climb(indptr: Array, indices: Array, parent: Array, mark: Array, counts: Array) -> None:
    for i in range(len(parent)):
        mark[i] = i
        for at in range(indptr[i], indptr[i + 1]):
            j = indices[at]
            while j < i and mark[j] != i:
                mark[j] = i
                counts[j] += 1
                if parent[j] < 0:
                    parent[j] = i
                j = parent[j]


def _elimination_tree(indptr: Array, indices: Array) -> tuple[Array, Array]:
    """Return each node's parent, and how many later nodes its column of the factor has."""
    size = len(indptr) - 1
    parent, counts = np.full(size, -1), np.zeros(size, np.int64)
    _climb(indptr, indices, parent, parent.copy(), counts)
    return parent, counts


@bare
def _over_paths(parent: Array, values: Array, is_upward: bool) -> None:
    """Add to each value those of all descendants, or else of all ancestors. Parents come last."""
    for step in range(len(parent)):
        j = step if is_upward else len(parent) - 1 - step
        if parent[j] >= 0 and is_upward:
            values[parent[j]] += values[j]
        elif parent[j] >= 0:
            values[j] += values[parent[j]]


def _summed(parent: Array, values: Array, is_upward: bool) -> Array:
    sums = values.astype(float)
    _over_paths(parent, sums, is_upward)
    return sums


def _postorder(parent: Array, counts: Array) -> Array:
    """Number every subtree consecutively, with the child of the longest column last."""
    weight = _summed(parent, np.ones(len(parent)), is_upward=True)
    siblings = np.lexsort((counts, parent))
    before = np.cumsum(weight[siblings]) - weight[siblings]
    eldest = np.searchsorted(parent[siblings], parent[siblings])
    offset = np.empty(len(parent))
    offset[siblings] = before - before[eldest]
    return np.argsort(_summed(parent, offset, is_upward=False) + weight)


@bare
def _join(parent: Array, counts: Array, begins: Array) -> None:
    """Unmark the nodes that continue a supernode."""
    width = 0
    for j in range(len(parent) - 1):
        width += 1
        own, next_one = float(counts[j]), counts[j + 1] + 1.0
        zeros = width * (next_one * next_one - own * own)
        if parent[j] == j + 1 and zeros <= ENTRY_WORK * own * own + CALL_WORK:
            begins[j + 1] = False
        else:
            width = 0


@bare
def _later_rows(
    indptr: Array,
    indices: Array,
    owner: Array,
    above: Array,
    filled: Array,
    mark: Array,
    rows: Array,
) -> None:
    for i in range(len(owner)):
        mark[owner[i]] = i
        for at in range(indptr[i], indptr[i + 1]):
            s = owner[indices[at]]
            while indices[at] < i and mark[s] != i:
                mark[s], rows[filled[s]] = i, i
                filled[s] += 1
                s = above[s]


def _stack_up(sequence: Array, above: Array, odd: Array, sizes: Array, base: int, at: Array) -> int:
    """Place a sequence's updates from `base` on, and return where they end.

    Odd and even depths have a stack each, so that a parent never overwrites its children.
    """
    own = sizes[sequence]
    freed = np.bincount(above[sequence] + 1, own, len(above) + 1)[sequence + 1].astype(np.int64)
    for depth in (0, 1):
        is_here = odd[sequence] == depth
        tops = np.cumsum(np.where(is_here, own, -freed))
        at[sequence[is_here]] = base + (tops - own)[is_here]
        base += int(tops.max(initial=0))
    return base


def _share(tree: Tree, above: Array, total: Array, lowest: Array, threads: int) -> list[Array]:
    """Split the largest subtrees until they can be dealt out evenly."""
    roots = [(-float(total[s]), int(s)) for s in np.flatnonzero(above < 0)]
    heapify(roots)
    while True:
        loads, hands = [0.0] * threads, [list[int]() for _ in range(threads)]
        for work, s in sorted(roots):
            lightest = loads.index(min(loads))
            hands[lightest].append(s)
            loads[lightest] -= work
        if max(loads) <= 1.1 * sum(loads) / threads or len(roots) > 16 * threads:
            subtrees = ([np.arange(lowest[s], s + 1) for s in sorted(hand)] for hand in hands)
            return [np.concatenate([np.zeros(0, int), *hand]) for hand in subtrees]
        s = heappop(roots)[1]
        for child in tree.children[tree.child_starts[s] : tree.child_starts[s + 1]]:
            heappush(roots, (-float(total[child]), int(child)))


def _adjacency(size: int, pairs: Array, order: Array) -> tuple[Array, Array]:
    """Return the earlier neighbours of each node, in compressed rows that are not sorted."""
    one, other = np.argsort(order)[pairs.T]
    later, earlier = np.maximum(one, other), np.minimum(one, other)
    return np.append(0, np.cumsum(np.bincount(later, minlength=size))), earlier[
        by_label(later, size)
    ]


def front_places(first: Array, starts: Array, rows: Array, owner: Array, nodes: Array) -> Array:
    """Return where nodes lie in the fronts of the supernodes `owner`."""
    size = first[-1]
    keys = np.repeat(np.arange(len(first) - 1), np.diff(starts)) * size + rows
    later = np.searchsorted(keys, owner * size + nodes) - starts[owner] + np.diff(first)[owner]
    return np.where(nodes < first[owner + 1], nodes - first[owner], later)


def analyze(size: int, pairs: Array, threads: int) -> Analysis:
    """Analyze the graph of `size` nodes whose edges are the rows of `pairs`."""
    order = fill_reducing_order(size, pairs)
    parent, counts = _elimination_tree(*_adjacency(size, pairs, order))
    order = order[_postorder(parent, counts)]
    graph = _adjacency(size, pairs, order)
    parent, counts = _elimination_tree(*graph)

    begins = np.ones(size + 1, bool)
    _join(parent, counts, begins)
    first = np.flatnonzero(begins)
    width, last = np.diff(first), first[1:] - 1
    owner, height = np.repeat(np.arange(len(width)), width), counts[last]
    above = np.where(parent[last] < 0, -1, owner[parent[last]])
    starts = np.append(0, np.cumsum(height))
    rows = np.empty(starts[-1], np.int64)
    _later_rows(*graph, owner, above, starts.copy(), np.full(len(above), -1), rows)
    children = np.argsort(above, kind="stable")
    tree = Tree(
        first,
        starts,
        rows,
        front_places(first, starts, rows, np.repeat(above, height), rows),
        np.searchsorted(above[children], np.arange(len(first))),
        children,
        np.append(0, np.cumsum(width * (width + height))),
        np.zeros(len(width), np.int64),
    )
    work = width * (width**2 / 3 + width * height + height**2.0)
    total = _summed(above, work + 3 * ENTRY_WORK * height**2 + CALL_WORK, is_upward=True)
    ones = np.ones(len(width))
    lowest = np.arange(len(width)) + 1 - _summed(above, ones, is_upward=True).astype(np.int64)
    odd = _summed(above, ones, is_upward=False) % 2
    parts = _share(tree, above, total, lowest, threads)
    top, stack = np.delete(np.arange(len(width)), np.concatenate(parts)), 0
    for sequence in *parts, top:
        stack = _stack_up(sequence, above, odd, height**2, stack, tree.updates)
    return Analysis(order, tree, parts, top, stack, work)
