"""The Newton matrix of a constraint that is a sum of bar matrices.

Every matrix of a bar with direction c has three coefficients (a, b, e). With δ = (−1, 1) and
s = (1, 1) over its two ends,

    Aᵢ = δδᵀ ⊗ (a ccᵀ + b I) + ssᵀ ⊗ e I.

Column j of U is vec(Λ Aⱼ S⁻¹) = vec(P Qᵀ), for panels P = Λ Aⱼ and Q = S⁻¹ cut to the bar's 2d
columns. The kernels build the panels of a tile of columns, contract them with every bar, and drop
them. The tile index is innermost, so each inner loop is contiguous.

`dofs[i]` lists the rows of bar i, first end first; the order q of the matrix marks a fixed one.
"""

import numpy as np

from kernels.jit import kernel
from kernels.threads import in_parallel
from kernels.types import Array

TILE = 64


def add_bar_columns(
    newton: Array, dofs: Array, cosines: Array, terms: Array, multiplier: Array, inverse: Array
) -> None:
    """Add tr(Aᵢ Λ Aⱼ S⁻¹) to `newton[i, j]` for i ≤ j. `terms` holds (a, b, e) for each bar."""
    work = len(dofs) ** 2 * dofs.shape[1]
    if terms[:, 1:].any():
        in_parallel(_full_rank, 8 * work, newton, dofs, cosines, terms, multiplier, inverse)
    else:
        in_parallel(_rank_one, work, newton, dofs, cosines, terms, multiplier, inverse)


@kernel
def _rank_one(
    part: int,
    parts: int,
    newton: Array,
    dofs: Array,
    cosines: Array,
    terms: Array,
    multiplier: Array,
    inverse: Array,
) -> None:
    """With b = e = 0 the panels have one column: the entry is aᵢ aⱼ (bᵢᵀΛbⱼ)(bᵢᵀS⁻¹bⱼ)."""
    count, dim = cosines.shape
    order = len(inverse)
    left, right = np.zeros((order + 1, TILE)), np.zeros((order + 1, TILE))
    one, two = np.empty(order), np.empty(order)
    for first in range(part * TILE, count, parts * TILE):
        width = min(TILE, count - first)
        for t in range(width):
            j = first + t
            one[:], two[:] = 0.0, 0.0
            for k in range(2 * dim):
                row = dofs[j, k]
                if row < order:
                    c = cosines[j, k - dim] if k >= dim else -cosines[j, k]
                    for r in range(order):
                        one[r] += c * multiplier[row, r]
                        two[r] += c * inverse[row, r]
            for r in range(order):
                left[r, t], right[r, t] = terms[j, 0] * one[r], two[r]
        for i in range(first + width):
            out, a = newton[i, first : first + width], terms[i, 0]
            cx, cy, cz = cosines[i, 0], cosines[i, 1], cosines[i, dim - 1]
            x0, y0, x1, y1 = dofs[i, 0], dofs[i, 1], dofs[i, dim], dofs[i, dim + 1]
            z0, z1 = dofs[i, dim - 1], dofs[i, 2 * dim - 1]
            if dim == 2:
                for t in range(width):
                    p = cx * (left[x1, t] - left[x0, t]) + cy * (left[y1, t] - left[y0, t])
                    q = cx * (right[x1, t] - right[x0, t]) + cy * (right[y1, t] - right[y0, t])
                    out[t] += a * p * q
            else:
                for t in range(width):
                    p = cx * (left[x1, t] - left[x0, t]) + cy * (left[y1, t] - left[y0, t])
                    q = cx * (right[x1, t] - right[x0, t]) + cy * (right[y1, t] - right[y0, t])
                    p += cz * (left[z1, t] - left[z0, t])
                    q += cz * (right[z1, t] - right[z0, t])
                    out[t] += a * p * q


