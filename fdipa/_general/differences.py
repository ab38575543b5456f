"""Finite differences that stay within bounds, and the check of a user's derivatives against them."""

from collections.abc import Callable

import numpy as np

from fem.checks import InputError
from kernels.types import Array, Sparse, as_dense

#: The cube root of machine precision balances truncation against rounding in a central difference.
STEP = 6e-6
AGREEMENT = 1e-4


def difference(
    function: Callable[[Array], Array],
    x: Array,
    lower: Array,
    upper: Array,
    steps: Array | float = 0.0,
) -> Array:
    """Return the Jacobian to second order: centrally, or from one side near a bound or a NaN.

    A step of zero is chosen here.
    """
    centre, columns, chosen = None, [], np.broadcast_to(steps, len(x))
    for k in range(len(x)):
        below, above = x[k] - lower[k], upper[k] - x[k]
        step = min(chosen[k] or STEP * max(1.0, abs(x[k])), max(below, above) / 2.5)

        def at(offset: float, k: int = k) -> Array:
            moved = x.copy()
            moved[k] += offset
            return function(moved)

        column = (at(step) - at(-step)) / (2 * step) if min(below, above) > step else None
        for side, room in ((step, above), (-step, below)):
            if (column is None or not np.isfinite(column).all()) and room > 2 * step:
                centre = function(x) if centre is None else centre
                column = (4 * at(side) - 3 * centre - at(2 * side)) / (2 * side)
        columns.append(column)
    return np.array(columns).T if columns else np.zeros((len(function(x)), 0))


def require_agreement(given: Array | Sparse, estimate: Array, name: str, variables: Array) -> None:
    """Raise, naming the worst entry, unless a derivative matches its finite differences."""
    given = as_dense(given)
    error = np.abs(given - estimate) / (np.abs(estimate).max(axis=1, keepdims=True) + 1e-3)
    if not error.max(initial=0) <= AGREEMENT:
        row, column = np.unravel_index(np.argmax(error), error.shape)
        raise InputError(
            f"{name}: the derivative of entry {row} with respect to x[{variables[column]}] is given "
            f"as {given[row, column]:.6g}, but finite differences give {estimate[row, column]:.6g}"
        )
