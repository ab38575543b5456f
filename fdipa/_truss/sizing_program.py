"""A sizing problem as a `Program`: bounds, the volume, and one `Limit` for each other limit."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from fdipa._core.program import Constraint, Curvature, Iterate, Program, linear_program
from fdipa._core.vector import Box, LinearRows
from fdipa._truss import usage
from fdipa._truss.bound import Cut
from fdipa._truss.formulation import eigenvalue_of
from fdipa._truss.responses import ComplianceLimit, Evaluator, Limit, LinearResponseLimit
from fdipa._truss.spectra import BucklingLimit, FrequencyLimit
from kernels.types import Array


def _frequency_limits(evaluate: Evaluator, width: int, level_size: float | None) -> list[Limit]:
    problem, structure = evaluate.space.problem, evaluate.space.structure
    # A limit holds for all higher modes too, so each needs only the modes below the next stricter one.
    firsts: dict[int, float] = {}
    for mode, hertz in problem.min_frequency.items():
        if hertz > max(firsts.values(), default=0):
            firsts[mode] = hertz
    computed = min(max(firsts, default=1) - 1 + width, structure.mode_count())
    ends = [*firsts, computed + 1][1:]
    limits: list[Limit] = [
        FrequencyLimit(
            usage.frequency_name(mode),
            evaluate,
            slice(mode - 1, end - 1),
            computed,
            eigenvalue_of(hertz),
        )
        for (mode, hertz), end in zip(firsts.items(), ends, strict=True)
    ]
    if level_size is not None and problem.objective == "max_frequency":
        limits.append(FrequencyLimit("", evaluate, slice(0, computed), computed, level_size, True))
    return limits


def _static_limits(
    evaluate: Evaluator, width: int, x: Array, level_size: float | None
) -> list[Limit]:
    problem, structure = evaluate.space.problem, evaluate.space.structure
    cases, stress = range(len(structure.loads)), structure.stress_operator
    limits: list[Limit] = []
    if problem.compliance:
        limits += [
            ComplianceLimit(usage.compliance_name(k), evaluate, k, problem.compliance)
            for k in cases
        ]
    if level_size is not None and problem.objective == "min_compliance":
        limits += [ComplianceLimit("", evaluate, k, level_size, True) for k in cases]
    for side, limit in problem.stress.items():
        reading = sp.diags_array((1 if side == "tension" else -1) / limit) @ stress
        limits.append(LinearResponseLimit(usage.stress_name(side), evaluate, reading))
    if problem.displacement is not None:
        inverse = 1 / problem.displacement[structure.global_dofs >= 0]
        rows = sp.diags_array(inverse, format="csr")[inverse > 0]
        rows = rows if structure.basis is None else rows @ structure.basis
        if inverse.any():
            limits.append(
                LinearResponseLimit(usage.DISPLACEMENT, evaluate, sp.vstack([rows, -rows], "csr"))
            )
    if problem.euler:
        strength = sp.diags_array(usage.euler_strength(structure, problem.euler)) @ evaluate.spread
        unit = sp.diags_array(1 / (strength @ x))
        limits.append(
            LinearResponseLimit(usage.EULER, evaluate, -unit @ stress, (unit @ strength).toarray())
        )
    if problem.buckling:
        limits += [
            BucklingLimit(usage.buckling_name(k), evaluate, k, width, problem.buckling)
            for k in cases
        ]
    return limits


@dataclass(frozen=True)
class SizingProgram:
    """Constraints come in the order: bounds, the volume (if limited), then `limits`."""

    evaluate: Evaluator
    limits: list[Limit]
    level_size: float | None

    @classmethod
    def of(
        cls, evaluate: Evaluator, width: int, x: Array, level_size: float | None
    ) -> "SizingProgram":
        """With `level_size`, the last variable is λ or the worst compliance, in that unit."""
        limits = _static_limits(evaluate, width, x, level_size)
        return cls(evaluate, limits + _frequency_limits(evaluate, width, level_size), level_size)

    @property
    def first(self) -> int:
        """Where `limits` begin among the constraints."""
        return 1 + (self.evaluate.space.problem.volume is not None)

    @property
    def modes(self) -> tuple[int, int]:
        """How many modes may lie below the highest limit on frequency, and how many are computed."""
        spectral = [limit for limit in self.limits if isinstance(limit, FrequencyLimit)]
        return max(((limit.modes.start, limit.computed) for limit in spectral), default=(0, 0))

    def program(self) -> Program:
        space, cost = self.evaluate.space, self.evaluate.space.cost
        if self.level_size is not None:
            sign = -1 if space.problem.objective == "max_frequency" else 1
            cost = np.append(np.zeros(space.size), sign * self.level_size)
        constraints: list[Constraint] = [Box.between(space.lower, space.upper)]
        if space.problem.volume is not None:
            row = (np.arange(len(cost)) < space.size) / space.problem.volume
            constraints.append(LinearRows(np.ones(1), -row[None]))
        return linear_program(cost, [*constraints, *self.limits], self.curvature)

    def _parts(self, state: Iterate) -> zip:
        return zip(
            self.limits,
            state.point.slacks[self.first :],
            state.multipliers[self.first :],
            strict=False,
        )

    def curvature(self, state: Iterate) -> Curvature:
        x, size = state.point.x, self.evaluate.size
        hessian = np.zeros((len(x), len(x)))
        for limit, slack, multiplier in self._parts(state):
            hessian[:size, :size] += limit.hessian(x, slack, multiplier)
        return Curvature(
            hessian, definite=False, metric=np.append(x[:size] ** -2.0, np.zeros(len(x) - size))
        )

    def cuts(self, state: Iterate) -> tuple[Cut, Cut]:
        """Return the cuts of the convex limits, and of the objective."""
        space = self.evaluate.space
        sums = [Cut(np.zeros(space.size), 0.0)] * 2
        for limit, slack, multiplier in self._parts(state):
            if (cut := limit.cut(state.point.x, slack, multiplier)) is not None:
                sums[not limit.name] += cut
        if self.level_size is None and space.problem.volume is not None:
            price = float(state.multipliers[1][0])
            sums[0] += Cut(np.full(space.size, -price / space.problem.volume), price)
        return sums[0], sums[1]

    def worths(self, state: Iterate) -> dict[str, float]:
        """Return, for each limit, the objective's fall for each unit of relative relaxation."""
        space = self.evaluate.space
        worths = usage.area_worths(Box.between(space.lower, space.upper), state.multipliers[0])
        if space.problem.volume is not None:
            worths[usage.VOLUME] = float(state.multipliers[1][0])
        return worths | {
            limit.name: limit.worth(state.point.x, m) for limit, _, m in self._parts(state)
        }
