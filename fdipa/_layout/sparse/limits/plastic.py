"""Plastic design: in each scenario some forces are in equilibrium and within the stress limits.

With g a bar's force times its length and v its volume, the slacks are t = (v − g/σₜ, v + g/σ꜀). Their
multipliers y tie the virtual strain to them: ε = y₀/σₜ − y₁/σ꜀. Eliminating g and y bar by bar
leaves an axial spring h, a coupling m to the volume, and a curvature in the volume.
"""

import numpy as np

from fdipa._layout.sparse.model import Model
from fdipa._layout.sparse.point import Point
from fdipa._layout.sparse.systems.system import Contribution, Unknowns
from kernels.types import Array


def forces_of(model: Model, point: Point) -> Array:
    """Return the axial forces, by bar and scenario."""
    (tension, compression), spare = model.strengths, point["spare_force"]
    return (
        (spare[:, 1] - spare[:, 0]) / (1 / tension + 1 / compression) / model.graph.lengths[:, None]
    )


def spare_forces(model: Model, volumes: Array, forces: Array) -> Array:
    """Return the slacks of some forces, which are first cut back to well within the limits."""
    (tension, compression), v = model.strengths, volumes[:, None]
    g = np.clip(forces * model.graph.lengths[:, None], -0.9 * compression * v, 0.9 * tension * v)
    return np.stack([v - g / tension, v + g / compression], axis=1)


def admit_bars(model: Model, point: Point, mu: float) -> None:
    """Give the bars that have no slacks yet the forces and multipliers that their strains call for."""
    (tension, compression), graph = model.strengths, model.graph
    fresh, volumes = point["spare_force"][:, 0, 0] == 0, model.volumes(point["above"])
    strain = (graph.stretches(point["virtual_displacements"]) / graph.lengths[:, None])[fresh]
    a, b, v = 1 / tension[fresh], 1 / compression[fresh], volumes[fresh, None]
    slacks = 1 / (
        np.maximum(np.stack([strain / a, -strain / b], axis=1), 0.0) / mu + 1 / v[:, None]
    )
    slacks *= (v * (a + b) / (b * slacks[:, 0] + a * slacks[:, 1]))[:, None]
    point["spare_force"][fresh], point["yield_rates"][fresh] = slacks, mu / slacks


class PlasticLimit:
    def __init__(self, model: Model, point: Point, volumes: Array) -> None:
        self._graph = graph = model.graph
        self._spare, self._rates = t, y = point["spare_force"], point["yield_rates"]
        self._a, self._b = a, b = [1 / limit for limit in model.strengths]
        z, self._length = point["virtual_displacements"], graph.lengths[:, None]
        self._strain = graph.stretches(z) / self._length
        self._weight = model.strength.weight_work(z).sum(axis=1)
        self._d = d = y / t
        self._h = h = 1 / (a**2 * d[:, 0] + b**2 * d[:, 1])
        self._m = h * (a * d[:, 0] - b * d[:, 1])
        # A warm start lifts slacks, which then stand for more volume than there is.
        self._drift = (volumes[:, None] - (b * t[:, 0] + a * t[:, 1]) / (a + b))[:, None]
        carried = graph.shared(graph.resultant(forces_of(model, point)), model.strength.parities)
        self._unbalanced = model.strength.forces(volumes) - carried
        self.gain = y.sum(axis=(1, 2)) - self._weight
        self.infeasibility = float(
            np.abs(self._unbalanced * z).sum() + np.abs(self._drift * y).sum()
        )
        rows = graph.axial_rows(self._m / self._length)
        if graph.truss.gravity is not None:
            rows -= model.strength.weight_rows
        terms = np.zeros((*h.shape, 3))
        terms[:, :, 0] = h / self._length**2
        curvature = (h * d[:, 0] * d[:, 1] * (a + b) ** 2).sum(axis=1)
        self.share = Contribution(
            model.strength.parities, rows, terms, np.zeros(z.shape), curvature
        )

    def _aimed(self, aims: Point) -> tuple[Array, Array]:
        """Return the multipliers if nothing moved, and the strain that they leave unexplained."""
        rates = aims["yield_rates"] / self._spare - self._d * self._drift
        return rates, self._strain - self._a * rates[:, 0] + self._b * rates[:, 1]

    def rhs(self, aims: Point, trial: Point | None) -> Unknowns:
        rates, self._misfit = self._aimed(aims)
        gain = (rates[:, 0] + rates[:, 1] + self._m * self._misfit).sum(axis=1) - self._weight
        loads = self._unbalanced - self._graph.resultant(self._h * self._misfit / self._length)
        return Unknowns(gain, loads, np.zeros(0))

    def changes(self, aims: Point, solution: Unknowns) -> Point:
        strain, volume = self._graph.stretches(solution.z) / self._length, solution.x[:, None]
        g = self._h * (self._misfit + strain) + self._m * volume
        spare = np.stack([volume - self._a * g, volume + self._b * g], axis=1) + self._drift
        rates = aims["yield_rates"] / self._spare - self._d * spare - self._rates
        return {"spare_force": spare, "yield_rates": rates, "virtual_displacements": solution.z}
