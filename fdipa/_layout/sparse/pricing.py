"""The dual inequalities of an iterate's multipliers, over all candidates."""

import numpy as np

from fdipa._goal.bound import DualInequality
from fdipa._goal.goal import Goal, by_cost
from fdipa._goal.limits.frequency import eigenvalue_of
from fdipa._layout.sparse.limits.compliance import by_column
from fdipa._layout.sparse.model import Model
from fdipa._layout.sparse.point import Point
from fem.model import MASS_MATRICES, Truss
from kernels import fields
from kernels.threads import in_parallel
from kernels.types import Array


def _energies(truss: Truss, field: Array) -> Array:
    out = np.empty((2, len(truss.bars)))
    materials = truss.young, truss.density, np.array(MASS_MATRICES[truss.mass_matrix])
    work = 10.0 * len(truss.bars) * field[0].size
    in_parallel(
        fields.energies,
        work,
        truss.nodes,
        truss.bars,
        materials,
        field,
        out,
        tuple(range(truss.dim)),
    )
    return out


def _weight_work(truss: Truss, displacements: Array) -> Array | float:
    if truss.gravity is None:
        return 0.0
    return truss.density / 2 * (displacements @ truss.gravity)[truss.bars].sum(axis=1)


def _of_loads(model: Model, point: Point) -> DualInequality:
    space, graph, weights = model.space, model.graph, point["case_weights"]
    u, limit = graph.spread(point["displacements"]), model.goal.compliance
    gain = _energies(space.truss, u * np.sqrt(weights)[:, None])[0]
    gain -= 2 * _weight_work(space.truss, (weights * model.service.weights) @ u)
    constant = weights @ (
        (limit or 0.0) - 2 * by_column(point["displacements"], model.service.given)
    )
    return DualInequality(space.gather(gain), constant, fixed_mass=0.0 if limit else weights.sum())


def _of_modes(model: Model, point: Point) -> DualInequality:
    space, graph, modes = model.space, model.graph, point["modes"]
    gain, mass = map(space.gather, _energies(space.truss, graph.spread(modes)))
    inertia = float(np.vdot(modes, graph.point_masses * modes))
    if model.goal.objective == "max_frequency":
        return DualInequality(gain, 0.0, mass, inertia)
    level = eigenvalue_of(model.goal.min_frequency[1])
    return DualInequality(gain - level * mass, -level * inertia)


def _of_forces(model: Model, point: Point) -> DualInequality:
    """By virtual work, the loads do no more on any field than the bars can."""
    space, z = model.space, point["virtual_displacements"]
    truss, field, gain = space.truss, model.graph.spread(z), np.empty(len(space.truss.bars))
    limits = (model.goal.stress["tension"], model.goal.stress["compression"])
    work = 5.0 * gain.size * z[0].size
    in_parallel(
        fields.dissipations, work, truss.nodes, truss.bars, limits, field, gain, model.graph.axes
    )
    if truss.gravity is not None:
        gain -= _weight_work(truss, model.strength.weights @ field)
    return DualInequality(space.gather(gain), -float(np.vdot(z, model.strength.given)))


def inequalities(model: Model, point: Point) -> tuple[DualInequality, DualInequality]:
    """Return the inequality of the fixed limits, and that of the objective."""
    goal, nothing = model.goal, DualInequality(np.zeros(model.space.size), 0.0)
    limits, objective = [], nothing
    for name, of, own in (
        ("case_weights", _of_loads, "min_compliance"),
        ("modes", _of_modes, "max_frequency"),
        ("yield_rates", _of_forces, None),
    ):
        if name in point and goal.objective == own:
            objective = of(model, point)
        elif name in point:
            limits.append(of(model, point))
    if by_cost(goal) and goal.volume is not None:
        price = float(point["volume_price"][0])
        limits.append(DualInequality(nothing.gain - price, price * goal.volume))
    return sum(limits[1:], limits[0]) if limits else nothing, objective


def pricing_one(goal: Goal, limits: DualInequality, objective: DualInequality) -> DualInequality:
    """Return the inequality whose gains price the candidates."""
    return limits if by_cost(goal) else limits + objective
