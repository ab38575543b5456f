"""Joints that may move. Each variable sets some coordinates, each to a factor times its value."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

from fdipa._goal.limits.kind import Setting
from fem import checks
from fem.checks import AXES, InputError

if TYPE_CHECKING:
    from fdipa._goal.units import Units
    from fem.model import Truss


class Shape(Setting):
    keyword = key = "shape"
    meaning = 'Coordinates that may move: rows of `{"moves": [{"node", "axis", "factor"}], "min", "max"}`.'
    flag: ClassVar[dict[str, Any]] = {"metavar": "FILE", "help": "a JSON list of the joints' moves"}

    def checked(self, argument: Any, truss: Truss) -> list[dict[str, Any]] | None:
        variables, taken = [], set()
        for where, row in checks.listed(argument or [], "shape"):
            checks.keyed(row, where, ["moves", "min", "max"])
            low, high = (
                float(checks.vector([row[key]], f"{where}.{key}", 1)[0]) for key in ("min", "max")
            )
            moves = []
            for place, move in checks.listed(row["moves"], f"{where}.moves"):
                checks.keyed(move, place, ["node", "axis"], ["factor"])
                node = checks.node_number(move["node"], f"{place}.node", len(truss.nodes))
                axis = checks.choice(move["axis"], f"{place}.axis", list(AXES[: truss.dim]))
                factor = float(checks.vector([move.get("factor", 1.0)], f"{place}.factor", 1)[0])
                if (node, axis) in taken or not factor:
                    raise InputError(
                        f"{place}: each coordinate needs one variable, and a factor that is not zero"
                    )
                taken.add((node, axis))
                moves.append({"node": node, "axis": axis, "factor": factor})
            if not moves or low > high:
                raise InputError(
                    f"{where}: expected some moves, and a min that is not above the max"
                )
            variables.append({"moves": moves, "min": low, "max": high})
        return variables or None

    def from_flag(self, parsed: str) -> Any:
        from pathlib import Path

        from fem.files.document import read_json
        from fem.files.text import naming

        with naming(parsed):
            return read_json(Path(parsed))

    def nonconvex(self, value: Any) -> str:
        return "shape"

    def scaled(self, value: list[dict[str, Any]], units: Units) -> list[dict[str, Any]]:
        return [row | {key: row[key] / units.length for key in ("min", "max")} for row in value]
