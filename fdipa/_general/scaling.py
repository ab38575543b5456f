"""A general problem in the units of its own sizes, which is the only form that the solver sees."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from fdipa._general.functions import Domain, Function
from fdipa._general.nlp import Matrices, Nlp, Rows
from fdipa._general.sizes import measure
from kernels.types import Array, Sparse

#: A direction is in a matrix's null space if the matrix shrinks it to this share.
NULL = 1e-11


def _power_of_two(values: Array) -> Array:
    """Scaling by these is exact."""
    return np.exp2(np.round(np.log2(np.where((values > 0) & (values < np.inf), values, 1.0))))


def _both_sides(left: Array, matrix: Array | Sparse, right: Array) -> Array | Sparse:
    if sp.issparse(matrix):
        return sp.csr_array(sp.diags_array(left) @ matrix @ sp.diags_array(right))
    return left[:, None] * matrix * right


def _scaled_function(inner: Function, domain: Domain, sizes: Array, unit: Array) -> Function:
    def jacobian(y: Array) -> Array | Sparse:
        return _both_sides(1 / unit, inner.jacobian(y * sizes), sizes)

    def hessian(y: Array, weights: Array) -> Array | Sparse:
        return _both_sides(sizes, inner.hessian(y * sizes, weights / unit), sizes)

    derivatives = jacobian if inner.has_jacobian else None, hessian if inner.has_hessian else None
    outer = Function(
        inner.name, domain, lambda y: inner(y * sizes) / unit, *derivatives, inner.size
    )
    outer.counter = inner
    return outer


def _matrix_unit(matrices: Matrices, x: Array, changes: Array) -> Array:
    """Scale rows and columns alike, so that the diagonal is of order one."""
    entries = np.maximum(np.nan_to_num(np.abs(matrices(x))), changes.reshape(matrices.shape))
    diagonal = np.einsum("kii->ki", entries)
    root = _power_of_two(np.sqrt(np.where(diagonal > 0, diagonal, entries.max(axis=2))))
    return (root[:, :, None] * root[:, None, :]).ravel()


def _deflated(matrices: Matrices, samples: list[Array]) -> Matrices:
    """Make a matrix negative on the null space that it has at every x, so that it has an interior."""
    values = np.concatenate([matrices(x) for x in samples], axis=1)
    if not np.isfinite(values).all():
        return matrices
    _, sizes, directions = np.linalg.svd(values, full_matrices=False)
    null = directions * (sizes <= NULL * sizes[:, :1])[:, :, None]
    return replace(matrices, offset=null.swapaxes(1, 2) @ null)


@dataclass(frozen=True)
class Scaled:
    """`nlp` has the variables x / `sizes`, and each function of the original over its `units`."""

    nlp: Nlp
    sizes: Array
    units: dict[Function, Array]
    objective_unit: float

    @classmethod
    def at(cls, original: Nlp, x: Array, with_objective: bool = True) -> "Scaled":
        measured = measure(original, x, with_objective)
        sizes, outer = _power_of_two(measured.variables), original.domain
        domain = Domain(x / sizes, np.arange(len(x)), outer.lower / sizes, outer.upper / sizes)
        domain = replace(domain, step=outer.step / sizes, relative_step=outer.relative_step)
        units = {}
        for function in original.functions:
            changes = measured.changes[function]
            units[function] = _power_of_two(np.where(changes > 0, changes, np.abs(function(x))))
        for matrices in original.matrices:
            units[matrices.function] = _matrix_unit(
                matrices, x, measured.changes[matrices.function]
            )
        unit = _power_of_two(measured.changes.get(original.objective, np.zeros(1)))
        functions = {f: _scaled_function(f, domain, sizes, units[f]) for f in original.functions}
        spread = 0.5 * domain.room(x / sizes) * np.random.default_rng(0).uniform(-1, 1, (3, len(x)))
        samples = [x / sizes, *(x / sizes + spread)]

        def rows_of(parts: list[Rows]) -> list[Rows]:
            scaled = []
            for rows in parts:
                limit = rows.limit / units[rows.function][rows.index]
                rows = replace(rows, function=functions[rows.function], limit=limit)
                # A row that is zero whatever x is, as one on fixed variables can be, has no interior.
                idle = rows(samples[0]) == 0
                for sample in samples[1:] if idle.any() else ():
                    idle &= rows(sample) == 0
                scaled += [] if idle.all() else [rows.subset(~idle)]
            return scaled

        nlp = Nlp(
            domain,
            _scaled_function(original.objective, domain, sizes, unit),
            rows_of(original.inequalities),
            rows_of(original.equalities),
            [
                _deflated(replace(m, function=functions[m.function]), samples)
                for m in original.matrices
            ],
            list(functions.values()),
        )
        if any(rows.kept for rows in nlp.inequalities):
            nlp.objective.allowed = nlp.inside
        return cls(nlp, sizes, {functions[f]: units[f] for f in functions}, float(unit[0]))

    def differs_from(self, other: "Scaled", factor: float) -> bool:
        """Tell whether a test of optimality in the other's units would be much looser than in these."""
        grown = (self.sizes / other.sizes).max() * other.objective_unit / self.objective_unit
        return bool(max(grown, other.objective_unit / self.objective_unit) > factor)
