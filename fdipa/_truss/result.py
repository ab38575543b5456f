"""What a solve returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from fdipa._truss.run import Progress
from fdipa._truss.usage import MIN_AREA, frequency_name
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
class Result:
    """A design, what is proved about it, and how the solve went.

    Every figure describes `design`, from which the vanished bars are gone.

    Attributes:
        status: "optimal", "infeasible", or the reason for stopping short.
        message: The same in a sentence.
        goal: The name of the objective.
        objective: Its value; λ = ω² for "max_frequency". None if there is no design.
        bound: A proven bound on the global optimum over all candidates, or None.
        design: The best feasible truss found, with its areas and all the problem's nodes; or None.
        least_volume: For a problem that has too little volume, how much would do.
        limits: One `Limit` for each limit of the problem.
        candidates: How many bars the problem offered.
        history: One `Progress` an iteration.
        timings: Seconds spent in each phase.
        solver: Which Newton system, step rule and factorizations ran.
    """

    __module__ = "fdipa"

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

    def __repr__(self) -> str:
        return f"<Result {self.status}: {self.goal} = {self.objective}, {len(self.bars):,} bars>"

    def __str__(self) -> str:
        from fdipa._front.summary import summary

        return summary(self)

    def _repr_html_(self) -> str:
        from fdipa._front.report import notebook_html

        return notebook_html(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the result file; or, by extension, the design in another format."""
        from fdipa._front.files import save_result

        save_result(self, path)

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """Draw the design beside its convergence. Return the figure, and save it if asked."""
        from fdipa._front.plot import plot_result

        return plot_result(self, path)
