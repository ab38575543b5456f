"""The extreme eigenpairs of a sparse pencil A φ = θ K φ, with K positive definite.

Vibration (A = M, θ = 1/λ) and buckling (A = −K_G, θ = 1/factor) both want the largest θ. This form
is the accurate one for them when bars differ widely in size, and it allows a singular A.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg as la
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from kernels.errors import NumericalError
from kernels.linalg.cholesky import ldl_pivots
from kernels.linalg.pattern import DENSE_ORDER, Pattern
from kernels.types import Array, Sparse


def _dense(order: int, count: int) -> bool:
    return order < DENSE_ORDER or 4 * count > order


def none_missed(
    pattern: Pattern, matrix: Array, stiffness: Array, values: Array, vectors: Array, count: int
) -> bool:
    """Check by Sylvester's law that the largest θ, from a search for `count`, skip none.

    A θ is known only as well as the terms of its φᵀKφ = 1 cancel, which among hairs is a few digits.
    """
    if _dense(pattern.order, count):
        return True
    sizes = np.abs(vectors)
    terms = np.sum(sizes * (pattern.sparse(np.abs(stiffness)) @ sizes), axis=0)
    highest = values * (1 + np.finfo(float).eps * terms)
    cut = highest[-1] * (1 + 1e-6)
    pivots = ldl_pivots(pattern.sparse(cut * stiffness - matrix))
    return pivots is not None and np.sum(pivots < 0) <= np.sum(highest > cut)


def _dense_pairs(matrix: Array, stiffness: Array, count: int) -> tuple[Array, Array]:
    try:
        pairs = la.eigh(matrix, stiffness, subset_by_index=(len(matrix) - count, len(matrix) - 1))
        # LAPACK's partial solver can come up short in a tight cluster.
        return pairs if len(pairs[0]) == count else la.eigh(matrix, stiffness)
    except la.LinAlgError:
        raise NumericalError("the stiffness matrix is singular to rounding") from None


def _operator(order: int, product: Callable[[Array], Array]) -> LinearOperator:
    return LinearOperator((order, order), product, dtype=float)


def _compact(pattern: Pattern, entries: Array) -> Sparse:
    matrix = pattern.sparse(entries).copy()
    matrix.eliminate_zeros()
    return matrix


def shifted_factor(
    pattern: Pattern, matrix: Array, stiffness: Array, below: float, gap: float
) -> tuple[float, Callable[[Array], Array]]:
    """Return a σ above every θ, by a share `gap` above an estimate from `below`; and solves with σK − A."""
    for _ in range(40):
        if (factor := pattern.factor(below * (1 + gap) * stiffness - matrix)) is not None:
            return below * (1 + gap), factor.solve
        gap *= 4
    raise NumericalError("the stiffness matrix is singular to rounding")


def _sparse_pairs(
    pattern: Pattern,
    pencil: tuple[Array, Array],
    solve: Callable[[Array], Array],
    count: int,
    is_crowded: bool,
) -> tuple[Array, Array]:
    """Lanczos is slow to tell crowded θ apart. A rough search then gives a pole that spreads them."""
    order, (matrix, stiffness) = pattern.order, pencil
    start, metric = np.random.default_rng(0).standard_normal(order), _compact(pattern, stiffness)
    # ARPACK's test is relative, so shift the spectrum clear of zero, where buckling's may lie.
    shift = np.abs(matrix).sum() / np.abs(stiffness).sum()
    shifted = _compact(pattern, matrix + shift * stiffness)
    plain = {"Minv": _operator(order, solve), "which": "LA", "v0": start, "maxiter": 300}
    if is_crowded:
        rough = eigsh(shifted, 1, metric, ncv=16, tol=0.05, **plain)[0][0]
        pole, inverse = shifted_factor(pattern, matrix + shift * stiffness, stiffness, rough, 0.02)
        plain = {"sigma": pole, "OPinv": _operator(order, lambda rhs: -inverse(rhs)), "v0": start}
    width, tol = (max(2 * count + 4, 20), 1e-7) if is_crowded else (max(3 * count, 30), 1e-11)
    values, vectors = eigsh(shifted, count, metric, ncv=min(order, width), tol=tol, **plain)
    return values - shift, vectors


def largest_pairs(
    pattern: Pattern,
    matrix: Array,
    stiffness: Array,
    solve: Callable[[Array], Array],
    count: int,
    is_crowded: bool = False,
) -> tuple[Array, Array]:
    """Return the `count` largest θ in falling order, and vectors with ΦᵀKΦ = I as columns."""
    order = pattern.order
    count = min(count, order)
    if _dense(order, count):
        values, vectors = _dense_pairs(pattern.dense(matrix), pattern.dense(stiffness), count)
    elif not matrix.any():
        values, vectors = np.zeros(count), np.zeros((order, count))
    else:
        try:
            values, vectors = _sparse_pairs(pattern, (matrix, stiffness), solve, count, is_crowded)
        except ArpackError:
            raise NumericalError("the eigenvalue iteration did not converge") from None
    return values[::-1][:count], np.ascontiguousarray(vectors[:, ::-1][:, :count])
