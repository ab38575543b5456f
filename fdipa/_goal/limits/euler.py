"""No bar may reach its Euler load."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, ClassVar

from fdipa._goal.limits.conditions import Condition, ReadingsAtMost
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


def _strength(structure: Structure, section: float) -> Array:
    """Return each bar's Euler stress π²E·I/(AL²) per unit of its volume, with I = section·A²."""
    return math.pi**2 * section * structure.young / structure.lengths**3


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
        return value / (units.strain * units.length**2 / units.area)

    def used(self, value: float, response: Response) -> dict[str, float]:
        strength = _strength(response.structure, value) * response.volumes
        return {EULER: (-response.stresses / strength).max()}

    def conditions(self, value: float, structure: Structure) -> list[Condition]:
        return [ReadingsAtMost(EULER, -structure.stress_operator, _strength(structure, value))]
