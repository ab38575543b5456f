"""A problem with convex or quasi-convex limits, on some of its variables, as a `Program`.

The program's x holds the volumes, then the scalars that apply: the `level` (λ, or the worst
compliance), the `spring` ε of the frequency limits, and the `excess` over the compliance limit.
The last two are exact penalties. Priced above their multipliers they vanish with μ, and near the
central path they are smaller than the slack, so that the design keeps the limits without them.
"""

from dataclasses import dataclass

import numpy as np

from fdipa._core.program import Constraint, Curvature, Iterate, linear_program
from fdipa._core.vector import Box, LinearRows
from fdipa._truss.blocks import ComplianceBlock, FrequencyBlock, bordered_elements
from fdipa._truss.bound import Cut
from fdipa._truss.space import Subspace
from fdipa._truss.usage import VOLUME, area_worths
from kernels.types import Array


@dataclass(frozen=True)
class Prices:
    """What a unit of each penalty costs. None leaves that penalty out."""

    spring: float | None = None
    excess: float | None = None


def eigenvalue_of(hertz: float) -> float:
    return (2 * np.pi * hertz) ** 2


class Formulation:
    """Multipliers come in the order: volume (if limited), bounds, then `blocks`."""

    def __init__(self, model: Subspace, prices: Prices, floor: float = 0.0) -> None:
        space, problem = model.space, model.space.problem
        self.model, self.prices, self.floor = model, prices, floor
        by_frequency = problem.objective == "max_frequency"
        by_compliance = problem.objective == "min_compliance"
        cases = range(len(space.truss.load_cases)) if problem.compliance or by_compliance else ()

        by_level = by_frequency or by_compliance
        costs = list(np.zeros(model.size) if by_level else space.cost[model.variables])

        def scalar(wanted: object, cost: float | None) -> int | None:
            if not wanted or cost is None:
                return None
            costs.append(cost)
            return len(costs) - 1

        self.level = scalar(by_level, -1.0 if by_frequency else 1.0)
        self.spring = scalar(by_frequency or problem.min_frequency, prices.spring)
        self.excess = scalar(cases and not by_compliance, prices.excess)
        self.cost = np.array(costs)
        self.penalties = [k for k in (self.spring, self.excess) if k is not None]

        self.blocks: list[ComplianceBlock | FrequencyBlock] = []
        if cases:
            elements = bordered_elements(model)
            limit, extra = (
                (None, self.level) if by_compliance else (problem.compliance, self.excess)
            )
            self.blocks += [ComplianceBlock(model, elements, k, limit or 0.0, extra) for k in cases]
        if problem.min_frequency:
            least = eigenvalue_of(problem.min_frequency[1])
            self.blocks.append(FrequencyBlock(model, least, None, self.spring))
        if by_frequency:
            self.blocks.append(FrequencyBlock(model, None, self.level, self.spring, floor))

        lower, upper = np.full(len(costs), -np.inf), np.full(len(costs), np.inf)
        lower[: model.size] = space.lower[model.variables]
        upper[: model.size] = space.upper[model.variables]
        lower[self.penalties] = 0.0
        self.box = Box.between(lower, upper)
        rows: list[Constraint] = [self.box]
        if problem.volume is not None:
            total = -(np.arange(len(costs)) < model.size).astype(float)
            rows.insert(0, LinearRows(np.array([problem.volume]), total[None]))
        self.program = linear_program(self.cost, [*rows, *self.blocks], self._curvature)

    def block_multipliers(self, state: Iterate) -> list[Array]:
        return list(state.multipliers[-len(self.blocks) :])

    def volume_price(self, state: Iterate) -> float:
        return 0.0 if self.model.space.problem.volume is None else float(state.multipliers[0][0])

    def _curvature(self, state: Iterate) -> Curvature:
        block = self.blocks[-1]
        if not isinstance(block, FrequencyBlock) or block.level is None:
            return Curvature()
        column = np.zeros(len(self.cost))
        column[: self.model.size] = block.bilinear(state.multipliers[-1])
        return Curvature(column=(block.level, column))

    def penalty(self, x: Array) -> float:
        """Return the part of the objective that pays for the penalties."""
        return float(self.cost[self.penalties] @ x[self.penalties])

    def excess_margin(self, state: Iterate) -> float:
        """Return the share of the excess's price that the compliance limits' multipliers leave."""
        pairs = zip(self.blocks, self.block_multipliers(state), strict=True)
        used = sum(m[-1, -1] for block, m in pairs if isinstance(block, ComplianceBlock))
        return float(1 - used / self.cost[self.excess])

    def worths(self, state: Iterate) -> dict[str, float]:
        """Return, for each limit, the objective's fall for each unit of relative relaxation."""
        worths = area_worths(self.box, state.multipliers[-len(self.blocks) - 1])
        worths[VOLUME] = self.volume_price(state) * (self.model.space.problem.volume or 0.0)
        for block, multiplier in zip(self.blocks, self.block_multipliers(state), strict=True):
            worths |= block.worth(state.point.x, multiplier)
        return worths

    def cuts(self, state: Iterate) -> tuple[Cut, Cut]:
        """Return the cuts over all candidates: of the fixed limits, and of the objective's blocks."""
        space = self.model.space
        limits = objective = Cut(np.zeros(space.size), 0.0)
        for block, multiplier in zip(self.blocks, self.block_multipliers(state), strict=True):
            if block.limit:
                limits += block.cut(multiplier)
            else:
                objective += block.cut(multiplier)
        if self.level is None and space.problem.volume is not None:
            price = self.volume_price(state)
            limits += Cut(np.full(space.size, -price), price * space.problem.volume)
        return limits, objective
