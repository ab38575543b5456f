"""The natural size of each variable and function of a general problem, measured by probing.

A variable's size is its own, unless moving it that far changes nothing much, as when it is zero.
Then it is the distance over which it changes some function by a fair share of that function's size.
A change of units changes every size by the same factor, so the scaled problem stays the same.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from fdipa._general.functions import Function
from fdipa._general.nlp import Nlp
from kernels.types import Array

#: A variable keeps its own size if that changes some function by this share of the function's size.
NOTICEABLE = 1e-3
#: Any other gets the size that changes one by this share, searched for over this many powers of ten.
FAIR, DECADES = 0.1, 20
#: With more variables than this, those that are zero are probed together, and so are the rest.
ONE_BY_ONE = 200
#: The share of a step by which a slope is measured where the objective may not be called.
TANGENT = 1e-6


@dataclass(frozen=True)
class Sizes:
    """`changes` has the most by which each entry of each function moves with one variable's size."""

    variables: Array
    changes: dict[Function, Array]


class _Probe:
    """All functions near one point, as one vector. The objective is called inside the inequalities."""

    def __init__(self, nlp: Nlp, x: Array, with_objective: bool) -> None:
        self._nlp, self._x = nlp, x
        self.functions = [*nlp.functions, *[nlp.objective] * with_objective]
        self._centres = [function(x) for function in self.functions]
        room = nlp.domain.upper - x, x - nlp.domain.lower
        self._sign, self.reach = np.where(room[0] >= room[1], 1.0, -1.0), 0.9 * np.maximum(*room)
        self.edges = np.cumsum([0, *(function.size for function in self.functions)])

    def levels(self) -> Array:
        """Return how far each entry is from its limit, or from zero."""
        levels = dict(zip(self.functions, map(np.abs, self._centres), strict=True))
        for rows in (*self._nlp.inequalities, *self._nlp.equalities):
            np.maximum.at(levels[rows.function], rows.index, np.abs(rows(self._x)))
        return np.nan_to_num(np.concatenate([[], *levels.values()]), posinf=0.0)

    def _change(self, function: Function, centre: Array, step: Array) -> Array:
        callable_there = function is not self._nlp.objective or self._nlp.inside(self._x + step)
        if callable_there and np.isfinite(change := function(self._x + step) - centre).all():
            return change
        if function.has_jacobian:
            return function.jacobian(self._x) @ step
        ahead = self._nlp.inside(self._x + TANGENT * step) or not self._nlp.domain.holds(
            self._x - TANGENT * step
        )
        share = TANGENT if ahead else -TANGENT
        return (function(self._x + share * step) - centre) / share

    def change(self, group: Array, sizes: Array | float) -> Array:
        """Move some variables by their sizes. Several count as one, by the mean of their effect."""
        step = np.zeros(len(self._x))
        step[group] = self._sign[group] * np.minimum(sizes, self.reach[group])
        pairs = zip(self.functions, self._centres, strict=True)
        with np.errstate(all="ignore"):
            changes = np.concatenate([[], *(self._change(f, centre, step) for f, centre in pairs)])
        return np.nan_to_num(changes, posinf=0.0, neginf=0.0)

    def bend(self, group: Array) -> float:
        """Return the change of the objective over the distance in which its slope doubles, or 0."""
        size, straight = 1.0, None
        for _ in range(DECADES):
            half, full = (self.change(group, share * size)[-1] for share in (0.5, 1.0))
            now = abs(full - 2 * half) <= FAIR * abs(full)
            if straight is not None and now != straight:
                return abs(full)
            size, straight = size * (10 if now else 0.1), now
            if size > self.reach[group].max() and now:
                return abs(full)
        return 0.0


def _fair_size(probe: _Probe, group: Array, levels: Array, first: float) -> float | None:
    """Search by powers of ten, and take the last one in proportion."""

    def effect(size: float) -> float:
        return float(
            (np.abs(probe.change(group, size))[levels > 0] / levels[levels > 0]).max(initial=0)
        )

    farthest = probe.reach[group].max()
    size = min(first, farthest)
    large = (found := effect(size)) > FAIR
    for _ in range(DECADES if levels.any() else 0):
        if not large and size >= farthest:
            return farthest
        before, size = (size, found), min(size * (0.1 if large else 10), farthest)
        if ((found := effect(size)) > FAIR) != large:
            (small, _), (big, beyond) = sorted([before, (size, found)])
            return max(small, big * min(1.0, 3 * FAIR / beyond))
    return farthest if farthest < np.inf else None


def measure(nlp: Nlp, x: Array, with_objective: bool) -> Sizes:
    probe, sizes = _Probe(nlp, x, with_objective), np.abs(x)
    groups = list(np.arange(len(x))[:, None])
    if len(x) > ONE_BY_ONE:
        groups = [group for group in map(np.flatnonzero, (x != 0, x == 0)) if len(group)]
    nothing = np.zeros(probe.edges[-1])
    changes = [np.abs(probe.change(g, sizes[g])) if sizes[g].any() else nothing for g in groups]
    levels = np.max([probe.levels(), *changes], axis=0)
    unknown = [k for k, change in enumerate(changes) if not (change > NOTICEABLE * levels).any()]
    if with_objective and not levels[-1]:
        levels[-1] = next(filter(None, (probe.bend(groups[k]) for k in unknown)), 0.0)
    # Each size that is found gives more functions a level. What none decides takes 1, one at a time.
    for settle in (False, True):
        for k in list(unknown):
            group, own = groups[k], sizes[groups[k]].max()
            size = _fair_size(probe, group, levels, own or 1.0)
            if size is not None or settle:
                sizes[group] = np.maximum(sizes[group], size or own or 1.0)
                changes[k] = np.abs(probe.change(group, sizes[group]))
                levels = np.where(levels > 0, levels, changes[k])
                unknown.remove(k)
    largest = np.split(np.max(changes, axis=0), probe.edges[1:-1])
    by_function = dict(zip(probe.functions, largest, strict=False))
    if len(x) > ONE_BY_ONE:  # a joint move adds up the effects, or cancels them
        sizes = np.maximum(sizes, NOTICEABLE * np.median(sizes))
        for function in (f for f in probe.functions if f.has_jacobian):
            slopes = abs(sp.csr_array(function.jacobian(x)) * sizes).max(axis=1).toarray().ravel()
            by_function[function] = np.where(slopes > 0, slopes, by_function[function])
    return Sizes(sizes, by_function)
