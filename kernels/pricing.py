"""Candidate bars: which pairs of nodes are candidates, and what each is worth to a multiplier."""

from collections.abc import Iterator
from itertools import pairwise
from math import sqrt

import numpy as np

from kernels.jit import bare, kernel
from kernels.threads import in_parallel, side_by_side, thread_count
from kernels.types import Array

#: A bar passes through a node if the detour by way of it is longer by less than this fraction.
DETOUR = 1e-12
#: Directions whose sort keys differ by more than this cannot hide one another.
_WINDOW = 1e-3
#: About how many pairs are looked at together.
_BLOCK = 200_000


def candidate_pairs(nodes: Array, max_length: float, overlapping: bool) -> Array:
    """Return the pairs i < j no farther apart than `max_length`, in lexical order."""
    return np.concatenate(list(pair_blocks(nodes, max_length, overlapping)))


def pair_blocks(nodes: Array, max_length: float, overlapping: bool) -> Iterator[Array]:
    """Yield them for a few nodes at a time, each with its neighbours, so that memory follows the pairs."""
    from scipy.spatial import KDTree

    reach, tree = max_length * (1 + 1e-9), KDTree(nodes)
    sizes = tree.query_ball_point(nodes, reach, return_length=True)
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // _BLOCK)) + 1
    blocks, threads = np.split(np.arange(len(nodes)), cuts), thread_count()

    def pairs_of(block: Array) -> Array:
        if (sizes[block] == len(nodes)).all():
            near = np.tile(np.arange(len(nodes)), len(block))
        else:
            near = np.concatenate(tree.query_ball_point(nodes[block], reach, return_sorted=True))
        tails = np.repeat(block, sizes[block])
        offered = near > tails
        if not overlapping:
            _unmark_hidden(nodes, tails, near, np.append(0, np.cumsum(sizes[block])), offered)
        return np.column_stack([tails[offered], near[offered]])

    for first in range(0, len(blocks), threads):
        yield from side_by_side(pairs_of, blocks[first : first + threads], 50.0 * sizes.sum())


def _unmark_hidden(nodes: Array, tails: Array, near: Array, starts: Array, offered: Array) -> None:
    spans = [axis[near] - axis[tails] for axis in nodes.T]
    length = np.sqrt(sum(span**2 for span in spans))
    key = sum(0.618**k * span for k, span in enumerate(spans)) / (length + 1e-300)
    order = np.concatenate([low + np.argsort(key[low:high]) for low, high in pairwise(starts)])
    _mark_pairs(nodes, starts, near, order, key, length, offered)


@kernel
def _mark_pairs(
    nodes: Array,
    starts: Array,
    near: Array,
    order: Array,
    key: Array,
    length: Array,
    offered: Array,
) -> None:
    """Nodes that hide one another from a third share a direction, so they are neighbours in `order`."""
    for row in range(len(starts) - 1):
        low, end = starts[row], starts[row + 1]
        for place in range(starts[row], end):
            j = order[place]
            while key[order[low]] < key[j] - _WINDOW:
                low += 1
            clear, at = offered[j], low
            while clear and at < end and key[order[at]] <= key[j] + _WINDOW:
                k, at = order[at], at + 1
                if 0 < length[k] < length[j]:
                    squared = 0.0
                    for axis in range(nodes.shape[1]):
                        span = nodes[near[j], axis] - nodes[near[k], axis]
                        squared += span * span
                    clear = length[k] + sqrt(squared) >= length[j] * (1 + DETOUR)
            offered[j] = clear


@kernel
def unpack_pairs(bits: Array, rows: Array, pairs: Array) -> None:
    """List the set bits of some rows. `pairs` needs one row to spare."""
    count = 0
    for i in rows:
        for j in range(i + 1, len(bits)):
            pairs[count, 0], pairs[count, 1] = i, j
            count += (bits[i, j >> 3] >> (j & 7)) & 1


@kernel
def keep_lowest(pairs: Array, prices: Array, lowest: Array, partners: Array) -> None:
    """Merge some bars into each node's rising list of its lowest prices."""
    last = lowest.shape[1] - 1
    for bar in range(len(pairs)):
        for end in range(2):
            node, at = pairs[bar, end], last
            if prices[bar] < lowest[node, last]:
                while at > 0 and prices[bar] < lowest[node, at - 1]:
                    lowest[node, at], partners[node, at] = (
                        lowest[node, at - 1],
                        partners[node, at - 1],
                    )
                    at -= 1
                lowest[node, at], partners[node, at] = prices[bar], pairs[bar, 1 - end]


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


def highest_ratios(
    gains: tuple[Array, Array], mass: Array, constants: Array, fixed_mass: float, weights: Array
) -> tuple[Array, Array]:
    """Return, for each weight w, the largest (g₀ᵢ + w g₁ᵢ + c) / (massᵢ + fixed_mass), and its i.

    There is one constant c for each weight. A positive number over zero is infinite.
    """
    best, places = np.full(len(weights), -np.inf), np.zeros(len(weights), np.int64)
    _raise_ratios(*gains, mass, constants, fixed_mass, weights, best, places)
    return best, places


@bare
def _raise_ratios(
    plain: Array,
    weighted: Array,
    mass: Array,
    constants: Array,
    fixed_mass: float,
    weights: Array,
    best: Array,
    places: Array,
) -> None:
    least, last = -np.inf, len(weights) - 1
    for i in range(len(mass)):
        # The ratio is linear in w, so that the first and the last weight bound the rest.
        bottom = mass[i] + fixed_mass
        room = least * bottom - plain[i]
        if (
            weights[0] * weighted[i] + constants[0]
            <= room
            >= weights[last] * weighted[i] + constants[last]
        ):
            continue
        least = np.inf
        for k in range(len(weights)):
            top = plain[i] + weights[k] * weighted[i] + constants[k]
            ratio = top / bottom if bottom > 0 else np.inf
            if (bottom > 0 or top > 0) and ratio > best[k]:
                best[k], places[k] = ratio, i
            if best[k] < least:
                least = best[k]
