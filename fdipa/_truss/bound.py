"""The proof of global optimality.

For any multiplier Λ ⪰ 0, every feasible design satisfies ⟨Λ, S(x)⟩ ≥ 0. Summed over the limits that
is one linear inequality in x, a cut, over all candidates whether in the model or not. The best
objective that the cut, the area limits and the volume allow bounds the true optimum.
"""

from dataclasses import dataclass

import numpy as np

from fdipa._truss.space import Space
from kernels.types import Array

#: A gap of this share of the tolerance is closed. The rest is what finishing the design may cost.
ENOUGH = 0.3


@dataclass(frozen=True)
class Cut:
    """gain·x + constant − s·(drag·x + inertia) ≥ 0, where s is λ, or minus the worst compliance.

    `drag` and `inertia` are not negative. They are zero in the cut of a fixed limit.
    """

    gain: Array
    constant: float
    drag: Array | float = 0.0
    inertia: float = 0.0

    def __add__(self, other: "Cut") -> "Cut":
        return Cut(
            self.gain + other.gain,
            self.constant + other.constant,
            self.drag + other.drag,
            self.inertia + other.inertia,
        )


def _fill(worth: Array, capacity: Array, amount: float) -> tuple[Array, Array] | None:
    """Pour an amount into the items of positive worth, best first. Return items and shares."""
    items = np.flatnonzero(worth > 0)
    if not len(items):
        return None
    best = items[[np.argmax(worth[items])]]
    items = best if capacity[best[0]] >= amount else items[np.argsort(-worth[items])]
    room = np.minimum(capacity[items], amount)
    return items, np.clip(amount - (np.cumsum(room) - room), 0, room)


def _best_design(space: Space, worth: Array) -> Array:
    """Maximize worth·x within the area limits and the volume."""
    x = space.lower.copy()
    limit = space.problem.volume or float(space.upper.sum())
    if filled := _fill(worth, space.upper - space.lower, limit - x.sum()):
        x[filled[0]] += filled[1]
    return x


def _highest_ratio(space: Space, cut: Cut) -> float:
    """Return the largest s that the cut allows, by Dinkelbach's iteration. It ends at a vertex."""
    ratio = -np.inf
    x = _best_design(space, cut.gain)
    while True:
        top, bottom = cut.gain @ x + cut.constant, np.sum(cut.drag * x) + cut.inertia
        if not bottom > 0:
            return np.inf if top > 0 or ratio == -np.inf else ratio
        if not top / bottom > ratio:
            return ratio
        ratio = float(top / bottom)
        x = _best_design(space, cut.gain - ratio * cut.drag)


def _least_cost(space: Space, cut: Cut) -> float:
    """Minimize cost·x subject to the cut and the area limits; infinity if nothing satisfies them."""
    cost, need = float(space.cost @ space.lower), -(cut.constant + cut.gain @ space.lower)
    if need <= 0:
        return cost
    helps = cut.gain > 0
    capacity = np.where(helps, space.upper - space.lower, 0.0) * cut.gain
    filled = _fill(cut.gain / space.cost, capacity, need)
    if filled is None or capacity.sum() < need:
        return np.inf
    items, shares = filled
    return cost + float(shares @ (space.cost[items] / cut.gain[items]))


def lower_bound(space: Space, cut: Cut) -> float:
    """Bound the minimized quantity (−λ, compliance, volume or mass) over all feasible designs."""
    if space.problem.objective in ("min_volume", "min_mass"):
        return _least_cost(space, cut)
    bounded = space.problem.volume or space.problem.max_area
    return -_highest_ratio(space, cut) if bounded else -np.inf


def best_bound(space: Space, limits: Cut, objective: Cut) -> float:
    """Return the best `lower_bound` over a few weights of the limits' cut; any weight is valid.

    The ratio of a bar that hardly moves magnifies the complementarity a thousandfold. Weighting the
    limits by 1 + κ gives such a bar a margin, and costs the others at most κ. Limits that are not
    active are best left out: without point masses, their slack makes λ unbounded as x goes to 0.
    """
    best = lower_bound(space, limits + objective)
    if space.problem.objective != "max_frequency" or not limits.constant:
        return best
    if limits.constant > 0:
        return max(best, lower_bound(space, objective))
    for tilt in np.logspace(-7, -1, 13):
        found = lower_bound(
            space, Cut((1 + tilt) * limits.gain, (1 + tilt) * limits.constant) + objective
        )
        if found < best:  # the bound is quasi-concave in the weight
            break
        best = found
    return best


def relative_gap(value: float, bound: float) -> float:
    """Return how far a minimized value may be from the optimum, as a share of the value."""
    return (value - bound) / abs(value) if value else np.inf
