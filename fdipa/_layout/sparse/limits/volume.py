"""The limit on the volume: Σx + σ = V, with the price ν."""

import numpy as np

from fdipa._layout.sparse.point import Point
from fdipa._sparse.model import Model
from fdipa._sparse.system import Scalar, Share, Unknowns
from kernels.types import Array


class VolumeLimit:
    def __init__(self, model: Model, point: Point, volumes: Array) -> None:
        self._price, self._spare = point["volume_price"], point["spare_volume"]
        self._left = model.goal.volume - volumes.sum()
        count, frame = len(volumes), model.frame
        self.gain = np.full(count, -self._price[0])
        self.infeasibility = float(self._price @ np.abs(self._left - self._spare))
        self._field, minus = np.zeros((len(frame.nodes), 0, frame.dim)), np.full(count, -1.0)
        self.share = Share(
            np.zeros((count, 2, 0, frame.dim)),
            np.zeros((count, 0, 3)),
            self._field,
            scalars=[Scalar(minus, None, minus, None)],
            corner=np.diag(self._spare / self._price),
        )

    def rhs(self, aims: Point, trial: Point | None) -> Unknowns:
        return Unknowns(self.gain, self._field, aims["volume_price"] / self._price - self._left)

    def changes(self, aims: Point, solution: Unknowns) -> Point:
        spare = (aims["volume_price"] - self._spare * solution.border) / self._price
        return {"volume_price": solution.border, "spare_volume": spare - self._spare}
