"""Products of a sparse matrix with a dense one, in O(nonzeros · q) instead of O(q³)."""

import numpy as np

from kernels.jit import kernel
from kernels.threads import in_parallel
from kernels.types import Array

PANEL = 64


def dense_times_sparse(dense: Array, indptr: Array, indices: Array, data: Array) -> Array:
    """Return X·A for symmetric X and symmetric sparse A."""
    out = np.empty_like(dense)
    in_parallel(_dense_times_sparse, len(data) * len(dense), dense, indptr, indices, data, out)
    return out


@kernel
def _dense_times_sparse(
    part: int, parts: int, dense: Array, indptr: Array, indices: Array, data: Array, out: Array
) -> None:
    order = len(dense)
    columns = np.empty((8, order))  # eight columns of the product fill a cache line of each row
    for first in range(8 * part, order, 8 * parts):
        width = min(8, order - first)
        for t in range(width):
            column = columns[t]
            column[:] = 0.0
            for k in range(indptr[first + t], indptr[first + t + 1]):
                value, row = data[k], dense[indices[k]]
                for r in range(order):
                    column[r] += value * row[r]
        for r in range(order):
            for t in range(width):
                out[r, first + t] = columns[t, r]


def sampled_product(left: Array, right: Array, indptr: Array, indices: Array) -> Array:
    """Return the entries of left·rightᵀ that lie on a sparsity pattern."""
    out = np.empty(len(indices))
    in_parallel(_sampled_product, len(indices) * left.shape[1], left, right, indptr, indices, out)
    return out


@kernel
def _sampled_product(
    part: int, parts: int, left: Array, right: Array, indptr: Array, indices: Array, out: Array
) -> None:
    for i in range(part * len(left) // parts, (part + 1) * len(left) // parts):
        one = left[i]
        for k in range(indptr[i], indptr[i + 1]):
            two, total = right[indices[k]], 0.0
            for r in range(len(one)):
                total += one[r] * two[r]
            out[k] = total


def solve_rows(
    indptr: Array, indices: Array, data: Array, permutation: Array, rows: Array
) -> Array:
    """Return X·A⁻¹, given A[p][:, p] = LLᵀ with L by columns, diagonal entry first."""
    out = np.empty_like(rows)
    in_parallel(_solve_rows, len(data) * len(rows), indptr, indices, data, permutation, rows, out)
    return out


@kernel
def _solve_rows(
    part: int,
    parts: int,
    indptr: Array,
    indices: Array,
    data: Array,
    permutation: Array,
    rows: Array,
    out: Array,
) -> None:
    order = len(permutation)
    panel, pivot = np.zeros((order, PANEL)), np.empty(PANEL)
    for first in range(part * PANEL, len(rows), parts * PANEL):
        width = min(PANEL, len(rows) - first)
        for j in range(order):
            for t in range(width):
                panel[j, t] = rows[first + t, permutation[j]]
        for j in range(order):
            for t in range(PANEL):
                pivot[t] = panel[j, t] / data[indptr[j]]
                panel[j, t] = pivot[t]
            for k in range(indptr[j] + 1, indptr[j + 1]):
                value, target = data[k], panel[indices[k]]
                for t in range(PANEL):
                    target[t] -= value * pivot[t]
        for j in range(order - 1, -1, -1):
            for t in range(PANEL):
                pivot[t] = panel[j, t]
            for k in range(indptr[j] + 1, indptr[j + 1]):
                value, source = data[k], panel[indices[k]]
                for t in range(PANEL):
                    pivot[t] -= value * source[t]
            for t in range(PANEL):
                panel[j, t] = pivot[t] / data[indptr[j]]
        for j in range(order):
            for t in range(width):
                out[first + t, permutation[j]] = panel[j, t]


@kernel
def mirror_upper(matrix: Array, own: float) -> None:
    """Make a matrix symmetric in place: both triangles become own·upper + (1 − own)·lowerᵀ."""
    order = len(matrix)
    for top in range(0, order, 32):
        for left in range(top, order, 32):
            for i in range(top, min(top + 32, order)):
                for j in range(max(left, i + 1), min(left + 32, order)):
                    matrix[i, j] = matrix[j, i] = own * matrix[i, j] + (1 - own) * matrix[j, i]


def add_gram_upper(matrix: Array, rows: Array, reset: bool) -> None:
    """Add rowsᵀ·rows to the upper triangle of a matrix, zeroing it first if asked, in one pass."""
    in_parallel(_add_gram_upper, 2 * matrix.size, matrix, rows, reset)


@kernel
def _add_gram_upper(part: int, parts: int, matrix: Array, rows: Array, reset: bool) -> None:
    for i in range(part, len(matrix), parts):
        if reset:  # the tiled kernels also add to entries just below the diagonal
            matrix[i, max(0, i - PANEL) :] = 0.0
        out = matrix[i, i:]
        for k in range(len(rows)):
            value, row = rows[k, i], rows[k, i:]
            for j in range(len(out)):
                out[j] += value * row[j]
