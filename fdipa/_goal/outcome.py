"""What a solve returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdipa._goal.limits.area import MIN_AREA
from fdipa._goal.limits.frequency import frequency_name
from fdipa._goal.run import Progress
from fem.analysis import Analysis, analyze_truss, modes_without_hairs
from fem.model import Truss
from kernels.caching import cached_property
from kernels.types import Array

#: How many of the lowest modes a result reports.
MODES = 6


@dataclass(frozen=True)
class Limit:
    """How one limit bears on a design.

    Attributes:
        name: Which limit.
        used: The design's share of it, at most 1; for a lower limit, the limit over the value.
        active: Whether the design is at the limit, to 0.1%.
        gain: How much the objective would improve if the limit were relaxed by 1%, to first order.
    """

    __module__ = "fdipa"

    name: str
    used: float
    active: bool
    gain: float


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """The data of `fdipa.Result`, which describes it."""

    status: str
    message: str
    goal: str
    objective: float | None
    bound: float | None
    design: Truss | None
    least_volume: float | None
    limits: tuple[Limit, ...]
    candidates: int
    history: tuple[Progress, ...]
    timings: Mapping[str, float]
    solver: Mapping[str, Any]

    @property
    def success(self) -> bool:
        """Whether the solve met its stopping test."""
        return self.status in ("optimal", "converged")

    @property
    def gap(self) -> float | None:
        """The distance from the objective to the bound, as a share of the objective."""
        if self.bound is None or not self.objective:
            return None
        return abs(self.bound - self.objective) / self.objective

    @property
    def iterations(self) -> int:
        return len(self.history)

    @property
    def seconds(self) -> float:
        return sum(self.timings.values())

    @property
    def bars(self) -> Array:
        """The bars that remain, as pairs of the problem's nodes."""
        return np.zeros((0, 2), int) if self.design is None else self.design.bars

    @property
    def areas(self) -> Array:
        return (
            np.zeros(0) if self.design is None or self.design.areas is None else self.design.areas
        )

    @property
    def volume(self) -> float | None:
        return float(self.areas @ self.design.lengths) if self.design else None

    @property
    def mass(self) -> float | None:
        """The mass of the bars, without the non-structural masses."""
        return (
            float(self.areas * self.design.density @ self.design.lengths) if self.design else None
        )

    @cached_property
    def analysis(self) -> Analysis | None:
        """The design's displacements, stresses, forces and lowest modes."""
        return analyze_truss(self.design, MODES) if self.design else None

    @property
    def frequencies_hz(self) -> Array:
        """The lowest frequencies, up to the first that depends on hair-thin bars.

        Such bars only hold a node in place. Unless frequency is in the goal, nothing decides their areas.
        """
        if self.design is None or self.analysis is None:
            return np.zeros(0)
        decided = (frequency_name(1), MIN_AREA)
        if self.goal == "max_frequency" or any(limit.name in decided for limit in self.limits):
            return self.analysis.frequencies_hz
        return self.analysis.frequencies_hz[: modes_without_hairs(self.design, self.analysis)]

    @property
    def compliance(self) -> float | None:
        """The compliance of the worst load case."""
        if self.analysis is None or not len(self.analysis.compliances):
            return None
        return float(self.analysis.compliances.max())
