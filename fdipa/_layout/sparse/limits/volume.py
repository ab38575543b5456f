"""The limit on the volume: Σx + σ = V, with the price ν. Where it fixes the scale, σ = 0 and ν is free."""

import numpy as np

from fdipa._layout.sparse.model import Model
from fdipa._layout.sparse.point import Point
from fdipa._layout.sparse.systems.system import Contribution, Scalar, Unknowns
from kernels.types import Array


def fixed_volume(model: Model) -> float | None:
    """Return a volume that some optimum has, if the scale of a design does not matter to λ.

    With σ the steps could then lower the complementarity by shrinking the design, without end.
    """
    goal, space, truss = model.goal, model.space, model.space.truss
    if goal.objective != "max_frequency" or (truss.masses * ~truss.supports).any():
        return None
    loaded = goal.compliance or goal.stress
    if goal.max_area:  # the design may be so small that no bar can reach its largest area
        free = not (loaded or goal.min_area)
        return min(goal.volume or np.inf, float(space.upper.min())) / 2 if free else None
    return None if loaded and truss.gravity is not None else goal.volume


class VolumeLimit:
    def __init__(self, model: Model, point: Point, volumes: Array) -> None:
        self._price, self._loose = point["volume_price"], "spare_volume" in point
        self._spare = point.get("spare_volume", np.zeros(1))
        self._left = (model.goal.volume if self._loose else fixed_volume(model)) - volumes.sum()
        count, graph = len(volumes), model.graph
        self.gain = np.full(count, -self._price[0])
        self.infeasibility = float(np.abs(self._price) @ np.abs(self._left - self._spare))
        self._field, minus = np.zeros((len(graph.nodes), 0, graph.dim)), np.full(count, -1.0)
        self.share = Contribution(
            np.zeros(0),
            np.zeros((count, 2, 0, graph.dim)),
            np.zeros((count, 0, 3)),
            self._field,
            scalars=[Scalar(minus, None, minus, None)],
            corner=np.diag(self._spare / self._price if self._loose else self._spare),
        )

    def rhs(self, aims: Point, trial: Point | None) -> Unknowns:
        aim = aims["volume_price"] / self._price if self._loose else np.zeros(1)
        return Unknowns(self.gain, self._field, aim - self._left)

    def changes(self, aims: Point, solution: Unknowns) -> Point:
        if not self._loose:
            return {"volume_price": solution.border}
        spare = (aims["volume_price"] - self._spare * solution.border) / self._price
        return {"volume_price": solution.border, "spare_volume": spare - self._spare}
