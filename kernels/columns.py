"""The Newton matrix of a constraint with any sparse derivatives, one column of U at a time.

A term is the part of one Aⱼ = ∂S/∂xⱼ that lies in one diagonal block. If it touches r rows, then
Λ Aⱼ S⁻¹ = P Qᵀ with panels of r columns. Narrow terms go a tile at a time, as bars do; the few wide
ones go singly.
"""

from typing import NamedTuple

import numpy as np

from kernels.jit import kernel
from kernels.threads import in_parallel
from kernels.types import Array

TILE = 32
NARROW = 8


class Terms(NamedTuple):
    """Block b has narrow terms from `blocks[2b]` and wide ones from `blocks[2b + 1]`."""

    blocks: Array
    variable: Array
    entry_start: Array
    row: Array
    column: Array
    value: Array
    rank_start: Array
    touched: Array
    local: Array  # each entry's column, as a place among its term's touched rows

    @classmethod
    def of(cls, count: int, order: int, flat: Array, variable: Array, value: Array) -> "Terms":
        """Sort entries, given by their place in a stack of `count` blocks, into terms."""
        flat, size = flat.astype(np.int64), int(variable.max(initial=0)) + 1
        block, row, column = flat // order**2, flat // order % order, flat % order
        _, term = np.unique(block * size + variable, return_inverse=True)
        rank = np.bincount(np.unique(term * order + column) // order)
        keys, term = np.unique(
            (2 * block + (rank[term] > NARROW)) * size + variable, return_inverse=True
        )
        by = np.argsort(term, kind="stable")
        term, edges = term[by], np.arange(len(keys) + 1)
        touched, place = np.unique(term * order + column[by], return_inverse=True)
        rank_start = np.searchsorted(touched // order, edges)
        return cls(
            np.searchsorted(keys // size, np.arange(2 * count + 1)),
            keys % size,
            np.searchsorted(term, edges),
            row[by],
            column[by],
            value[by].astype(float),
            rank_start,
            touched % order,
            place - rank_start[term],
        )


def add_columns(newton: Array, terms: Terms, multiplier: Array, inverse: Array) -> None:
    """Add tr(Aᵢ Λ Aⱼ S⁻¹) to `newton[i, j]` for i ≤ j. Λ and S⁻¹ are stacks of blocks."""
    # Different blocks add to the same entries, so only a single block is shared among threads.
    work = len(terms.value) * len(terms.touched) if len(inverse) == 1 else 0
    arrays = tuple(terms), np.ascontiguousarray(multiplier), np.ascontiguousarray(inverse)
    in_parallel(_narrow, work, newton, *arrays)
    if (terms.blocks[2::2] > terms.blocks[1::2]).any():
        in_parallel(_wide, work, newton, *arrays)


@kernel
def _narrow(
    part: int, parts: int, newton: Array, terms: Terms, multiplier: Array, inverse: Array
) -> None:
    blocks, variable, entry_start, row, column, value, rank_start, touched, local = terms
    order = inverse.shape[1]
    left, right = np.zeros((order, NARROW * TILE + 8)), np.zeros((order, NARROW * TILE + 8))
    share = np.empty(NARROW * TILE)
    for block in range(len(inverse)):
        begin, end = blocks[2 * block], blocks[2 * block + 1]
        for first in range(begin + part * TILE, end, parts * TILE):
            width, rank = min(TILE, end - first), 1
            for j in range(first, first + width):
                rank = max(rank, rank_start[j + 1] - rank_start[j])
            span = rank * TILE
            left[:, :span] = 0.0
            for j in range(first, first + width):
                for k in range(entry_start[j], entry_start[j + 1]):
                    at = local[k] * TILE + j - first
                    for r in range(order):
                        left[r, at] += value[k] * multiplier[block, row[k], r]
                for k in range(rank_start[j + 1] - rank_start[j]):
                    for r in range(order):
                        right[r, k * TILE + j - first] = inverse[
                            block, touched[rank_start[j] + k], r
                        ]
            for i in range(begin, first + width):
                share[:span] = 0.0
                for k in range(entry_start[i], entry_start[i + 1]):
                    v, a, b = value[k], row[k], column[k]
                    for t in range(span):
                        share[t] += v * left[a, t] * right[b, t]
                for k in range(1, rank):
                    rest = share[k * TILE :]
                    for t in range(TILE):
                        share[t] += rest[t]
                for t in range(max(0, i - first), width):
                    newton[variable[i], variable[first + t]] += share[t]


@kernel
def _wide(
    part: int, parts: int, newton: Array, terms: Terms, multiplier: Array, inverse: Array
) -> None:
    blocks, variable, entry_start, row, column, value, rank_start, touched, local = terms
    order = inverse.shape[1]
    whole = np.empty((order, order))
    for block in range(len(inverse)):
        begin = blocks[2 * block]
        for j in range(blocks[2 * block + 1] + part, blocks[2 * block + 2], parts):
            rank = rank_start[j + 1] - rank_start[j]
            left, right = np.zeros((order, rank)), np.empty((order, rank))
            for k in range(entry_start[j], entry_start[j + 1]):
                for r in range(order):
                    left[r, local[k]] += value[k] * multiplier[block, row[k], r]
            for r in range(order):
                for k in range(rank):
                    right[r, k] = inverse[block, r, touched[rank_start[j] + k]]
            # Form the whole column only if the terms between them read more entries than it has.
            formed = entry_start[j + 1] - entry_start[begin] > order * order
            for a in range(order if formed else 0):
                for b in range(order):
                    total = 0.0
                    for k in range(rank):
                        total += left[a, k] * right[b, k]
                    whole[a, b] = total
            for i in range(begin, j + 1):
                total = 0.0
                for at in range(entry_start[i], entry_start[i + 1]):
                    a, b = row[at], column[at]
                    if formed:
                        total += value[at] * whole[a, b]
                    else:
                        for k in range(rank):
                            total += value[at] * left[a, k] * right[b, k]
                newton[min(variable[i], variable[j]), max(variable[i], variable[j])] += total
