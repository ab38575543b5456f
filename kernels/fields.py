"""Bars acting on nodal fields: arrays with one row a node, one column a mode or load case, and d axes.

`terms[i]` holds the coefficients (a, b, e) of bar i's matrix Aᵢ, as in `kernels.bars`. `rows[i]` is
a field on bar i's two ends alone: one row of G.
"""

import numpy as np

from kernels.jit import bare, kernel
from kernels.types import Array

#: One entry an axis. Numba compiles for each length, and so unrolls the loops over the axes.
Axes = tuple[int, ...]


@bare
def _stretches(ends: Array, cosines: Array, field: Array, axes: Axes, out: Array) -> None:
    for i in range(len(ends)):
        tail, head = ends[i, 0], ends[i, 1]
        for k in range(field.shape[1]):
            for a in range(len(axes)):
                out[i, k] += cosines[i, a] * (field[head, k, a] - field[tail, k, a])


def stretches(ends: Array, cosines: Array, field: Array, axes: Axes) -> Array:
    """Return each bar's change of length in each column."""
    out = np.zeros((len(ends), field.shape[1]))
    _stretches(ends, cosines, field, axes, out)
    return out


@bare
def _resultant(ends: Array, cosines: Array, forces: Array, axes: Axes, out: Array) -> None:
    for i in range(len(ends)):
        for k in range(forces.shape[1]):
            for a in range(len(axes)):
                out[ends[i, 0], k, a] -= forces[i, k] * cosines[i, a]
                out[ends[i, 1], k, a] += forces[i, k] * cosines[i, a]


def resultant(ends: Array, cosines: Array, forces: Array, nodes: int, axes: Axes) -> Array:
    """The transpose of `stretches`."""
    out = np.zeros((nodes, forces.shape[1], len(axes)))
    _resultant(ends, cosines, forces, axes, out)
    return out


@bare
def _images(
    ends: Array, cosines: Array, terms: Array, field: Array, axes: Axes, rows: Array
) -> None:
    columns, dim = field.shape[1], len(axes)
    for i in range(len(ends)):
        tail, head = ends[i, 0], ends[i, 1]
        for k in range(columns):
            axial = 0.0
            for a in range(dim):
                axial += terms[i, 0] * cosines[i, a] * (field[head, k, a] - field[tail, k, a])
            for a in range(dim):
                apart = axial * cosines[i, a] + terms[i, 1] * (
                    field[head, k, a] - field[tail, k, a]
                )
                shared = terms[i, 2] * (field[head, k, a] + field[tail, k, a])
                rows[i, 0, k, a], rows[i, 1, k, a] = shared - apart, shared + apart


def images(ends: Array, cosines: Array, terms: Array, field: Array, axes: Axes) -> Array:
    """Return the rows Aᵢz."""
    rows = np.empty((len(ends), 2, *field.shape[1:]))
    _images(ends, cosines, terms, field, axes, rows)
    return rows


@bare
def _product(
    ends: Array, cosines: Array, terms: Array, field: Array, axes: Axes, out: Array
) -> None:
    columns, dim = field.shape[1], len(axes)
    for i in range(len(ends)):
        tail, head = ends[i, 0], ends[i, 1]
        for k in range(columns):
            axial, own = 0.0, k if terms.shape[1] > 1 else 0
            for a in range(dim):
                axial += terms[i, own, 0] * cosines[i, a] * (field[head, k, a] - field[tail, k, a])
            for a in range(dim):
                apart = terms[i, own, 1] * (field[head, k, a] - field[tail, k, a])
                shared = terms[i, own, 2] * (field[head, k, a] + field[tail, k, a])
                out[tail, k, a] += shared - apart - axial * cosines[i, a]
                out[head, k, a] += shared + apart + axial * cosines[i, a]


def product(ends: Array, cosines: Array, terms: Array, field: Array, axes: Axes) -> Array:
    """Return Σ Aᵢz, with terms for each column, or one set for all."""
    out = np.zeros(field.shape)
    _product(ends, cosines, terms, field, axes, out)
    return out


