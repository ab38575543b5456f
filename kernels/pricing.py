"""Candidate bars: which pairs of nodes are candidates, and what each is worth to a multiplier."""

import numpy as np

from kernels.jit import kernel
from kernels.threads import in_parallel
from kernels.types import Array

#: A bar passes through a node if the detour by way of it is longer by less than this fraction.
DETOUR = 1e-12
#: Directions whose sort keys differ by more than this cannot hide one another.
_WINDOW = 1e-3


def candidate_pairs(nodes: Array, max_length: float, overlapping: bool) -> Array:
    """Return the pairs i < j no farther apart than `max_length`, in lexical order."""
    offered = np.zeros((len(nodes), len(nodes)), np.bool_)
    reach = max_length * (1 + 1e-9)
    in_parallel(_mark_pairs, 50 * offered.size, nodes, reach, overlapping, offered)
    return np.argwhere(offered)


@kernel
def _distance(nodes: Array, i: int, j: int) -> float:
    total = 0.0
    for k in range(nodes.shape[1]):
        total += (nodes[j, k] - nodes[i, k]) ** 2
    return np.sqrt(total)


@kernel
def _mark_pairs(
    part: int, parts: int, nodes: Array, reach: float, overlapping: bool, offered: Array
) -> None:
    """Nodes that hide one another from i share a direction: sort by it, and compare neighbours."""
    count, dim = nodes.shape
    length, key = np.empty(count), np.empty(count)
    for i in range(part, count, parts):
        for j in range(count):
            length[j], key[j] = _distance(nodes, i, j), 0.0
            for k in range(dim):
                key[j] += 0.618**k * (nodes[j, k] - nodes[i, k]) / (length[j] + 1e-300)
        order = np.argsort(key)
        low = 0
        for place in range(count):
            j = int(order[place])
            while key[order[low]] < key[j] - _WINDOW:
                low += 1
            if j <= i or length[j] > reach:
                continue
            clear, at = True, count if overlapping else low
            while clear and at < count and key[order[at]] <= key[j] + _WINDOW:
                k, at = int(order[at]), at + 1
                if k != i and k != j:
                    clear = length[k] + _distance(nodes, k, j) >= length[j] * (1 + DETOUR)
            offered[i, j] = clear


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
