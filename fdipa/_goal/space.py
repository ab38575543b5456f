"""The design variables of a goal: the volume of each bar, or of each group of bars."""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from fdipa._goal.goal import Goal, has_bounds_by_bar, on_bars, structure_for
from fdipa._goal.rules.sharing import shared_areas
from fem.mechanics.structure import Structure
from fem.mirror import Mirror
from kernels.caching import cached_property
from kernels.elements import lifted
from kernels.pricing import bar_forms
from kernels.types import Array, Sparse


class Space:
    """All candidates of a dimensionless goal. Bar i has volume `share[i] · x[owner[i]]`.

    With a `mirror`, each bar stands for its twin too.
    """

    mirror: Mirror | None = None

    def __init__(self, goal: Goal) -> None:
        truss = goal.truss
        self.goal, self.truss = goal, truss
        self.structure = structure_for(goal)
        groups = shared_areas(goal)
        self.is_grouped = groups is not None
        self.owner = np.arange(len(truss.bars)) if groups is None else groups
        self.size = int(self.owner.max()) + 1
        self.lengths, self.share = truss.lengths, np.broadcast_to(1.0, self.size)
        bounds = goal.min_area, np.inf if goal.max_area is None else goal.max_area
        if self.is_grouped:  # a group keeps the strictest of its bars' limits
            self.lengths = np.bincount(self.owner, truss.lengths)
            self.share = truss.lengths / self.lengths[self.owner]
            least, most = np.zeros(self.size), np.full(self.size, np.inf)
            np.maximum.at(least, self.owner, bounds[0])
            np.minimum.at(most, self.owner, bounds[1])
            bounds = least, most
        self.lower, self.upper = bounds[0] * self.lengths, bounds[1] * self.lengths

    def gather(self, per_volume: Array) -> Array:
        """Turn a quantity per unit volume of each bar into one per unit of each variable."""
        if not self.is_grouped:
            return np.asarray(per_volume, float)
        return np.bincount(self.owner, self.share * per_volume, self.size)

    def volumes(self, x: Array) -> Array:
        """Return the volume of every bar."""
        return self.share * x[self.owner] if self.is_grouped else x

    @cached_property
    def has_floor(self) -> bool:
        return bool(self.lower.any())

    @cached_property
    def first_bar(self) -> Array:
        """One bar of each variable."""
        return np.unique(self.owner, return_index=True)[1] if self.is_grouped else self.owner

    @cached_property
    def cost(self) -> Array:
        """What a unit of each variable adds to the volume, or to the mass if that is minimized."""
        by_mass = self.goal.objective == "min_mass"
        return self.gather(self.truss.density) if by_mass else np.ones(self.size)

    @cached_property
    def useful(self) -> Array:
        """Mark the variables that must exist, or whose bars reach a free degree of freedom."""
        moves, (tail, head) = np.asarray(self.structure.free.any(axis=1)), self.truss.bars.T
        reaches = moves[tail] | moves[head]
        return (self.gather(reaches) > 0) | (self.lower > 0)

    def forms(self, matrix: Array) -> Array:
        """Price every candidate bar against a matrix over the degrees of freedom."""
        structure = self.structure
        if structure.basis is not None:
            matrix = lifted(structure.basis, matrix[: structure.order, : structure.order])
        return bar_forms(self.truss.nodes, self.truss.bars, structure.global_dofs, matrix)

    def restricted(self, active: Array) -> "Subspace":
        """Return the variables that a mask marks, on the degrees of freedom of the whole space."""
        variables, bars = np.flatnonzero(active), np.flatnonzero(active[self.owner])
        spread = None
        if self.is_grouped:
            at = np.arange(len(bars)), np.searchsorted(variables, self.owner[bars])
            spread = sp.csr_array((self.share[bars], at), (len(bars), len(variables)))
        return Subspace(
            self, variables, Structure(self.truss, bars, self.structure.present), spread
        )


@dataclass(frozen=True)
class Subspace:
    """The variables in the model. They come first in a program's x; scalars such as λ follow."""

    space: Space
    variables: Array
    structure: Structure
    spread: Sparse | None

    @property
    def size(self) -> int:
        return len(self.variables)

    def volumes(self, x: Array) -> Array:
        """Return the volumes of the model's bars."""
        return x[: self.size] if self.spread is None else self.spread @ x[: self.size]

    def gather(self, per_volume: Array) -> Array:
        """The transpose of `volumes`, applied to the last axis."""
        return per_volume if self.spread is None else per_volume @ self.spread

    def embed(self, x: Array) -> Array:
        """Return the values of all variables of the space; zero for those not in the model."""
        full = np.zeros(self.space.size)
        full[self.variables] = x[: self.size]
        return full


def narrowed(space: Space, keep: Array, **changes: Any) -> Space:
    """Return the space of the variables that a mask marks."""
    small = Space(on_bars(space.goal, np.flatnonzero(keep[space.owner]), **changes))
    small.upper = space.upper[keep]  # they may be stricter than those of a goal `with_plain_bounds`
    return small


def restated(space: Space, **changes: Any) -> Space:
    """Return the same variables under another objective, or other limits but those on area."""
    other = copy(space)
    other.goal = space.goal.replace(**changes)
    other.__dict__.pop("cost", None)
    if "truss" in changes:  # with other loads or masses
        other.truss, other.structure = other.goal.truss, Structure(other.goal.truss)
    return other


def with_plain_bounds(space: Space) -> Space:
    """Return the same variables and bounds, under a goal whose limits on area are the loosest of them.

    The interior-point methods need room between the bounds, so a fixed bar gets a trace of it.
    """
    if not (has_bounds_by_bar(space.goal) or space.goal.sections):
        return space
    least, most = (space.lower / space.lengths).min(), (space.upper / space.lengths).max()
    plain = restated(
        space, min_area=float(least), max_area=float(most * (1 + 1e-9)) if most < np.inf else None
    )
    plain.upper = np.maximum(space.upper, space.lower * (1 + 5e-10))
    return plain
