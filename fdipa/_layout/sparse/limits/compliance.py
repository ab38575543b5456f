"""The compliance of each scenario for service: 2pᵀu − uᵀKu + θ = γ and Ku = p, with the weight w.

The multiplier of the block [[K, −p], [−pᵀ, γ]] is w (u, 1)(u, 1)ᵀ. Where γ is the objective, Σw = 1.
"""

import numpy as np

from fdipa._layout.sparse.model import Model
from fdipa._layout.sparse.point import Point
from fdipa._layout.sparse.systems.system import Contribution, Scalar, Unknowns
from kernels.types import Array


def by_column(one: Array, other: Array) -> Array:
    return np.einsum("nkd,nkd->k", one, other)


class ComplianceLimit:
    def __init__(self, model: Model, point: Point, volumes: Array) -> None:
        self._model, self._graph = model, (graph := model.graph)
        u = point["displacements"]
        self._w = w = point["case_weights"]
        self._spare = point["spare_compliance"]
        self._free = model.goal.objective == "min_compliance"
        self._rate, self._volumes = graph.stiffness[:, :1], volumes
        self._stretch, loads = graph.stretches(u), model.service.forces(volumes)
        worth = self._rate * self._stretch**2 - 2 * model.service.weight_work(u)
        self._residual = graph.product(volumes[:, None] * graph.stiffness, u) - loads
        limit = point["level"][0] if self._free else model.compliance
        self._left = limit - by_column(u, loads - self._residual)
        self.gain = worth @ w
        self.infeasibility = float(w @ np.abs(self._left - self._spare))

        cases, units = len(w), np.eye(len(w))[:, :, None]
        scalars = [
            Scalar(worth[:, k], None, worth[:, k], 2 * self._residual * units[k])
            for k in range(cases)
        ]
        corner = np.diag(self._spare / w)
        if self._free:
            scalars.append(Scalar(nothing := np.zeros(len(volumes)), None, nothing, None))
            corner = np.block([[corner, np.ones((cases, 1))], [np.ones(cases), 0.0]])
        rows = graph.axial_rows(2 * w * self._rate * self._stretch)
        if graph.truss.gravity is not None:
            rows -= 2 * w[:, None] * model.service.weight_rows
        terms, nodal = (volumes[:, None] * graph.stiffness)[:, None, :], np.zeros(u[:, :1].shape)
        self.share = Contribution(
            model.service.parities, rows, terms, nodal, None, scalars, corner, 2 * w
        )

    def rhs(self, aims: Point, trial: Point | None) -> Unknowns:
        graph, w = self._graph, self._w
        gain, residual, left = self.gain, self._residual, self._left
        if trial is not None:
            du, change = trial["displacements"], self._model.volumes(trial["above"])
            stretch = graph.stretches(du)
            square = self._rate * stretch**2
            cross = 2 * (self._rate * stretch * self._stretch - self._model.service.weight_work(du))
            gain = gain + square @ w + cross @ trial["case_weights"]
            residual = residual + graph.product(change[:, None] * graph.stiffness, du)
            left = left + change @ cross + self._volumes @ square
        border = np.append(aims["case_weights"] / w - left, [1 - w.sum()] * self._free)
        return Unknowns(gain, -2 * w[:, None] * residual, border)

    def changes(self, aims: Point, solution: Unknowns) -> Point:
        change, level = np.split(solution.border, [len(self._w)])
        spare = (aims["case_weights"] - self._spare * change) / self._w - self._spare
        found = {"displacements": solution.z, "case_weights": change, "spare_compliance": spare}
        return found | ({"level": level} if self._free else {})
