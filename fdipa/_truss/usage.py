"""How much of each limit a design uses. Above 1, the limit is broken."""

import numpy as np

from fdipa._core.vector import Box
from fdipa._truss.problem import Problem
from fem.response import Response, hertz
from fem.structure import Structure
from kernels.types import Array

VOLUME, MIN_AREA, MAX_AREA = "volume", "least area", "largest area"
DISPLACEMENT, EULER = "displacement", "Euler buckling"


def compliance_name(case: int) -> str:
    return f"compliance in load case {case}"


def frequency_name(mode: int) -> str:
    return f"frequency of mode {mode}"


def buckling_name(case: int) -> str:
    return f"buckling in load case {case}"


def stress_name(side: str) -> str:
    return f"stress in {side}"


def euler_strength(structure: Structure, section: float) -> Array:
    """Return each bar's Euler stress π²E·I/(AL²) per unit of its volume, with I = section·A²."""
    return np.pi**2 * section * structure.young / structure.lengths**3


def usage(problem: Problem, response: Response) -> dict[str, float]:
    """Return the ratio to its limit of each limited quantity, or its inverse for a lower limit."""
    structure, volumes = response.structure, response.volumes
    areas, used = volumes / structure.lengths, {}
    if problem.volume:
        used[VOLUME] = volumes.sum() / problem.volume
    if problem.min_area:
        used[MIN_AREA] = problem.min_area / areas.min()
    if problem.max_area:
        used[MAX_AREA] = areas.max() / problem.max_area
    if problem.compliance:
        used |= {
            compliance_name(k): c / problem.compliance for k, c in enumerate(response.compliances)
        }
    if problem.min_frequency:
        found = hertz(response.modes(max(problem.min_frequency))[0])
        for mode, least in problem.min_frequency.items():
            used[frequency_name(mode)] = least / found[mode - 1] if mode <= len(found) else 0.0
    for side, limit in problem.stress.items():
        used[stress_name(side)] = (
            (1 if side == "tension" else -1) * response.stresses / limit
        ).max()
    if problem.displacement is not None:
        used[DISPLACEMENT] = (
            np.abs(structure.by_node(response.displacements)) / problem.displacement
        ).max()
    if problem.euler:
        used[EULER] = (
            -response.stresses / (euler_strength(structure, problem.euler) * volumes)
        ).max()
    if problem.buckling:
        for case in range(len(response.forces)):
            used[buckling_name(case)] = problem.buckling * response.buckling(case, 1)[0][0]
    return {name: max(float(ratio), 0.0) for name, ratio in used.items()}


def area_worths(box: Box, multiplier: Array) -> dict[str, float]:
    """Return what the area limits cost, for each unit of relative relaxation."""
    worth = multiplier * box.limit
    return {MIN_AREA: float(worth[box.sign > 0].sum()), MAX_AREA: float(worth[box.sign < 0].sum())}
