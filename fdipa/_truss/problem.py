"""A goal for a truss: one objective and any number of limits."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from os import PathLike
from typing import Any

import numpy as np

from fem import checks
from fem.checks import InputError
from fem.model import Truss, collapsed
from kernels.types import Array

OBJECTIVES = ("max_frequency", "min_volume", "min_mass", "min_compliance")

#: I / A² of solid sections, which sets the Euler load of a bar of given area.
SECTIONS = {"circle": 1 / (4 * np.pi), "square": 1 / 12}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """A truss, what to optimize, and within which limits.

    Args:
        truss: The model. Its bars are the candidates.
        objective: "max_frequency", "min_volume", "min_mass", or "min_compliance" (of the worst
            load case). None leaves a model without a goal, which can be analyzed but not solved.
        volume: The largest total volume.
        compliance: The largest p·u, in each load case.
        min_frequency: The least fundamental frequency in Hz, or `{mode: hertz}` with modes from 1.
        min_area, max_area: Limits on every cross-section. Bars may vanish unless `min_area` > 0.
        stress: The largest stress, or `{"tension": t, "compression": c}`; each one value or one a bar.
        displacement: The largest displacement along any axis, or a list of
            `{"nodes": [0, 1], "along": "xy", "max": 0.25}`.
        euler: No bar may reach its Euler load, for a "circle", a "square", or a given I/A².
        buckling: The least factor on the loads at which the whole truss may buckle.
    """

    __module__ = "fdipa"

    truss: Truss
    objective: str | None
    volume: float | None
    compliance: float | None
    min_frequency: Mapping[int, float]
    min_area: float
    max_area: float | None
    stress: Mapping[str, Array]
    displacement: Array | None
    euler: float | None
    buckling: float | None

    def __init__(
        self,
        truss: Truss,
        objective: str | None = "max_frequency",
        *,
        volume: float | None = None,
        compliance: float | None = None,
        min_frequency: Any = None,
        min_area: float = 0.0,
        max_area: float | None = None,
        stress: Any = None,
        displacement: Any = None,
        euler: str | float | None = None,
        buckling: float | None = None,
    ) -> None:
        if not isinstance(truss, Truss):
            raise InputError(f"truss: expected a Truss, found {checks.show(truss)}")
        if isinstance(euler, str):
            euler = SECTIONS[checks.choice(euler, "limits.euler", SECTIONS)]
        self.__dict__.update(
            truss=truss,
            objective=None
            if objective is None
            else checks.choice(objective, "objective", OBJECTIVES),
            volume=_limit(volume, "volume"),
            compliance=_limit(compliance, "compliance"),
            min_frequency=_frequencies(min_frequency),
            min_area=float(checks.positive(min_area, "limits.area.min", zero=True)),
            max_area=_limit(max_area, "area.max"),
            stress=_stress(stress, len(truss.bars)),
            displacement=_displacement(displacement, truss),
            euler=_limit(euler, "euler"),
            buckling=_limit(buckling, "buckling"),
        )
        if self.max_area is not None and self.max_area <= self.min_area:
            raise InputError(f"limits.area: max ({max_area:g}) must be above min ({min_area:g})")

    def __repr__(self) -> str:
        return f"<Problem {self.objective} of {self.truss!r}>"

    def replace(self, **changes: Any) -> "Problem":
        """Return a copy with some of the constructor's arguments changed."""
        arguments = {field.name: getattr(self, field.name) for field in fields(self)}
        arguments["stress"] = {side: collapsed(limit) for side, limit in self.stress.items()}
        return Problem(**{**arguments, **checks.keyed(changes, "problem", [], arguments)})

    def save(self, path: str | PathLike[str]) -> None:
        """Write the problem file; or, by extension, the model alone in another format."""
        from fdipa._front.files import save_problem

        save_problem(self, path)


def _limit(value: Any, name: str) -> float | None:
    return None if value is None else float(checks.positive(value, f"limits.{name}"))


def _frequencies(value: Any) -> dict[int, float]:
    rows = {} if value is None else value if isinstance(value, Mapping) else {1: value}
    checked = {
        checks.integer(mode, "limits.frequency: mode", 1): float(
            checks.positive(hertz, f"limits.frequency of mode {mode}")
        )
        for mode, hertz in rows.items()
    }
    return dict(sorted(checked.items()))


def _stress(value: Any, count: int) -> dict[str, Array]:
    sides = ("tension", "compression")
    if value is None:
        return {}
    rows = value if isinstance(value, Mapping) else dict.fromkeys(sides, value)
    checks.keyed(rows, "limits.stress", [], sides)
    return {s: checks.positive(rows[s], f"limits.stress.{s}", count) for s in sides if s in rows}


def _displacement(value: Any, truss: Truss) -> Array | None:
    """Return the limit of every node and axis; infinity where there is none."""
    shape, where = truss.nodes.shape, "limits.displacement"
    if value is None:
        return None
    table = np.full(shape, np.inf)
    if isinstance(value, np.ndarray) and value.shape == shape:
        checks.reject(~(value > 0), value, where, "must be positive")
        table[:] = value
    elif isinstance(value, list | tuple):
        for place, row in checks.listed(value, where):
            checks.keyed(row, place, ["nodes", "along", "max"])
            nodes = checks.node_numbers(row["nodes"], f"{place}.nodes", shape[0]).ravel()
            at = np.ix_(nodes, checks.axes(row["along"], f"{place}.along", shape[1]))
            table[at] = np.minimum(table[at], checks.positive(row["max"], f"{place}.max"))
    else:
        table[:] = checks.positive(value, where)
    return table if np.isfinite(table).any() else None
