"""The request to make a buildable truss of the layout."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

from fdipa._goal.limits.kind import Setting
from fem import checks

if TYPE_CHECKING:
    from fem.model import Truss


class Simplify(Setting):
    keyword = key = "simplify"
    default = False
    meaning = 'Make a buildable truss of the layout: True, or `{"max_bars": 40}`.'
    flag: ClassVar[dict[str, Any]] = {
        "action": "store_const",
        "const": True,
        "help": "make a buildable truss of the layout",
    }

    def checked(self, argument: Any, truss: Truss) -> bool | dict[str, int]:
        if argument is None or isinstance(argument, bool):
            return bool(argument)
        most = checks.keyed(argument, "simplify", [], ["max_bars"]).get("max_bars")
        return True if most is None else {"max_bars": checks.integer(most, "simplify.max_bars", 1)}

    def nonconvex(self, value: Any) -> str:
        return "simplify"
