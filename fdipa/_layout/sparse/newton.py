"""The optimality conditions at an iterate, linearized and factored: directions for any aims."""

from collections.abc import Callable

import numpy as np

from fdipa._core.clock import Clock
from fdipa._layout.sparse.limits.compliance import ComplianceLimit
from fdipa._layout.sparse.limits.frequency import FrequencyLimit
from fdipa._layout.sparse.limits.plastic import PlasticLimit
from fdipa._layout.sparse.limits.volume import VolumeLimit
from fdipa._layout.sparse.model import Model
from fdipa._layout.sparse.modes import Spectrum
from fdipa._layout.sparse.point import Linearized, Point
from fdipa._layout.sparse.systems.by_fields import ByFields
from fdipa._layout.sparse.systems.by_stout import ByStoutVolumes
from fdipa._layout.sparse.systems.by_volumes import ByVolumes
from fdipa._layout.sparse.systems.system import System
from kernels.types import Array

#: The bounds on the volumes: each multiplier, its slack, and how that moves with x.
BOUNDS = ("reduced_cost", "above", 1.0), ("ceiling_price", "below", -1.0)
#: The limits that need nothing but the iterate, by their multipliers.
LIMITS: dict[str, Callable[[Model, Point, Array], Linearized]] = {
    "case_weights": ComplianceLimit,
    "yield_rates": PlasticLimit,
    "volume_price": VolumeLimit,
}
#: The ways to solve the system. That of least work is taken. Only the first can use a mirror.
SYSTEMS: tuple[type[System], ...] = ByFields, ByVolumes, ByStoutVolumes


class Newton:
    """`dual` and `infeasibility` are the residual of stationarity and the largest of all residuals,
    in units of the objective."""

    def __init__(self, model: Model, point: Point, spectrum: Spectrum | None, clock: Clock) -> None:
        self._model, self._point = model, point
        self._bounds = [bound for bound in BOUNDS if bound[0] in point]
        volumes = model.volumes(model.lower + point["above"])
        self._limits: list[Linearized] = []
        with clock.phase("assembly"):
            if spectrum is not None:
                self._limits.append(FrequencyLimit(model, point, volumes, spectrum))
            for name, limit in LIMITS.items():
                if name in point:
                    self._limits.append(limit(model, point, volumes))
        residual = model.cost - model.gather(np.sum([limit.gain for limit in self._limits], axis=0))
        diagonal = np.zeros(model.size)
        for multiplier, slack, sign in self._bounds:
            diagonal += point[multiplier] / point[slack]
            residual -= sign * point[multiplier]
        self.dual = float(np.abs(residual) @ point["above"])
        self.infeasibility = max(self.dual, *(limit.infeasibility for limit in self._limits))
        shares = [limit.share for limit in self._limits]
        systems = SYSTEMS[:1] if model.space.mirror else SYSTEMS
        kind = systems[np.argmin([system.work(model, shares) for system in systems])]
        self.system: System = kind(model, diagonal, shares, clock)

    def direction(self, aims: Point, trial: Point | None = None, refine: bool = True) -> Point:
        """Return the step that brings each product of a multiplier and its slack to its aim.

        It makes up for the terms of second order that a `trial` step would have.
        """
        point, right = self._point, -self._model.cost
        for multiplier, slack, sign in self._bounds:
            right += sign * aims[multiplier] / point[slack]
        parts = [limit.rhs(aims, trial) for limit in self._limits]
        x, solutions = self.system.solve(right, parts, refine)
        change: Point = {}
        for multiplier, slack, sign in self._bounds:
            new = (aims[multiplier] - sign * point[multiplier] * x) / point[slack]
            change |= {slack: sign * x, multiplier: new - point[multiplier]}
        for limit, solution in zip(self._limits, solutions, strict=True):
            change |= limit.changes(aims, solution)
        return change
