"""The numerical kernels of the block Cholesky factorization: multifrontal, on SciPy's BLAS.

A supernode's panel holds its columns of L by rows, the triangle first. To Fortran that is Lᵀ.
An indefinite matrix is factored as LJLᵀ, with J a diagonal of signs, and without pivoting.
"""

import numpy as np

from kernels.jit import bare, kernel
from kernels.linalg.blas import dgemm, dpotrf, dsyrk, dtrsm
from kernels.linalg.symbolic import Tree
from kernels.types import Array

#: BLAS takes these by address. Numba compiles them into the kernels as constants.
_LETTERS, _NUMBERS = np.array(list(b"ULTN"), np.uint8), np.array([1.0, -1.0, 0.0])
#: The columns of an indefinite panel are eliminated in strips of this width.
_STRIP = 32


@bare
def _eliminate(panel: Array, update: Array, width: int, height: int, sizes: Array) -> bool:
    """Factor the panel, and set the update to −L₂₁L₂₁ᵀ. False unless the pivots are positive."""
    sizes[0], sizes[1], sizes[2] = width, height, 0
    at = np.intp(_LETTERS.ctypes.data)
    to = np.intp(sizes.ctypes.data)
    of = np.intp(_NUMBERS.ctypes.data)
    upper, left, transposed, plain = at, at + 1, at + 2, at + 3
    columns, rows, info, one, minus_one, zero = to, to + 8, to + 16, of, of + 8, of + 16
    top, out = np.intp(panel.ctypes.data), np.intp(update.ctypes.data)
    below = top + 8 * width * width
    dpotrf(upper, columns, top, columns, info)
    if sizes[2] == 0 and height:
        dtrsm(left, upper, transposed, plain, columns, rows, one, top, columns, below, columns)
        dsyrk(upper, transposed, rows, columns, minus_one, below, columns, zero, out, rows)
    return bool(sizes[2] == 0 and panel[width * width - 1] > 0)


@kernel
def _signed_triangle(rows: Array, low: int, high: int, signs: Array) -> bool:
    """Factor the diagonal block from `low` to `high` of a panel. False if a pivot is zero."""
    for i in range(low, high):
        for j in range(low, i + 1):
            total = rows[i, j]
            for k in range(low, j):
                total -= rows[i, k] * signs[k] * rows[j, k]
            if j < i:
                rows[i, j] = total * signs[j] / rows[j, j]
            elif abs(total) > 0:
                rows[i, i], signs[i] = np.sqrt(abs(total)), np.sign(total)
            else:
                return False
    return True


@kernel
def _eliminate_signed(
    panel: Array, update: Array, width: int, height: int, sizes: Array, signs: Array
) -> bool:
    """The same for LJLᵀ: the update is −L₂₁JL₂₁ᵀ, from one product for each sign."""
    rows, spare = panel.reshape(width + height, width), np.empty((width + height, width))
    at = np.intp(_LETTERS.ctypes.data)
    to = np.intp(sizes.ctypes.data)
    of = np.intp(_NUMBERS.ctypes.data)
    upper, left, transposed, plain = at, at + 1, at + 2, at + 3
    stride = to
    strip = to + 8
    below = to + 16
    beside = to + 24
    one = of
    minus_one = of + 8
    zero = of + 16
    top = np.intp(panel.ctypes.data)
    copy = np.intp(spare.ctypes.data)
    out = np.intp(update.ctypes.data)
    for low in range(0, width, _STRIP):
        high = min(low + _STRIP, width)
        if not _signed_triangle(rows, low, high, signs):
            return False
        sizes[0] = width
        sizes[1] = high - low
        sizes[2] = width + height - high
        sizes[3] = width - high
        corner, under = top + 8 * (low * width + low), top + 8 * (high * width + low)
        if sizes[2]:
            dtrsm(left, upper, transposed, plain, strip, below, one, corner, stride, under, stride)
        for i in range(high, width + height):
            for j in range(low, high):
                spare[i - high, j - low] = rows[i, j]
                rows[i, j] *= signs[j]
        if sizes[3]:
            rest = under + 8 * (high - low)
            dgemm(
                transposed,
                plain,
                beside,
                below,
                strip,
                minus_one,
                copy,
                stride,
                under,
                stride,
                one,
                rest,
                stride,
            )
    order, positive = np.empty(width, np.int64), 0
    for j in range(
        width
    ):  # the positive columns fill the places from the front, the others from the back
        order[j] = positive if signs[j] > 0 else width - 1 - (j - positive)
        positive += signs[j] > 0
    for i in range(height):
        for j in range(width):
            spare[i, order[j]] = rows[width + i, j]
    sizes[1], sizes[2], sizes[3] = positive, height, width - positive
    if height:
        dsyrk(upper, transposed, below, strip, minus_one, copy, stride, zero, out, below)
        dsyrk(upper, transposed, below, beside, one, copy + 8 * positive, stride, one, out, below)
    spare[0, 0] = width  # keeps it alive until the calls are over
    return bool(spare[0, 0] > 0)


