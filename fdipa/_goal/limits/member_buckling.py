"""The flexural buckling of single bars, by EN 1993-1-1 (6.3.1.2) or AISC 360 (E3).

Ends are pinned, the yield stress is the limit in compression, and no partial factor is applied.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from fdipa._goal.limits.conditions import Condition, StressAtMost
from fdipa._goal.limits.euler import Inertia, euler_stress, inertia_of
from fdipa._goal.limits.kind import LimitKind
from fem import checks
from kernels.types import Array

if TYPE_CHECKING:
    from fdipa._goal.units import Units
    from fem.model import Truss
    from fem.response import Response
    from fem.structure import Structure

MEMBER_BUCKLING = "member buckling"
#: The imperfection factor α of each buckling curve, from table 6.1 of EN 1993-1-1.
CURVES = {"a0": 0.13, "a": 0.21, "b": 0.34, "c": 0.49, "d": 0.76}

Resolved = tuple[Mapping[str, str], Array, Inertia]


def reduction(rule: Mapping[str, str], slenderness: Array) -> tuple[Array, Array]:
    """Return χ, the share of the squash load that a bar carries, and d ln χ / d ln λ̄."""
    squared = slenderness**2
    if rule["code"] == "AISC":
        inelastic = squared <= 2.25
        slope = np.where(inelastic, 2 * np.log(0.658) * squared, -2.0)
        return np.where(inelastic, 0.658**squared, 0.877 / squared), slope
    alpha = CURVES[rule["curve"]]
    phi = (1 + alpha * (slenderness - 0.2) + squared) / 2
    root, rate = np.sqrt(phi**2 - squared), alpha / 2 + slenderness
    slope = -slenderness * (rate + (phi * rate - slenderness) / root) / (phi + root)
    return np.minimum(1 / (phi + root), 1.0), np.where(slenderness > 0.2, slope, 0.0)


class MemberBuckling(LimitKind):
    keyword = key = "member_buckling"
    meaning = 'No bar may buckle by `{"code": "EC3", "curve": "a"}` or `{"code": "AISC"}`.'
    flag: ClassVar[dict[str, Any]] = {
        "metavar": "CODE",
        "help": "AISC, or EC3:a with a curve from a0 to d",
    }
    needs_load = True

    def checked(self, argument: Any, truss: Truss) -> dict[str, str] | None:
        if argument is None:
            return None
        if isinstance(argument, str):
            argument = dict(zip(("code", "curve"), argument.split(":", 1), strict=False))
        where = "limits.member_buckling"
        code = checks.keyed(argument, where, ["code"], ["curve"])["code"]
        if checks.choice(code, f"{where}.code", ("EC3", "AISC")) == "AISC":
            return dict(checks.keyed(argument, where, ["code"]))
        curve = checks.keyed(argument, where, ["code", "curve"])["curve"]
        return {"code": code, "curve": checks.choice(curve, f"{where}.curve", CURVES)}

    def nonconvex(self, value: Any) -> str:
        return MEMBER_BUCKLING

    def scaled(self, value: dict[str, str], units: Units) -> dict[str, str]:
        return value

    def resolved(self, value: dict[str, str], goal: Any) -> Resolved:
        return value, goal.stress["compression"], inertia_of(goal)

    def used(self, value: Resolved, response: Response) -> dict[str, float]:
        return {MEMBER_BUCKLING: self._condition(value, response.structure).used(response).max()}

    def conditions(self, value: Resolved, structure: Structure) -> list[Condition]:
        return [self._condition(value, structure)]

    def _condition(self, value: Resolved, structure: Structure) -> StressAtMost:
        rule, limits, inertia = value
        limit = limits[structure.chosen]

        def strength(areas: Array, lengths: Array) -> tuple[Array, Array, Array]:
            elastic, by_area = euler_stress(structure.young, inertia, areas, lengths)
            share, slope = reduction(rule, np.sqrt(limit / elastic))
            return share * limit, -slope * by_area / 2, slope

        return StressAtMost(MEMBER_BUCKLING, -1.0, strength)
