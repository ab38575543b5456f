"""The rounds of the sparse method, with a proven bound beside every iterate."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdipa._core.termination import Streak
from fdipa._goal.bound import DualInequality, best_bound, lower_bound
from fdipa._goal.goal import by_cost
from fdipa._goal.limits.area import MAX_AREA, MIN_AREA
from fdipa._goal.limits.compliance import compliance_name
from fdipa._goal.limits.frequency import frequency_name
from fdipa._goal.limits.stress import SIGNS, stress_name
from fdipa._goal.limits.volume import VOLUME
from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fdipa._layout.bounded import TILT_FROM, Bounded, Headway
from fdipa._layout.sparse.adding import Membership
from fdipa._layout.sparse.analysis import displacements, keeps_limits, vibrates_above, within_volume
from fdipa._layout.sparse.limits.plastic import forces_of
from fdipa._layout.sparse.model import Model
from fdipa._layout.sparse.modes import Follower
from fdipa._layout.sparse.pencil import modal_mass
from fdipa._layout.sparse.point import Point, complementarity, degree
from fdipa._layout.sparse.pricing import inequalities, pricing_one
from fdipa._layout.sparse.scanning import refill
from fdipa._layout.sparse.start import cold_start
from fdipa._layout.sparse.step import advance, value_of
from fdipa._layout.sparse.warm import WarmStart, recentred
from kernels.caching import cached_property
from kernels.types import Array

#: A polish keeps the limits by margins that each cost this share of the tolerance, because its
#: iterates approach them from either side.
MARGIN = 0.1
#: While bars keep coming in, the complementarity waits at this share of the tolerance.
WAITING = 0.02
#: After so many steps in a row that are shorter than this, the multipliers have lost the modes. The
#: descent then goes that share of the way back to a uniform design, at most so often.
JAM, STUCK, BACK, RESTARTS = 4, 0.05, 0.1, 3


@dataclass(frozen=True)
class SparseIterate(Bounded):
    model: Model
    point: Point

    @cached_property
    def pool(self) -> Model:
        return self.model

    def closed(self, tol: float) -> bool:
        """The iterate need not be feasible, so that its objective alone shows nothing."""
        return super().closed(tol) and self.left <= 0.5 * tol

    def forces(self) -> Array | None:
        if "spare_force" not in self.point:
            return None
        forces = np.zeros((len(self.model.strength.weights), len(self.space.owner)))
        forces[:, self.model.graph.chosen] = forces_of(self.model, self.point).T
        return forces

    def attained(self) -> tuple[float, Array]:
        model = self.model
        if by_cost(model.goal):
            return self.value * (1 + self.left), self.x
        # Bars that have just come in add to the volume, until a full step has made up for them.
        x, value = within_volume(model, self.values, clearance=1e-9), np.inf
        if model.goal.objective == "min_compliance":
            value = float(displacements(model, x)[1].max())
        elif keeps_limits(model, x, False, 0.0):
            levels = (share * self.value for share in (0.9999, 0.999, 0.99, 0.97, 0.9, 0.75, 0.5))
            value = next((level for level in levels if vibrates_above(model, x, -level)), np.inf)
        return value, model.embed(x)

    def shadow_prices(self) -> dict[str, float]:
        model, point = self.model, self.point
        prices = {MIN_AREA: float(point["reduced_cost"] @ model.lower)}
        if "below" in point:
            prices[MAX_AREA] = float(point["ceiling_price"] @ model.upper)
        if model.goal.volume:
            prices[VOLUME] = max(float(point["volume_price"][0] * model.goal.volume), 0.0)
        if model.compliance:
            for scenario, weight in enumerate(point["case_weights"]):
                name = compliance_name(model.space.truss, scenario)
                prices[name] = prices.get(name, 0.0) + float(weight * model.compliance)
        if model.eigenvalue and model.goal.objective != "max_frequency":
            modal = modal_mass(model, model.volumes(self.values), point["modes"])
            prices[frequency_name(1)] = float(2 * model.eigenvalue * modal)
        if "yield_rates" in point:
            work = np.einsum("isk,i->s", point["yield_rates"], model.volumes(self.values))
            prices |= {stress_name(side): float(w) for side, w in zip(SIGNS, work, strict=True)}
        return prices

    def saved(self) -> dict[str, Any]:
        return {"x": self.x, **WarmStart.of(self.model, self.point).saved()}

    def continued(
        self, small: Space, keep: Array, x: Array, damage: float, run: Run
    ) -> Iterator["SparseIterate"]:
        prices, size = self.shadow_prices(), abs(self.value)
        loads = self.model.compliance * float(np.sum(self.point.get("case_weights", 0.0)))
        spare = MARGIN * run.options.tol * size
        dear = max(loads, 0.1 * size), max(prices.get(frequency_name(1), 0.0) / 2, 0.1 * size)
        model = Model(small, np.arange(small.size), (spare / dear[0], spare / dear[1]))
        numbers = np.flatnonzero(keep), np.flatnonzero(keep[self.space.owner])
        point = WarmStart.of(self.model, self.point).on(model, *numbers) | {
            "above": x - model.lower
        }
        if "below" in point:
            point["below"] = model.upper - x
        mu = size * max(self.left, min(damage, 1.0)) / degree(point)
        return _iterates(model, recentred(model, point, mu, size), model.variables, run)


def _priced(model: Model, point: Point, left: float) -> tuple[float, DualInequality]:
    """Return the bound over all candidates, and the inequality that prices them."""
    refill(model, point)
    space, (limits, objective) = model.space, inequalities(model, point)
    both = pricing_one(space.goal, limits, objective)
    if space.goal.objective == "max_frequency" and (left < TILT_FROM or not space.goal.max_area):
        return best_bound(space, limits, objective), both
    return lower_bound(space, both), both


def _afresh(model: Model, point: Point) -> Point:
    """Return a cold start on the way from an iterate's design back to a uniform one."""
    above, lengths = point["above"], model.space.lengths[model.variables]
    uniform = np.minimum(lengths * above.sum() / lengths.sum(), (model.upper - model.lower) / 2)
    return cold_start(model, model.lower + (1 - BACK) * above + 0.9 * BACK * uniform)


