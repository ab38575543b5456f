"""Following the lowest modes from one iteration to the next, and letting the rank grow and shrink.

Newton's method on SV = 0 sees only the modes in V. A factorization of S + δW shows whether another
has fallen below λ. If one stays there, it becomes a column of V.
"""

from typing import NamedTuple

import numpy as np

from fdipa._core.termination import Streak
from fdipa._layout.sparse.model import Model
from fdipa._layout.sparse.pencil import Pencil, modal_mass, nodal_mass, random_field
from fdipa._layout.sparse.point import Point, complementarity, degree
from kernels.fields import gram
from kernels.types import Array

#: How many modes beside those of V are watched, and the most columns that V may have.
PROBES, MOST_COLUMNS = 2, 6
#: The spring costs this share of the complementarity, but holds at most that share of a mean node's mass.
SPRING, STIFFEST = 0.3, 0.1
#: The least shift, as a share of the complementarity. It fixes the rotation of V's columns.
LEAST_SHIFT = 0.03
#: Below this share of λ it would leave that rotation to rounding.
ROUNDING = 1e-7
#: A mode is new unless this share of it lies in the span of V.
KNOWN = 0.8
#: A column is dropped once it takes less than this share of every bar's reduced cost.
IDLE = 0.01


class Spectrum(NamedTuple):
    """ε, β and δ of `pencil`, and what the lowest mode's shortfall could cost the objective."""

    spring: float
    ballast: float
    shift: float
    infeasibility: float


def level_of(model: Model, point: Point) -> float:
    """Return λ."""
    return float(point["level"][0]) if model.goal.objective == "max_frequency" else model.eigenvalue


def _cost_shares(model: Model, point: Point, modes: Array) -> Array:
    """Return the largest share of a reduced cost that each column's strain takes."""
    graph = model.graph
    rate = graph.stiffness[:, :1] / model.by_bar(point["reduced_cost"])[:, None]
    return np.asarray((rate * graph.stretches(modes) ** 2).max(axis=0))


class Follower:
    """`sprung` tells whether a spring holds the nodes that vanish.

    S + δW has been factored with the `definite_shift`. The Newton matrix mostly does with less.
    """

    def __init__(self, sprung: bool) -> None:
        self._sprung, self.definite_shift, self._calls, self._lag = sprung, 0.0, 0, Streak(2)

    def follow(
        self, model: Model, point: Point, volumes: Array, size: float
    ) -> tuple[Point, Spectrum]:
        """Return the new `modes` and `probes`, and the spectrum. `size` is that of the objective."""
        modes, level, gap = point["modes"], level_of(model, point), complementarity(point)
        price = max(modal_mass(model, volumes, modes), size / level)  # of a unit of λ
        ballast = min(nodal_mass(model, volumes), price / max(float(np.vdot(modes, modes)), 1e-300))
        spring = self._sprung * ballast * min(SPRING * gap / price, STIFFEST * level)
        pencil = Pencil(model, volumes, level, spring, ballast)

        self._calls += 1
        least = max(LEAST_SHIFT * min(gap / price, level), ROUNDING * level)
        guess = max(least, self.definite_shift / 4, -2 * pencil.ritz(modes)[0].min(initial=0))
        fresh = random_field(model, 1, self._calls)  # with a mirror, even and odd take turns
        probes = np.hstack([point["probes"], fresh[:, [self._calls % fresh.shape[1]]]])
        values, shapes, self.definite_shift = pencil.lowest(modes, probes, guess)
        shift = min(self.definite_shift, max(least, -1.5 * values[0], self.definite_shift / 3))

        sizes, modes = pencil.principal(modes)
        modes, sizes = modes[:, ::-1].copy(), np.maximum(sizes[::-1], 1e-300)
        keep = (_cost_shares(model, point, modes) > IDLE) | (
            sizes * level > 0.1 * gap / degree(point)
        )
        keep[0] = True
        modes = np.ascontiguousarray(modes[:, keep])
        known = gram(shapes, pencil.weighted(modes)) ** 2 @ (1 / sizes[keep]) > KNOWN
        low = -values * price > gap
        if self._lag.after(low[0]) and (low & ~known).any() and modes.shape[1] < MOST_COLUMNS:
            new = np.ascontiguousarray(shapes[:, np.flatnonzero(low & ~known)[:1]])
            amount = 1 / max(_cost_shares(model, point, new)[0], 1 / price)
            modes, self._lag = np.hstack([modes, np.sqrt(amount) * new]), Streak(2)
        probes = np.ascontiguousarray(shapes[:, np.argsort(known, kind="stable")[:PROBES]])
        spectrum = Spectrum(spring, ballast, shift, max(-values[0], 0.0) * price)
        return {"modes": modes, "probes": probes}, spectrum