@bare
def _gather(ends: Array, rows: Array, field: Array, out: Array) -> None:
    for i in range(len(ends)):
        tail, head, total = ends[i, 0], ends[i, 1], 0.0
        for r in range(field.shape[1]):
            total += rows[i, 0, r] * field[tail, r] + rows[i, 1, r] * field[head, r]
        out[i] = total


def gather(ends: Array, rows: Array, field: Array) -> Array:
    """Return Gz. Columns and axes are flattened into one."""
    out = np.empty(len(ends))
    _gather(ends, rows, field, out)
    return out


@kernel
def gather_by_column(ends: Array, rows: Array, field: Array, axes: tuple[int, ...]) -> Array:
    out = np.zeros((len(ends), field.shape[1]))
    for i in range(len(ends)):
        for end in range(2):
            for k in range(field.shape[1]):
                for a in range(len(axes)):
                    out[i, k] += rows[i, end, k, a] * field[ends[i, end], k, a]
    return out


@bare
def _scatter(ends: Array, rows: Array, weights: Array, out: Array) -> None:
    for i in range(len(ends)):
        tail, head = ends[i, 0], ends[i, 1]
        for r in range(rows.shape[2]):
            out[tail, r] += weights[i] * rows[i, 0, r]
            out[head, r] += weights[i] * rows[i, 1, r]


def scatter(ends: Array, rows: Array, weights: Array, nodes: int) -> Array:
    """Return Gᵀ times the weights, flattened likewise."""
    out = np.zeros((nodes, rows.shape[2]))
    _scatter(ends, rows, weights, out)
    return out


@bare
def add_bars(
    part: int, parts: int, slots: Array, cosines: Array, terms: Array, blocks: Array, axes: Axes
) -> None:
    """Add Σ Aᵢ to each column's own entries. `slots[i]` names the blocks of the tail, the head and
    the two together; a negative one is left out."""
    dim = len(axes)
    low, high = part * len(blocks) // parts, (part + 1) * len(blocks) // parts
    for i in range(len(slots)):
        for which in range(3):
            slot, sign = slots[i, which], -1.0 if which == 2 else 1.0
            if low <= slot < high:
                for k in range(terms.shape[1]):
                    for a in range(dim):
                        axial = sign * terms[i, k, 0] * cosines[i, a]
                        for b in range(dim):
                            blocks[slot, k * dim + a, k * dim + b] += axial * cosines[i, b]
                        plain = terms[i, k, 2] + sign * terms[i, k, 1]
                        blocks[slot, k * dim + a, k * dim + a] += plain


