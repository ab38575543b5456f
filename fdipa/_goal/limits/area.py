"""The least and the largest area of every bar."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

from fdipa._goal.limits.kind import LimitKind
from fem import checks

if TYPE_CHECKING:
    from fdipa._goal.units import Units
    from fem.model import Truss
    from fem.response import Response

MIN_AREA, MAX_AREA = "least area", "largest area"


class _Area(LimitKind):
    key = "area"
    side: ClassVar[str]

    def from_file(self, entry: Any) -> Any:
        return checks.keyed(entry, "limits.area", [], ["min", "max"]).get(self.side, self.default)

    def to_file(self, value: float) -> dict[str, float]:
        return {self.side: value}

    def scaled(self, value: float, units: Units) -> float:
        return value / units.area


class LeastArea(_Area):
    keyword, side, default = "min_area", "min", 0.0
    meaning = "The least cross-section. Bars may vanish unless it is above zero."
    flag: ClassVar[dict[str, Any]] = {"type": float, "metavar": "A"}

    def checked(self, argument: Any, truss: Truss) -> float:
        return float(checks.positive(argument, "limits.area.min", zero=True))

    def used(self, value: float, response: Response) -> dict[str, float]:
        return {MIN_AREA: value / response.areas.min()}


class LargestArea(_Area):
    keyword, side = "max_area", "max"
    meaning = "The largest cross-section."
    flag: ClassVar[dict[str, Any]] = {"type": float, "metavar": "A"}

    def checked(self, argument: Any, truss: Truss) -> float | None:
        return None if argument is None else float(checks.positive(argument, "limits.area.max"))

    def used(self, value: float, response: Response) -> dict[str, float]:
        return {MAX_AREA: response.areas.max() / value}
