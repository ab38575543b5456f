"""The Newton system in the volumes x, the fields z and a few scalars η.

    D Δx − G Δz − J η = rₓ          stationarity in the volumes
    GᵀΔx + H Δz + F η = r_z         equilibrium, and S V = 0
    J̃ Δx + F̃ Δz + Z η = r_η         the border

D is diagonal, and H has K's pattern in each column. Either Δx or Δz is eliminated.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from fdipa._core.clock import Clock
from fdipa._layout.sparse.model import Model
from fem.graph import Factor
from kernels.errors import NumericalError
from kernels.types import Array

#: A solve is refined while its residual is above this share of the right-hand side, at most so often.
ACCURACY, REFINEMENTS = 1e-9, 2
#: The matrices are definite, so only rounding can spoil a pivot. Refinement undoes these shifts.
SHIFTS = 1e-15, 1e-13, 1e-11, 1e-9, 1e-7


class Scalar(NamedTuple):
    """One unknown of the border and its equation: its column of J and F, and its row of J̃ and F̃."""

    bar_column: Array
    field_column: Array | None
    bar_row: Array
    field_row: Array | None


@dataclass(frozen=True)
class Contribution:
    """What one limit adds to the system. Arrays over bars are for a unit of volume.

    With `scales`, its `terms` and `nodal` have one column, of which each column of H is a multiple.
    """

    parities: Array
    rows: Array
    terms: Array
    nodal: Array
    curvature: Array | None = None
    scalars: Sequence[Scalar] = ()
    corner: Array = field(default_factory=lambda: np.zeros((0, 0)))
    scales: Array | None = None

    def in_each_column(self, part: Array) -> Array:
        return part if self.scales is None else part * self.scales[:, None]


class Unknowns(NamedTuple):
    """A solution or a right-hand side; or one limit's part of it, with x by bar."""

    x: Array
    z: Array
    border: Array


class Border:
    """A small square matrix, which need be neither symmetric nor well scaled."""

    def __init__(self, matrix: Array) -> None:
        if not np.isfinite(matrix).all() or not np.abs(matrix).max(axis=1, initial=0).all():
            raise NumericalError("the Newton system is singular")
        self._scale = 1 / np.abs(matrix).max(axis=1, initial=0)
        self._matrix = matrix * self._scale[:, None]

    def solve(self, rhs: Array) -> Array:
        try:
            return np.linalg.solve(self._matrix, self._scale * rhs)
        except np.linalg.LinAlgError:
            raise NumericalError("the Newton system is singular") from None


class System(ABC):
    """Factors on construction. `order` and `backend` describe the matrix that it factors."""

    order: int
    backend: str

    def __init__(
        self, model: Model, diagonal: Array, shares: list[Contribution], clock: Clock
    ) -> None:
        self._model, self._graph, self._clock = model, model.graph, clock
        self._columns = np.cumsum([0, *(share.rows.shape[2] for share in shares)])
        self._scalars = np.cumsum([0, *(len(share.scalars) for share in shares)])
        with clock.phase("assembly"):
            self._rows = np.concatenate([share.rows for share in shares], axis=2)
            self._terms = np.concatenate([s.in_each_column(s.terms) for s in shares], axis=1)
            self._nodal = np.concatenate([s.in_each_column(s.nodal) for s in shares], axis=1)
            self._parities = np.concatenate([share.parities for share in shares])
            if model.owner is not None:
                self._rows *= model.share[:, None, None, None]
            for share in shares:
                if share.curvature is not None:
                    each = model.volumes(np.ones(model.size))
                    diagonal = diagonal + model.gather(each * share.curvature)
            self._diagonal = diagonal
            self._gather_border(shares)
        self._factor_all(shares)

    @staticmethod
    @abstractmethod
    def work(model: Model, shares: list[Contribution]) -> float:
        """Count the operations of a factorization."""

    @abstractmethod
    def _factor_all(self, shares: list[Contribution]) -> None: ...

    @abstractmethod
    def _once(self, rhs: Unknowns) -> Unknowns:
        """Solve, but for rounding."""

    def _factored(self, blocks: Array, reuse: Factor | None) -> Factor:
        graph, entries = self._graph, blocks.reshape(len(blocks), -1)[:, :: blocks.shape[1] + 1]
        for shift in SHIFTS:
            entries[graph.pattern.diagonal] *= 1 + shift
            if factor := graph.factor(blocks, reuse, self._parities, self._clock.check):
                return factor
        raise NumericalError("the Newton matrix is not positive definite")

    def _by_variable(self, by_bar: Array) -> Array:
        owner = self._model.owner
        return by_bar if owner is None else np.bincount(owner, by_bar, self._model.size)

    def _times(self, z: Array) -> Array:
        return self._by_variable(self._graph.gather(self._rows, z))

    def _transposed(self, x: Array) -> Array:
        return self._graph.scatter(self._rows, self._model.by_bar(x))

    def _gather_border(self, shares: list[Contribution]) -> None:
        model, count = self._model, self._scalars[-1]
        self._j, self._j_row = np.zeros((2, count, model.size))
        self._f, self._f_row = np.zeros((2, count, *self._nodal.shape))
        for k, share in enumerate(shares):
            columns = slice(*self._columns[k : k + 2])
            for at, scalar in enumerate(share.scalars, self._scalars[k]):
                self._j[at], self._j_row[at] = map(
                    model.gather, (scalar.bar_column, scalar.bar_row)
                )
                if scalar.field_column is not None:
                    self._f[at, :, columns] = scalar.field_column
                if scalar.field_row is not None:
                    self._f_row[at, :, columns] = scalar.field_row
        self._corner = la.block_diag(*(share.corner for share in shares))
        self._f_row = self._f_row.reshape(count, self._nodal.size)

    def _border_rows(self, at: Unknowns) -> Array:
        return self._j_row @ at.x + self._f_row @ at.z.ravel() + self._corner @ at.border

    def _residual(self, rhs: Unknowns, at: Unknowns) -> Unknowns:
        coupling = self._times(at.z)
        held = self._graph.product(self._terms, at.z) + self._graph.free(self._nodal * at.z)
        loads = rhs.z - self._transposed(at.x) - held - np.tensordot(at.border, self._f, 1)
        return Unknowns(
            rhs.x - self._diagonal * at.x + coupling + at.border @ self._j,
            self._graph.shared(loads, self._parities),
            rhs.border - self._border_rows(at),
        )

    def solve(self, x: Array, parts: list[Unknowns], refine: bool) -> tuple[Array, list[Unknowns]]:
        """Return Δx, and each limit's part of the solution. `x` and the `parts` add up to the right."""
        model = self._model
        self._clock.check()
        with self._clock.phase("solves"):
            rhs = Unknowns(
                x + model.gather(np.sum([part.x for part in parts], axis=0)),
                np.concatenate([part.z for part in parts], axis=1),
                np.concatenate([part.border for part in parts]),
            )
            found = self._once(rhs)
            for _ in range(REFINEMENTS * refine):
                residual = self._residual(rhs, found)
                if np.abs(residual.z).max() <= ACCURACY * np.abs(self._transposed(found.x)).max():
                    break
                found = Unknowns(*map(np.add, found, self._once(residual)))
        fields = np.split(found.z, self._columns[1:-1], axis=1)
        volumes, scalars = model.volumes(found.x), np.split(found.border, self._scalars[1:-1])
        return found.x, [
            Unknowns(volumes, np.ascontiguousarray(z), border)
            for z, border in zip(fields, scalars, strict=True)
        ]
