"""Candidate bars: which pairs of nodes are candidates, and what each is worth to a multiplier."""

import numpy as np

from kernels.jit import kernel
from kernels.threads import in_parallel
from kernels.types import Array

#: A bar passes through a node if the detour by way of it is longer by less than this fraction.
DETOUR = 1e-12
#: Directions whose sort keys differ by more than this cannot hide one another.
_WINDOW = 1e-3
#: About how many pairs are looked at together.
_BLOCK = 1_000_000


def candidate_pairs(nodes: Array, max_length: float, overlapping: bool) -> Array:
    """Return the pairs i < j no farther apart than `max_length`, in lexical order.

    The nodes are taken in blocks, each with its neighbours, so that memory follows the pairs.
    """
    from scipy.spatial import KDTree

    reach, tree, found = max_length * (1 + 1e-9), KDTree(nodes), []
    sizes = tree.query_ball_point(nodes, reach, return_length=True)
    for block in np.split(
        np.arange(len(nodes)), np.flatnonzero(np.diff(np.cumsum(sizes) // _BLOCK)) + 1
    ):
        if (sizes[block] == len(nodes)).all():
            near = np.tile(np.arange(len(nodes)), len(block))
        else:
            near = np.concatenate(tree.query_ball_point(nodes[block], reach, return_sorted=True))
        starts, offered = np.append(0, np.cumsum(sizes[block])), np.zeros(len(near), np.bool_)
        in_parallel(_mark_pairs, 50 * len(near), nodes, block, starts, near, overlapping, offered)
        found.append(np.column_stack([np.repeat(block, sizes[block])[offered], near[offered]]))
    return np.concatenate(found)


@kernel
def _distance(nodes: Array, i: int, j: int) -> float:
    total = 0.0
    for k in range(nodes.shape[1]):
        total += (nodes[j, k] - nodes[i, k]) ** 2
    return np.sqrt(total)


@kernel
def _mark_pairs(
    part: int,
    parts: int,
    nodes: Array,
    block: Array,
    starts: Array,
    neighbours: Array,
    overlapping: bool,
    offered: Array,
) -> None:
    """Nodes that hide one another from i share a direction: sort by it, and compare neighbours."""
    for row in range(part, len(block), parts):
        i, near = block[row], neighbours[starts[row] : starts[row + 1]]
        count = len(near)
        length, key = np.empty(count), np.zeros(count)
        for j in range(count):
            length[j] = _distance(nodes, i, near[j])
            for k in range(nodes.shape[1]):
                key[j] += 0.618**k * (nodes[near[j], k] - nodes[i, k]) / (length[j] + 1e-300)
        order = np.argsort(key)
        low = 0
        for j in order:
            while key[order[low]] < key[j] - _WINDOW:
                low += 1
            clear, at = near[j] > i, count if overlapping else low
            while clear and at < count and key[order[at]] <= key[j] + _WINDOW:
                k, at = int(order[at]), at + 1
                if near[k] != i and k != j:
                    clear = length[k] + _distance(nodes, near[k], near[j]) >= length[j] * (
                        1 + DETOUR
                    )
            offered[starts[row] + j] = clear


def bar_forms(nodes: Array, bars: Array, dofs: Array, matrix: Array) -> Array:
    """Return ⟨Z, ·⟩ with each bar's δδᵀ⊗ccᵀ, δδᵀ⊗I and ssᵀ⊗I (see `kernels.bars`).

    `dofs[node]` lists a node's rows of Z; a negative one is fixed. Nothing is stored for a bar.
    """
    forms = np.empty((len(bars), 3))
    in_parallel(_bar_forms, 200 * len(bars), nodes, bars, dofs, matrix, forms)
    return forms


@kernel
def _entry(matrix: Array, row: int, column: int) -> float:
    return matrix[row, column] if row >= 0 and column >= 0 else 0.0


@kernel
def _bar_forms(
    part: int, parts: int, nodes: Array, bars: Array, dofs: Array, matrix: Array, forms: Array
) -> None:
    for bar in range(part * len(bars) // parts, (part + 1) * len(bars) // parts):
        i, j = bars[bar, 0], bars[bar, 1]
        axial = own = shared = squared = 0.0
        for a in range(nodes.shape[1]):
            span = nodes[j, a] - nodes[i, a]
            squared += span * span
            for b in range(nodes.shape[1]):
                ends = _entry(matrix, dofs[i, a], dofs[i, b])
                ends += _entry(matrix, dofs[j, a], dofs[j, b])
                across = 2 * _entry(matrix, dofs[i, a], dofs[j, b])
                axial += span * (nodes[j, b] - nodes[i, b]) * (ends - across)
                if a == b:
                    own, shared = own + ends, shared + across
        forms[bar, 0], forms[bar, 1], forms[bar, 2] = axial / squared, own - shared, own + shared


@kernel
def highest_ratios(
    gains: tuple[Array, Array], mass: Array, constants: Array, fixed_mass: float, weights: Array
) -> Array:
    """Return, for each weight w, the largest (g₀ᵢ + w g₁ᵢ + c) / (massᵢ + fixed_mass) over all i.

    There is one constant c for each weight. A positive number over zero is infinite.
    """
    best, least = np.full(len(weights), -np.inf), -np.inf
    low, high = 0, len(weights) - 1  # the ratio is linear in w, so that these two bound the rest
    for i in range(len(mass)):
        bottom = mass[i] + fixed_mass
        ends = (
            weights[low] * gains[1][i] + constants[low],
            weights[high] * gains[1][i] + constants[high],
        )
        if not gains[0][i] + max(ends) <= least * bottom:
            for k in range(len(weights)):
                top = gains[0][i] + weights[k] * gains[1][i] + constants[k]
                if bottom > 0 or top > 0:
                    best[k] = max(best[k], top / bottom if bottom > 0 else np.inf)
            least = best.min()
    return best