def _iterates(model: Model, point: Point, first: Array, run: Run) -> Iterator[SparseIterate]:
    tol, clock, polishing = run.options.tol, run.clock, run.stage == "polish"
    adding = not polishing and len(first) < np.count_nonzero(model.space.useful)
    membership, follower = Membership(model.space, first), Follower(sprung=not polishing)
    bound, closed, headway = -np.inf, False, Headway(value_of(model, point), -np.inf)
    jam, restarts = Streak(JAM), 0 if polishing else RESTARTS
    run.round += 1
    while True:
        run.check()
        least = WAITING * tol if adding and membership.young and not closed else 0.0
        with clock.phase("step"):
            step = advance(model, point, follower, least, clock)
        point, value, inequality = step.point, value_of(model, step.point), None
        left = max(complementarity(point), step.infeasibility) / abs(value)
        if membership.ready or not adding or left < tol:  # pricing may cost as much as a step
            with clock.phase("bound"):
                found, inequality = _priced(model, point, left)
                bound = max(bound, found)
        design = model.variables, model.lower + point["above"]
        current = SparseIterate(model.space, *design, value, bound, left, step.row, model, point)
        run.largest, closed = max(run.largest, (step.order, step.backend)), current.closed(tol)
        run.record(value, step.row, bound, model.bar_count)
        yield current
        if jam.after(step.row.step < STUCK) and restarts and "modes" in point:
            with clock.phase("setup"):
                point, follower, jam = _afresh(model, point), Follower(sprung=True), Streak(JAM)
            restarts, run.round = restarts - 1, run.round + 1
            continue
        headway.check(current)
        if inequality is None:
            membership.wait()
        elif adding and not (closed and run.stage == "optimize"):
            with clock.phase("member adding"):
                if following := membership.revise(model, point, inequality, tol):
                    (model, point), run.round = following, run.round + 1


def descend(space: Space, start: Array, run: Run) -> Iterator[SparseIterate]:
    """Yield iterates for as long as the caller wants them, or until `NumericalError`."""
    with run.clock.phase("setup"):
        model = Model(space, np.flatnonzero(start))
        point = cold_start(model, start[model.variables])
    return _iterates(model, point, model.variables, run)


def resumed(space: Space, start: Array, saved: Mapping[str, Any], run: Run) -> Iterator[Bounded]:
    """Go on from a checkpoint. Of one that a dense method wrote, only the design is taken."""
    if "variables" not in saved:
        return descend(space, 0.8 * np.maximum(saved["x"], 0.0) + 0.2 * start, run)
    warm = WarmStart.restored(saved)
    model = Model(space, warm.variables)
    return _iterates(model, warm.on(model, warm.variables, warm.bars), np.flatnonzero(start), run)