@kernel
def _fill_panels(
    left: Array,
    right: Array,
    first: int,
    dofs: Array,
    cosines: Array,
    terms: Array,
    multiplier: Array,
    inverse: Array,
) -> None:
    """Write P and Q of one tile, side by side, in the basis of end differences and end sums."""
    dim, order = cosines.shape[1], len(inverse)
    zero = np.zeros(order)
    rows, along = np.empty((2, 2 * dim, order)), np.empty(order)
    for t in range(min(TILE, len(dofs) - first)):
        j = first + t
        for side in range(2):
            source = multiplier if side == 0 else inverse
            for k in range(dim):
                tail = source[dofs[j, k]] if dofs[j, k] < order else zero
                head = source[dofs[j, dim + k]] if dofs[j, dim + k] < order else zero
                for r in range(order):
                    rows[side, k, r] = head[r] - tail[r]
                    rows[side, dim + k, r] = head[r] + tail[r]
        along[:] = 0.0
        for k in range(dim):
            for r in range(order):
                along[r] += cosines[j, k] * rows[0, k, r]
        for k in range(2 * dim):
            a = terms[j, 0] * cosines[j, k] if k < dim else 0.0
            b = terms[j, 1] if k < dim else terms[j, 2]
            for r in range(order):
                left[r, k * TILE + t] = a * along[r] + b * rows[0, k, r]
                right[r, k * TILE + t] = rows[1, k, r]


@kernel
def _full_rank(
    part: int,
    parts: int,
    newton: Array,
    dofs: Array,
    cosines: Array,
    terms: Array,
    multiplier: Array,
    inverse: Array,
) -> None:
    count, dim = cosines.shape
    span = 2 * dim * TILE
    # The padding keeps rows from landing on the same cache sets.
    left, right = np.zeros((len(inverse) + 1, span + 8)), np.zeros((len(inverse) + 1, span + 8))
    share = np.empty(span)
    for first in range(part * TILE, count, parts * TILE):
        width = min(TILE, count - first)
        _fill_panels(left, right, first, dofs, cosines, terms, multiplier, inverse)
        for i in range(first + width):
            a = terms[i, 0]
            same, cross = terms[i, 2] + terms[i, 1], terms[i, 2] - terms[i, 1]
            cx, cy, cz = cosines[i, 0], cosines[i, 1], cosines[i, dim - 1]
            x0, y0, x1, y1 = dofs[i, 0], dofs[i, 1], dofs[i, dim], dofs[i, dim + 1]
            z0, z1 = dofs[i, dim - 1], dofs[i, 2 * dim - 1]
            if dim == 2:
                for t in range(span):
                    px0, py0, px1, py1 = left[x0, t], left[y0, t], left[x1, t], left[y1, t]
                    qx0, qy0, qx1, qy1 = right[x0, t], right[y0, t], right[x1, t], right[y1, t]
                    p = cx * (px1 - px0) + cy * (py1 - py0)
                    q = cx * (qx1 - qx0) + cy * (qy1 - qy0)
                    share[t] = (
                        a * p * q
                        + same * (px0 * qx0 + py0 * qy0 + px1 * qx1 + py1 * qy1)
                        + cross * (px0 * qx1 + py0 * qy1 + px1 * qx0 + py1 * qy0)
                    )
            else:
                for t in range(span):
                    px0, py0, px1, py1 = left[x0, t], left[y0, t], left[x1, t], left[y1, t]
                    qx0, qy0, qx1, qy1 = right[x0, t], right[y0, t], right[x1, t], right[y1, t]
                    pz0, pz1, qz0, qz1 = left[z0, t], left[z1, t], right[z0, t], right[z1, t]
                    p = cx * (px1 - px0) + cy * (py1 - py0) + cz * (pz1 - pz0)
                    q = cx * (qx1 - qx0) + cy * (qy1 - qy0) + cz * (qz1 - qz0)
                    share[t] = (
                        a * p * q
                        + same * (px0 * qx0 + py0 * qy0 + px1 * qx1 + py1 * qy1)
                        + same * (pz0 * qz0 + pz1 * qz1)
                        + cross * (px0 * qx1 + py0 * qy1 + px1 * qx0 + py1 * qy0)
                        + cross * (pz0 * qz1 + pz1 * qz0)
                    )
            out = newton[i, first : first + width]
            for k in range(dim):
                one, two = share[k * TILE :], share[(dim + k) * TILE :]
                for t in range(width):
                    out[t] += one[t] + two[t]
