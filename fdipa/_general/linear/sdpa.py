"""Linear semidefinite programs, and SDPA's sparse file format.

minimize c·x   subject to   Σ xᵢ Fᵢ − F₀ ⪰ 0
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from fdipa._core.program import Program
from fem.checks import InputError, show
from fem.files.text import read_text, write_text
from kernels.types import Array

_PUNCTUATION = str.maketrans("{}(),;=", "       ")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
#: No dense block of a larger order fits in any memory, and indices stay far from overflow.
MAX_ORDER = 10**8


@dataclass(frozen=True)
class LinearSdp:
    """`where` has a row (matrix, block, row, column) for each value; only matrices count from F₀.

    Entries lie in the upper triangle. A negative size marks a diagonal block.
    """

    cost: Array
    sizes: Array
    where: Array
    values: Array

    @classmethod
    def of(cls, program: Program, size: int) -> "LinearSdp":
        """Read off the data of a program whose objective and constraints are linear."""
        zero = np.zeros(size)
        sizes, where, values = [], [], []
        for block, constraint in enumerate(program.constraints.values()):
            slack = constraint.at(zero, None)
            constant = slack.blocks()
            count, order, _ = constant.shape
            data = sp.hstack(
                [sp.csr_array(-constant.reshape(-1, 1)), slack.jacobian()], format="coo"
            )
            row, column = data.row // order, data.row // order**2 * order + data.row % order
            keep = (row <= column) & (data.data != 0)
            sizes.append(-count if order == 1 else count * order)
            where.append(np.column_stack([data.col, np.full(data.nnz, block), row, column])[keep])
            values.append(data.data[keep])
        return cls(
            program.gradient(zero), np.array(sizes), np.vstack(where), np.concatenate(values)
        )


def _records(text: str) -> Iterator[tuple[int, list[float], str]]:
    """Yield each line's number, the numbers that it starts with, and the word that ends them."""
    for number, line in enumerate(text.translate(_PUNCTUATION).split("\n"), 1):
        found, rest = [], ""
        for word in line.split():
            if not _NUMBER.fullmatch(word):
                rest = word
                break
            found.append(float(word.lower().replace("d", "e")))
        if found or (rest and rest[0] not in '"*#%'):
            yield number, found, rest


def _header(records: Iterator[tuple[int, list[float], str]], count: int, what: str) -> Array:
    """Take `count` numbers, which may run over several lines and be followed by a remark."""
    values: list[float] = []
    for line, found, rest in records:
        values += found
        if len(values) > count or (len(values) < count and rest and rest[0] not in '"*#%'):
            seen = show(rest) if len(values) < count else f"{len(values)} numbers"
            raise InputError(f"line {line}: expected {count} number(s) for {what}, found {seen}")
        if len(values) == count:
            if not np.isfinite(values).all():
                raise InputError(f"line {line}: a number in {what} is too large")
            return np.array(values)
    raise InputError(f"the file ends before {what}")


def _counts(
    records: Iterator[tuple[int, list[float], str]], count: int, what: str, least: float
) -> Array:
    values = _header(records, count, what)
    if (
        (values != np.round(values)) | (values == 0) | (values < least) | (values > MAX_ORDER)
    ).any():
        raise InputError(
            f"{what}: expected whole numbers from 1 to {MAX_ORDER:,}, found {show(values)}"
        )
    return values.astype(np.int64)


def read_sdpa(path: Path) -> LinearSdp:
    records = _records(read_text(path))
    size = int(_counts(records, 1, "the number of variables", 1)[0])
    blocks = int(_counts(records, 1, "the number of blocks", 1)[0])
    sizes = _counts(records, blocks, "the block sizes", -MAX_ORDER)
    cost = _header(records, size, "the objective")
    lines, rows = [], []
    for line, found, rest in records:
        if len(found) != 5:
            seen = show(rest) if len(found) < 5 and rest else f"{len(found)} numbers"
            raise InputError(
                f"line {line}: expected matrix, block, row, column and value, found {seen}"
            )
        lines.append(line)
        rows.append(found)
    table = np.array(rows).reshape(-1, 5)

    def check(bad: Array, complaint: str) -> None:
        if bad.any():
            raise InputError(f"line {lines[int(np.argmax(bad))]}: {complaint}")

    check(~np.isfinite(table).all(axis=1), "a number is too large")
    check(
        (table[:, :4] != np.round(table[:, :4])).any(axis=1), "the first four numbers must be whole"
    )
    check((table[:, 0] < 0) | (table[:, 0] > size), f"the matrix must be from 0 to {size}")
    check((table[:, 1] < 1) | (table[:, 1] > blocks), f"the block must be from 1 to {blocks}")
    order = sizes[table[:, 1].astype(int) - 1]
    table[:, 2:4].sort(axis=1)
    check((table[:, 2] < 1) | (table[:, 3] > np.abs(order)), "the entry lies outside its block")
    check(
        (order < 0) & (table[:, 2] != table[:, 3]),
        "the entry is off the diagonal of a diagonal block",
    )
    where = table[:, :4].astype(np.int64) - [0, 1, 1, 1]
    # Some writers give both triangles. Anything else that repeats has no agreed meaning.
    _, first, inverse = np.unique(where, axis=0, return_index=True, return_inverse=True)
    check(
        table[first[inverse.ravel()], 4] != table[:, 4],
        "the entry was given before with another value",
    )
    return LinearSdp(cost, sizes, where[first], table[first, 4])


def write_sdpa(path: Path, sdp: LinearSdp) -> None:
    order = np.lexsort(sdp.where.T[::-1])
    entries = zip(
        (sdp.where[order] + [0, 1, 1, 1]).tolist(), sdp.values[order].tolist(), strict=True
    )
    lines = [
        str(len(sdp.cost)),
        str(len(sdp.sizes)),
        " ".join(map(str, sdp.sizes.tolist())),
        " ".join(map(repr, sdp.cost.tolist())),
        *(f"{m} {b} {i} {j} {value!r}" for (m, b, i, j), value in entries),
    ]
    write_text(path, "\n".join(lines) + "\n")
