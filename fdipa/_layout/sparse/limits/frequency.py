"""The lowest frequency: S = K − λM + εI ⪰ 0 and SV = 0, with the multiplier VVᵀ.

H is S + δW, which is positive definite. Where λ is the objective, tr VᵀMV = 1 with M held at the
iterate's: the exact derivative of that equation in x makes the system indefinite far from the optimum.
"""

import numpy as np

from fdipa._layout.sparse.model import Model
from fdipa._layout.sparse.modes import Spectrum, level_of
from fdipa._layout.sparse.point import Point
from fdipa._layout.sparse.systems.system import Contribution, Scalar, Unknowns
from kernels.types import Array


class FrequencyLimit:
    def __init__(self, model: Model, point: Point, volumes: Array, spectrum: Spectrum) -> None:
        self._model, self._graph = model, (graph := model.graph)
        self._modes = modes = point["modes"]
        self._free, level = model.goal.objective == "max_frequency", level_of(model, point)
        self._terms = graph.stiffness - level * graph.mass
        self._mass = volumes[:, None] * graph.mass
        rows, nodal = graph.images(self._terms, modes), spectrum.spring - level * graph.point_masses
        self._residual = graph.scatter(rows, volumes) + graph.free(nodal * modes)
        self.gain, self.infeasibility = graph.gather(rows, modes), spectrum.infeasibility

        scalars = []
        if self._free:
            self._inertia_rows = graph.images(graph.mass, modes)
            self._momentum = self._times_mass(modes)
            inertia, pull = graph.gather(self._inertia_rows, modes), 2 * self._momentum
            scalars = [Scalar(-inertia, -pull, np.zeros(len(inertia)), pull)]
        terms = volumes[:, None] * self._terms + spectrum.shift * self._mass
        nodal = nodal + spectrum.shift * (graph.point_masses + spectrum.ballast)
        nodal = np.broadcast_to(nodal, modes[:, :1].shape)
        corner, scales = np.zeros((len(scalars),) * 2), np.full(modes.shape[1], 2.0)
        self.share = Contribution(
            graph.parities(modes), 2 * rows, terms[:, None], nodal, None, scalars, corner, scales
        )

    def _times_mass(self, field: Array) -> Array:
        graph = self._graph
        return graph.product(self._mass, field) + graph.free(graph.point_masses * field)

    def rhs(self, aims: Point, trial: Point | None) -> Unknowns:
        graph, gain, residual = self._graph, self.gain, self._residual
        border = np.array([1 - np.vdot(self._modes, self._momentum)] if self._free else [])
        if trial is not None:
            change, volumes = trial["modes"], self._model.volumes(trial["above"])
            rows = graph.images(self._terms, change)
            gain = gain + graph.gather(rows, change)
            residual = residual + graph.scatter(rows, volumes)
            if self._free:
                level, momentum = trial["level"][0], self._times_mass(change)
                gain -= 2 * level * graph.gather(self._inertia_rows, change)
                residual -= level * (momentum + graph.scatter(self._inertia_rows, volumes))
                border -= np.vdot(change, momentum)
        return Unknowns(gain, -2 * residual, border)

    def changes(self, aims: Point, solution: Unknowns) -> Point:
        return {"modes": solution.z} | ({"level": solution.border} if self._free else {})