@bare
def add_products(
    part: int, parts: int, links: Array, rows: Array, weights: Array, blocks: Array
) -> None:
    """Add GᵀWG. A link is a block, then the two bar ends whose outer product goes there."""
    size = blocks.shape[1]
    low, high = part * len(blocks) // parts, (part + 1) * len(blocks) // parts
    for link in range(len(links)):
        slot, one, other = links[link, 0], links[link, 1], links[link, 2]
        if low <= slot < high:
            for r in range(size):
                scale = weights[one // 2] * rows[one, r]
                for c in range(size):
                    blocks[slot, r, c] += scale * rows[other, c]


@bare
def energies(
    part: int,
    parts: int,
    nodes: Array,
    bars: Array,
    materials: tuple[Array, Array, Array],
    field: Array,
    out: Array,
    axes: Axes,
) -> None:
    """Set the two rows of `out` to Σₖ zₖᵀKᵢzₖ and Σₖ zₖᵀMᵢzₖ. Nothing else is stored for a bar.

    `materials` holds each bar's modulus and density, and the terms of a unit of mass.
    """
    young, density, inertia = materials
    columns, dim = field.shape[1], len(axes)
    for i in range(part * len(bars) // parts, (part + 1) * len(bars) // parts):
        tail, head = bars[i, 0], bars[i, 1]
        squared = axial = apart = shared = 0.0
        for a in range(dim):
            squared += (nodes[head, a] - nodes[tail, a]) ** 2
        for k in range(columns):
            stretch = 0.0
            for a in range(dim):
                difference = field[head, k, a] - field[tail, k, a]
                stretch += (nodes[head, a] - nodes[tail, a]) * difference
                apart += difference**2
                shared += (field[head, k, a] + field[tail, k, a]) ** 2
            axial += stretch**2
        axial /= squared
        out[0, i] = young[i] * axial / squared
        out[1, i] = density[i] * (inertia[0] * axial + inertia[1] * apart + inertia[2] * shared)


@bare
def dissipations(
    part: int,
    parts: int,
    nodes: Array,
    bars: Array,
    limits: tuple[Array, Array],
    field: Array,
    out: Array,
    axes: Axes,
) -> None:
    """Set `out` to the most work that a unit of each bar's volume can do on the field's strains."""
    (tension, compression), columns, dim = limits, field.shape[1], len(axes)
    for i in range(part * len(bars) // parts, (part + 1) * len(bars) // parts):
        tail, head, squared, work = bars[i, 0], bars[i, 1], 0.0, 0.0
        for a in range(dim):
            squared += (nodes[head, a] - nodes[tail, a]) ** 2
        for k in range(columns):
            stretch = 0.0
            for a in range(dim):
                stretch += (nodes[head, a] - nodes[tail, a]) * (
                    field[head, k, a] - field[tail, k, a]
                )
            work += max(tension[i] * stretch, -compression[i] * stretch)
        out[i] = work / squared


@bare
def _gram(one: Array, other: Array, out: Array) -> None:
    for node in range(len(one)):
        for k in range(one.shape[1]):
            for j in range(other.shape[1]):
                for a in range(one.shape[2]):
                    out[k, j] += one[node, k, a] * other[node, j, a]


def gram(one: Array, other: Array) -> Array:
    """Return the inner products of the columns of two fields."""
    out = np.zeros((one.shape[1], other.shape[1]))
    _gram(one, other, out)
    return out


@bare
def _combined(field: Array, weights: Array, out: Array) -> None:
    for node in range(len(field)):
        for j in range(weights.shape[1]):
            for a in range(field.shape[2]):
                total = 0.0
                for k in range(field.shape[1]):
                    total += field[node, k, a] * weights[k, j]
                out[node, j, a] = total


def combined(field: Array, weights: Array) -> Array:
    """Return the field whose column j is Σₖ weights[k, j] times column k."""
    out = np.empty((len(field), weights.shape[1], field.shape[2]))
    _combined(field, weights, out)
    return out


@bare
def add_couplings(
    slots: Array, cosines: Array, springs: Array, count: int, blocks: Array, axes: Axes
) -> None:
    """Tie each of the first `count` columns to its twin among the next, by the bars' axial springs."""
    dim, half = len(axes), count * len(axes)
    for i in range(len(slots)):
        for which in range(3):
            slot, spring = slots[i, which], -springs[i] if which == 2 else springs[i]
            for k in range(0, half if slot >= 0 else 0, dim):
                for a in range(dim):
                    for b in range(dim):
                        entry = spring * cosines[i, a] * cosines[i, b]
                        blocks[slot, k + a, half + k + b] += entry
                        blocks[slot, half + k + a, k + b] += entry


@bare
def project(held: Array, projectors: Array, stack: Array, before: Array) -> None:
    """Apply their projectors to the `held` nodes of a stack of fields, in place.

    `before` is room for one vector.
    """
    dim = projectors.shape[1]
    for layer in range(len(stack)):
        field = stack[layer]
        for node in held:
            for k in range(field.shape[1]):
                for a in range(dim):
                    before[a] = field[node, k, a]
                for a in range(dim):
                    field[node, k, a] = 0.0
                    for b in range(dim):
                        field[node, k, a] += projectors[node, a, b] * before[b]
