"""How the forces that the stress limit concerns are found."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

from fdipa._goal.limits.kind import Setting
from fem import checks

if TYPE_CHECKING:
    from fem.model import Truss


class AnalysisKind(Setting):
    keyword = key = "analysis"
    default = "elastic"
    meaning = '"elastic"; or "plastic", where any forces in equilibrium may carry the loads.'
    flag: ClassVar[dict[str, Any]] = {"metavar": "NAME", "help": "elastic, or plastic"}

    def checked(self, argument: Any, truss: Truss) -> str:
        return checks.choice(argument, "analysis", ("elastic", "plastic"))

    def is_set(self, value: str) -> bool:
        return value != self.default
