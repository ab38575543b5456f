"""The distance to the boundary of the semidefinite cone, from a few Lanczos steps."""

import numpy as np

from kernels.jit import kernel
from kernels.types import Array

MAX_STEPS = 40
#: Accuracy wanted of the eigenvalue, relative to it or to 1: steps longer than 1 are never taken.
ACCURACY = 0.01


@kernel
def _lowest_ritz(diagonal: Array, beside: Array, size: int) -> tuple[float, float]:
    """Return the lowest eigenvalue of a tridiagonal matrix and its vector's last component."""
    reach = 2 * beside[:size].max()
    low, high = diagonal[:size].min() - reach - 1e-9, diagonal[:size].min()
    for _ in range(45):  # bisection on the signs of the LDLᵀ pivots
        middle = 0.5 * (low + high)
        pivot, k = diagonal[0] - middle, 1
        while pivot > 0 and k < size:
            pivot, k = diagonal[k] - middle - beside[k - 1] ** 2 / pivot, k + 1
        low, high = (middle, high) if pivot > 0 else (low, middle)
    # The squared last component is the reciprocal of the last pivot's slope.
    pivot, slope = diagonal[0] - low, 1.0
    for k in range(1, size):
        ratio = beside[k - 1] / pivot
        pivot, slope = diagonal[k] - low - beside[k - 1] * ratio, 1 + ratio * ratio * slope
    return low, 1 / np.sqrt(slope)


@kernel
def _start(order: int) -> Array:
    """Return room for the Lanczos vectors; the first is fixed, and unlike any mode of a truss."""
    basis = np.empty((min(order, MAX_STEPS) + 1, order))
    total = 0.0
    for r in range(order):
        basis[0, r] = np.sin(1.0 + 0.7548776662 * r * r)
        total += basis[0, r] ** 2
    for r in range(order):
        basis[0, r] /= np.sqrt(total)
    return basis


@kernel
def _step(basis: Array, tridiagonal: Array, k: int, image: Array) -> float:
    """Take in the image of vector k. Return the lowest eigenvalue, or NaN if it needs more steps."""
    for j in range(k, -1, -1):
        vector, overlap = basis[j], 0.0
        for r in range(len(image)):
            overlap += vector[r] * image[r]
        for r in range(len(image)):
            image[r] -= overlap * vector[r]
        if j == k:
            tridiagonal[0, k] = overlap
    norm = 0.0
    for r in range(len(image)):
        norm += image[r] ** 2
    tridiagonal[1, k] = norm = np.sqrt(norm)
    last = k + 2 == len(basis) or not norm > 1e-12
    if last or k >= 7:
        value, tail = _lowest_ritz(tridiagonal[0], tridiagonal[1], k + 1)
        if last or norm * tail <= ACCURACY * max(-value, 1.0):
            return value - norm * tail
    for r in range(len(image)):
        basis[k + 1, r] = image[r] / norm
    return np.nan


@kernel
def lowest_relative(upper: Array, change: Array) -> float:
    """Estimate the lowest eigenvalue of Δ relative to UᵀU. Reads upper triangles."""
    order = len(upper)
    basis, tridiagonal = _start(order), np.zeros((2, MAX_STEPS))
    vector, image = np.empty(order), np.empty(order)
    value = np.nan
    for k in range(len(basis) - 1):
        for i in range(order - 1, -1, -1):
            row, known, total = upper[i, i + 1 :], vector[i + 1 :], basis[k, i]
            for r in range(len(row)):
                total -= row[r] * known[r]
            vector[i] = total / upper[i, i]
        image[:] = 0.0
        for i in range(order):
            row, known, rest = change[i, i + 1 :], vector[i + 1 :], image[i + 1 :]
            own = vector[i]
            total = change[i, i] * own
            for r in range(len(row)):
                total += row[r] * known[r]
                rest[r] += row[r] * own
            image[i] = own = (image[i] + total) / upper[i, i]
            row = upper[i, i + 1 :]
            for r in range(len(row)):
                rest[r] -= row[r] * own
        value = _step(basis, tridiagonal, k, image)
        if not np.isnan(value):
            break
    return value


@kernel
def lowest_relative_sparse(
    indptr: Array, indices: Array, data: Array, starts: Array, columns: Array, change: Array
) -> float:
    """The same for a sparse LLᵀ (by columns, diagonal entry first) and a sparse Δ (by rows)."""
    order = len(indptr) - 1
    basis, tridiagonal = _start(order), np.zeros((2, MAX_STEPS))
    vector, image = np.empty(order), np.empty(order)
    value = np.nan
    for k in range(len(basis) - 1):
        for i in range(order - 1, -1, -1):
            total = basis[k, i]
            for at in range(indptr[i] + 1, indptr[i + 1]):
                total -= data[at] * vector[indices[at]]
            vector[i] = total / data[indptr[i]]
        image[:] = 0.0
        for i in range(order):
            total = image[i]
            for at in range(starts[i], starts[i + 1]):
                total += change[at] * vector[columns[at]]
            image[i] = own = total / data[indptr[i]]
            for at in range(indptr[i] + 1, indptr[i + 1]):
                image[indices[at]] -= data[at] * own
        value = _step(basis, tridiagonal, k, image)
        if not np.isnan(value):
            break
    return value
