"""From a goal to the dimensionless one, so that the user's units change no iteration."""

import numpy as np

from fdipa._goal.goal import Goal, limits_of
from fdipa._goal.units import Units


def units_of(goal: Goal) -> Units:
    truss = goal.truss
    length = float(np.linalg.norm(np.ptp(truss.nodes, axis=0)))
    young = float(truss.young.max())
    force = float(np.linalg.norm(truss.load_cases, axis=(1, 2)).max(initial=0))
    total = float(truss.lengths.sum())
    if goal.volume and goal.objective in ("max_frequency", "min_compliance"):
        volume = goal.volume
    elif goal.stress and force and not goal.min_area:
        volume = force * length / float(max(limit.max() for limit in goal.stress.values()))
    elif goal.min_area or goal.max_area:
        volume = total * (goal.min_area or goal.max_area or 0)
    elif goal.compliance and force:
        volume = (force * length) ** 2 / (young * goal.compliance)
    elif goal.displacement is not None and force:
        volume = force * length**2 / (young * float(goal.displacement.min()))
    elif goal.euler and force:
        volume = length**2 * (force / (young * goal.euler)) ** 0.5
    elif truss.masses.any() and goal.min_frequency:
        omega = 2 * np.pi * max(goal.min_frequency.values())
        volume = float(truss.masses.max()) * (omega * length) ** 2 / young
    else:
        volume = goal.volume or length**3
    density = float(truss.density.max()) or float(truss.masses.max()) / volume or 1.0
    if truss.gravity is not None:
        force = force or density * volume * float(np.linalg.norm(truss.gravity))
    return Units(length, volume, young, density, force or 1.0)


def dimensionless(goal: Goal, units: Units) -> Goal:
    """Its bars are listed, in the order of the original."""
    truss = goal.truss
    scaled = truss.replace(
        nodes=(truss.nodes - truss.nodes.min(axis=0)) / units.length,
        bars=truss.bars,
        young=truss.young / units.young,
        density=truss.density / units.density,
        load_cases=truss.load_cases / units.force,
        masses=truss.masses / units.mass,
        gravity=None if truss.gravity is None else truss.gravity * units.mass / units.force,
        areas=None,
    )
    return Goal(
        scaled, goal.objective, **{k.keyword: k.scaled(v, units) for k, v in limits_of(goal)}
    )