@bare
def _extend_add(
    child: Array,
    places: Array,
    size: int,
    low: int,
    high: int,
    target: Array,
    skip: int,
    stride: int,
) -> None:
    """Add the block columns `low` to `high` of a child's update to a front, less `skip` places."""
    length = len(places) * size
    while low < high:
        end = low + 1  # columns that stay neighbours are added in one sweep
        while end < high and places[end] == places[end - 1] + 1:
            end += 1
        for i in range(low, len(places)):
            count = np.uint64(((end if end <= i else i + 1) - low) * size)
            for r in range(size):
                source = np.uint64((i * size + r) * length + low * size)
                to = np.uint64(
                    ((places[i] - skip) * size + r) * stride + (places[low] - skip) * size
                )
                for c in range(count):
                    target[to + c] += child[source + c]
        low = end


@kernel
def factor_fronts(
    sequence: Array,
    tree: Tree,
    entries: tuple[Array, ...],
    blocks: Array,
    lower: Array,
    stack: Array,
    sizes: Array,
    signs: Array | None,
) -> bool:
    """Factor some supernodes in turn. Without `signs` to fill, False unless the matrix is definite.

    `entries` gives the first of each supernode's blocks, and each block's row and column in the panel.
    `sizes` is room for four integers that BLAS takes by address.
    """
    size, (slots, slot_rows, slot_columns) = blocks.shape[1], entries
    for s in sequence:
        own = tree.first[s + 1] - tree.first[s]
        width, height = own * size, (tree.starts[s + 1] - tree.starts[s]) * size
        panel = lower[tree.panels[s] * size * size : tree.panels[s + 1] * size * size]
        update = stack[tree.updates[s] * size * size :]
        for at in range(len(panel)):
            panel[at] = 0.0
        for slot in range(slots[s], slots[s + 1]):
            for r in range(size):
                to = (slot_rows[slot] * size + r) * width + slot_columns[slot] * size
                for c in range(size):
                    panel[to + c] = blocks[slot, r, c]
        for to_panel in (True, False):
            for child in tree.children[tree.child_starts[s] : tree.child_starts[s + 1]]:
                places = tree.places[tree.starts[child] : tree.starts[child + 1]]
                source, split = stack[tree.updates[child] * size * size :], 0
                while split < len(places) and places[split] < own:
                    split += 1
                low, high, skip = (0, split, 0) if to_panel else (split, len(places), own)
                target, stride = (panel, width) if to_panel else (update, height)
                _extend_add(source, places, size, low, high, target, skip, stride)
            if not to_panel:
                continue
            if signs is None:
                if not _eliminate(panel, update, width, height, sizes):
                    return False
            elif not _eliminate_signed(
                panel, update, width, height, sizes, signs[tree.first[s] * size :]
            ):
                return False
    return True


@bare
def forward(
    sequence: Array, tree: Tree, size: int, lower: Array, x: Array, later: Array, inside: Array
) -> None:
    """Apply L⁻¹ to the rows of x. What falls on nodes that are not `inside` goes to `later`."""
    for s in sequence:
        begin, width = tree.first[s] * size, (tree.first[s + 1] - tree.first[s]) * size
        own, at = np.uint64(begin), np.uint64(tree.panels[s] * size * size)
        for r in range(width):
            for k in range(len(x)):
                total = 0.0
                for c in range(np.uint64(r)):
                    total += lower[at + c] * x[k, own + c]
                x[k, begin + r] = (x[k, begin + r] - total) / lower[at + np.uint64(r)]
            at += np.uint64(width)
        for place in range(tree.starts[s], tree.starts[s + 1]):
            node = tree.rows[place]
            for r in range(node * size, (node + 1) * size):
                for k in range(len(x)):
                    total = 0.0
                    for c in range(np.uint64(width)):
                        total += lower[at + c] * x[k, own + c]
                    if inside[node]:
                        x[k, r] -= total
                    else:
                        later[k, r] -= total
                at += np.uint64(width)


@bare
def backward(sequence: Array, tree: Tree, size: int, lower: Array, x: Array) -> None:
    """Apply L⁻ᵀ to the rows of x."""
    for step in range(len(sequence)):
        s = sequence[len(sequence) - 1 - step]
        begin, width = tree.first[s] * size, (tree.first[s + 1] - tree.first[s]) * size
        own, at = np.uint64(begin), np.uint64(tree.panels[s] * size * size + width * width)
        for place in range(tree.starts[s], tree.starts[s + 1]):
            node = tree.rows[place]
            for r in range(node * size, (node + 1) * size):
                for k in range(len(x)):
                    known = x[k, r]
                    for c in range(np.uint64(width)):
                        x[k, own + c] -= lower[at + c] * known
                at += np.uint64(width)
        for r in range(width - 1, -1, -1):
            at = np.uint64(tree.panels[s] * size * size + r * width)
            for k in range(len(x)):
                x[k, begin + r] = known = x[k, begin + r] / lower[at + np.uint64(r)]
                for c in range(np.uint64(r)):
                    x[k, own + c] -= lower[at + c] * known


