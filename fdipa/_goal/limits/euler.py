"""No bar may reach its Euler load."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

from fdipa._goal.limits.conditions import Condition, StressAtMost
from fdipa._goal.limits.kind import LimitKind
from fem import checks
from kernels.types import Array

if TYPE_CHECKING:
    from fdipa._goal.units import Units
    from fem.model import Truss
    from fem.response import Response
    from fem.structure import Structure

EULER = "Euler buckling"
#: I / A² of solid sections, which sets the Euler load of a bar of given area.
SECTIONS = {"circle": 1 / (4 * math.pi), "square": 1 / 12}


#: Maps areas to second moments, and to d ln I / d ln A.
Inertia = Callable[[Array], tuple[Array, Array | float]]


def inertia_of(goal: Any) -> Inertia:
    """I is that of the named sections if there are any, else `euler` times A²."""
    if goal.sections and goal.sections.names:
        return goal.sections.inertia
    return lambda areas: (goal.euler * areas**2, 2.0)


def euler_stress(young: Array, inertia: Inertia, areas: Array, lengths: Array) -> tuple[Array, Any]:
    """Return π²EI/(AL²), and its logarithmic slope in the area."""
    moments, slope = inertia(areas)
    return math.pi**2 * young * moments / (areas * lengths**2), slope - 1


class Euler(LimitKind):
    keyword = key = "euler"
    meaning = 'No bar may reach its Euler load, for a "circle", a "square", or a given I/A².'
    flag: ClassVar[dict[str, Any]] = {
        "metavar": "SECTION",
        "help": "no bar may buckle: circle, square, or I/A^2",
    }
    needs_load = True

    def checked(self, argument: Any, truss: Truss) -> float | None:
        if isinstance(argument, str):
            return SECTIONS[checks.choice(argument, "limits.euler", SECTIONS)]
        return super().checked(argument, truss)

    def from_flag(self, parsed: str) -> str | float:
        try:
            return float(parsed)
        except ValueError:  # the name of a section
            return parsed

    def nonconvex(self, value: float) -> str:
        return EULER

    def scaled(self, value: float, units: Units) -> float:
        return value * units.area**2 / units.inertia

    def resolved(self, value: float, goal: Any) -> Inertia:
        return inertia_of(goal)

    def used(self, value: Inertia, response: Response) -> dict[str, float]:
        return {EULER: self._condition(value, response.structure).used(response).max()}

    def conditions(self, value: Inertia, structure: Structure) -> list[Condition]:
        return [self._condition(value, structure)]

    def _condition(self, value: Inertia, structure: Structure) -> StressAtMost:
        def strength(areas: Array, lengths: Array) -> tuple[Array, Array, float]:
            return *euler_stress(structure.young, value, areas, lengths), -2.0

        return StressAtMost(EULER, -1.0, strength)
