"""The largest displacement of some nodes along some axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from fdipa._goal.limits.conditions import Condition, DisplacementAtMost
from fdipa._goal.limits.kind import LimitKind
from fem import checks
from kernels.types import Array

if TYPE_CHECKING:
    from fdipa._goal.units import Units
    from fem.model import Truss
    from fem.response import Response
    from fem.structure import Structure

DISPLACEMENT = "displacement"


class Displacement(LimitKind):
    """The value has the limit of every node and axis; infinity where there is none."""

    keyword = key = "displacement"
    meaning = (
        'The largest along any axis, or a list of `{"nodes": [0, 1], "along": "xy", "max": 0.25}`.'
    )
    flag: ClassVar[dict[str, Any]] = {
        "type": float,
        "metavar": "U",
        "help": "the largest displacement along any axis",
    }
    needs_load = True

    def checked(self, argument: Any, truss: Truss) -> Array | None:
        shape, where = truss.nodes.shape, "limits.displacement"
        if argument is None:
            return None
        table = np.full(shape, np.inf)
        if isinstance(argument, np.ndarray) and argument.shape == shape:
            checks.reject(~(argument > 0), argument, where, "must be positive")
            table[:] = argument
        elif isinstance(argument, list | tuple):
            for place, row in checks.listed(argument, where):
                checks.keyed(row, place, ["nodes", "along", "max"])
                nodes = checks.node_numbers(row["nodes"], f"{place}.nodes", shape[0]).ravel()
                at = np.ix_(nodes, checks.axes(row["along"], f"{place}.along", shape[1]))
                table[at] = np.minimum(table[at], checks.positive(row["max"], f"{place}.max"))
        else:
            table[:] = checks.positive(argument, where)
        return table if np.isfinite(table).any() else None

    def is_set(self, value: Array | None) -> bool:
        return value is not None

    def to_file(self, value: Array) -> list[dict[str, Any]]:
        nodes: dict[tuple[str, float], list[int]] = {}
        for node, row in enumerate(value):
            for limit in np.unique(row[np.isfinite(row)]):
                nodes.setdefault((checks.letters(row == limit), limit), []).append(node)
        return [{"nodes": at, "along": along, "max": limit} for (along, limit), at in nodes.items()]

    def nonconvex(self, value: Array) -> str:
        return DISPLACEMENT

    def scaled(self, value: Array, units: Units) -> Array:
        return value / units.displacement

    def used(self, value: Array, response: Response) -> dict[str, float]:
        return {
            DISPLACEMENT: (np.abs(response.structure.by_node(response.displacements)) / value).max()
        }

    def conditions(self, value: Array, structure: Structure) -> list[Condition]:
        return [DisplacementAtMost(DISPLACEMENT, value)]
