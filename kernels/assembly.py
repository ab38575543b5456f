"""Sums of bar matrices on a fixed sparsity pattern, and the adjoint of that sum.

`terms[i]` holds the coefficients (a, b, e) of `kernels.bars`. `slots[i, r, s]` is where entry
(r, s) of bar i lies among the pattern's entries; one past the last marks a fixed row or column.
"""

import numpy as np

from kernels.jit import kernel
from kernels.types import Array


@kernel
def assemble(slots: Array, cosines: Array, terms: Array, weights: Array, size: int) -> Array:
    """Return the entries of Σ weightsᵢ Aᵢ."""
    dim = cosines.shape[1]
    entries = np.zeros(size + 1)
    for i in range(len(slots)):
        a, b, e = weights[i] * terms[i, 0], weights[i] * terms[i, 1], weights[i] * terms[i, 2]
        for r in range(dim):
            for s in range(dim):
                same = a * (cosines[i, r] * cosines[i, s])
                cross = -same
                if r == s:
                    same, cross = same + (e + b), cross + (e - b)
                entries[slots[i, r, s]] += same
                entries[slots[i, dim + r, dim + s]] += same
                entries[slots[i, r, dim + s]] += cross
                entries[slots[i, dim + r, s]] += cross
    return entries[:size]


@kernel
def contract(slots: Array, cosines: Array, terms: Array, entries: Array) -> Array:
    """Return ⟨W, Aᵢ⟩ for every bar, given the entries of W on the pattern."""
    dim = cosines.shape[1]
    padded = np.zeros(len(entries) + 1)
    for k in range(len(entries)):
        padded[k] = entries[k]
    out = np.empty(len(slots))
    for i in range(len(slots)):
        total = 0.0
        for r in range(dim):
            for s in range(dim):
                same = padded[slots[i, r, s]] + padded[slots[i, dim + r, dim + s]]
                cross = padded[slots[i, r, dim + s]] + padded[slots[i, dim + r, s]]
                total += terms[i, 0] * cosines[i, r] * cosines[i, s] * (same - cross)
                if r == s:
                    total += terms[i, 1] * (same - cross) + terms[i, 2] * (same + cross)
        out[i] = total
    return out