@kernel
def solve_many(tree: Tree, size: int, lower: Array, signs: Array, x: Array) -> None:
    """Apply (LJLᵀ)⁻¹ to the columns of x. With many of them, each panel is one matrix product."""
    count, supernodes = x.shape[1], len(tree.first) - 1
    for step in range(2 * supernodes):
        is_forward = step < supernodes
        s = step if is_forward else 2 * supernodes - 1 - step
        begin, width = tree.first[s] * size, (tree.first[s + 1] - tree.first[s]) * size
        nodes, at = tree.rows[tree.starts[s] : tree.starts[s + 1]], tree.panels[s] * size * size
        panel = lower[at : at + width * (width + len(nodes) * size)].reshape(-1, width)
        own = x[begin : begin + width]
        if is_forward:
            _substitute_down(panel, own)
            if len(nodes):
                update = np.dot(panel[width:], own).reshape(len(nodes), size * count)
                for k in range(len(nodes)):
                    target = x[nodes[k] * size : (nodes[k] + 1) * size].reshape(size * count)
                    for j in range(size * count):
                        target[j] -= update[k, j]
            continue
        known = np.empty((len(nodes), size * count))
        for k in range(len(nodes)):
            source = x[nodes[k] * size : (nodes[k] + 1) * size].reshape(size * count)
            for j in range(size * count):
                known[k, j] = source[j]
        update = np.dot(panel[width:].T, known.reshape(len(nodes) * size, count))
        for r in range(width):
            for j in range(count):
                own[r, j] = signs[begin + r] * own[r, j] - update[r, j]
        _substitute_up(panel, own)


@kernel
def solve_each(tree: Tree, size: int, lowers: Array, x: Array) -> None:
    """Apply to each row of x the inverse of a matrix of its own. `lowers` has their Cholesky factors."""
    sequence, inside = np.arange(len(tree.first) - 1), np.ones(tree.first[-1], np.bool_)
    for k in range(len(x)):
        forward(sequence, tree, size, lowers[k], x[k : k + 1], x[k : k + 1], inside)
        backward(sequence, tree, size, lowers[k], x[k : k + 1])


@kernel
def _copy(source: Array, target: Array) -> None:
    for j in range(len(target)):
        target[j] = source[j]


@kernel
def invert(tree: Tree, size: int, lower: Array, out: Array) -> None:
    """Write Z = (LLᵀ)⁻¹ by Takahashi's recurrence: each panel's rows follow from the later ones."""
    order = len(out)
    for s in range(len(tree.first) - 2, -1, -1):
        begin, end = tree.first[s] * size, tree.first[s + 1] * size
        nodes, at = tree.rows[tree.starts[s] : tree.starts[s + 1]], tree.panels[s] * size * size
        width, height = end - begin, len(nodes) * size
        panel = lower[at : at + width * (width + height)].reshape(-1, width)
        own, known = np.zeros((width, width)), np.empty((height, order - end))
        for r in range(width):
            own[r, r] = 1.0
        _substitute_down(panel, own)
        shares = np.dot(own.T, panel[width:].T)
        for r in range(height):
            _copy(out[nodes[r // size] * size + r % size, end:], known[r])
        rows = np.dot(shares, known)
        for r in range(width):
            source, target = rows[r], out[begin + r, end:]
            for j in range(order - end):
                target[j] = -source[j]
        for j in range(order - end):
            for r in range(width):
                out[end + j, begin + r] = -rows[r, j]
        beside = np.empty((height, width))
        for r in range(height):
            _copy(out[nodes[r // size] * size + r % size, begin:end], beside[r])
        corner, taken = np.dot(own.T, own), np.dot(shares, beside)
        for r in range(width):
            for c in range(width):
                out[begin + r, begin + c] = corner[r, c] - taken[r, c]


@kernel
def _substitute_down(panel: Array, x: Array) -> None:
    for r in range(len(x)):
        row, inverse = x[r], 1 / panel[r, r]
        for c in range(r):
            entry, other = panel[r, c], x[c]
            for j in range(len(row)):
                row[j] -= entry * other[j]
        for j in range(len(row)):
            row[j] *= inverse


@kernel
def _substitute_up(panel: Array, x: Array) -> None:
    for r in range(len(x) - 1, -1, -1):
        row, inverse = x[r], 1 / panel[r, r]
        for j in range(len(row)):
            row[j] *= inverse
        for c in range(r):
            entry, other = panel[r, c], x[c]
            for j in range(len(row)):
                other[j] -= entry * row[j]
