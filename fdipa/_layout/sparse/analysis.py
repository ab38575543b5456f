"""Analyses of a design on a model's own pattern, which cost one factorization each."""

from collections.abc import Iterator

import numpy as np

from fdipa._goal.goal import Goal
from fdipa._goal.limits.frequency import eigenvalue_of
from fdipa._layout.sparse.limits.compliance import by_column
from fdipa._layout.sparse.model import Model
from fdipa._layout.sparse.pencil import Pencil, nodal_mass, random_field
from fem.graph import GraphLoads
from kernels.errors import NumericalError
from kernels.types import Array

#: A start keeps the limits by this share.
CLEARANCE = 0.01
#: Optimality criteria spread this share of the volume evenly, and end when a step gains less than that.
EVEN, LEAST_GAIN = 0.1, 0.005


def displacements(model: Model, x: Array, loads: GraphLoads | None = None) -> tuple[Array, Array]:
    """Return the displacements and the compliance of each scenario; by default of those for service."""
    graph, volumes = model.graph, model.volumes(x)
    factor = model.factor(graph.assemble((volumes[:, None] * graph.stiffness)[:, None]))
    if factor is None:
        raise NumericalError("the stiffness matrix is singular to rounding")
    forces = (loads or model.service).forces(volumes)
    u = graph.solve_columns(factor, forces)
    return u, by_column(u, forces)


def vibrates_above(model: Model, x: Array, eigenvalue: float) -> bool:
    graph = model.graph
    terms = model.volumes(x)[:, None] * (graph.stiffness - eigenvalue * graph.mass)
    blocks = graph.assemble(terms[:, None], -eigenvalue * graph.point_masses)
    return model.factor(blocks) is not None


def stress_ratios(model: Model, x: Array) -> Array:
    """Return each bar's largest elastic stress, as a share of its limit."""
    graph, (tension, compression) = model.graph, model.strengths
    u = displacements(model, x, model.strength)[0]
    stresses = (graph.young / graph.lengths)[:, None] * graph.stretches(u)
    return np.asarray(np.maximum(stresses / tension, -stresses / compression).max(axis=1))


def keeps_limits(model: Model, x: Array, frequency: bool, clearance: float = CLEARANCE) -> bool:
    """Tell whether a design is clear of the limit on compliance, and if asked of that on frequency."""
    if model.compliance and displacements(model, x)[1].max() >= (1 - clearance) * model.compliance:
        return False
    if model.goal.stress and clearance and stress_ratios(model, x).max() >= 1 - clearance:
        return False
    least = (1 + clearance) * model.eigenvalue
    return not (frequency and least) or vibrates_above(model, x, least)


def stiffer_designs(model: Model, x: Array) -> Iterator[tuple[Array, float]]:
    """Yield designs of one volume, with their worst compliance, for as long as that falls."""
    graph, before, spare = model.graph, np.inf, (x - model.lower).sum()
    while True:
        u, compliances = displacements(model, x)
        if (worst := compliances.max()) > (1 - LEAST_GAIN) * before:
            return
        yield x, (before := worst)
        energies = graph.stiffness[:, 0] * (graph.stretches(u) ** 2 @ (compliances / worst) ** 2)
        share = x * np.sqrt(model.gather(energies))
        share = spare * ((1 - EVEN) * share / share.sum() + EVEN / model.size)
        x = model.lower + np.minimum(share, 0.9 * (model.upper - model.lower))


def damage(model: Model, x: Array, value: float) -> float:
    """Return by what share a design misses its limits, or the objective `value`."""
    goal, missed = model.goal, 0.0
    if limit := value if goal.objective == "min_compliance" else goal.compliance:
        missed = displacements(model, x)[1].max() / limit - 1
    if level := least_eigenvalue(goal, value):
        volumes = model.volumes(x)
        pencil = Pencil(model, volumes, level, 0.0, nodal_mass(model, volumes))
        probes = random_field(model, 3)
        lowest = pencil.lowest(probes[:, :0], probes, 1e-3 * level)[0][0]
        missed = max(missed, -2 * lowest / level)
    return missed


def least_eigenvalue(goal: Goal, value: float) -> float:
    """Return the λ that a design must have to keep the limits, and to attain `value`."""
    if goal.objective == "max_frequency":
        return -value
    return eigenvalue_of(goal.min_frequency.get(1, 0.0))


def within_volume(model: Model, x: Array, clearance: float = 0.0) -> Array:
    """Take off what exceeds the limit on the volume, less a share of `clearance`."""
    excess = x.sum() - (1 - clearance) * (model.goal.volume or np.inf)
    spare = np.maximum(x - model.lower, 0.0)
    return x - excess * spare / spare.sum() if excess > 0 else x
