"""The centred step rule: FDIPA's deflection, weighted to point at the central path."""

from collections.abc import Sequence

import numpy as np

from fdipa._core.newton import Direction, Newton, Rhs
from fdipa._core.program import Curvature, Gauge, Iterate, Point, Slack
from fdipa._core.steps.search import longest_step, search_arc
from fdipa._core.table import table_row
from kernels.errors import NumericalError
from kernels.types import Array

#: FDIPA's ξ: the deflected direction keeps at least this share of the descent of d₀.
XI = 0.01
#: The share of the remaining descent that d₂ may spend. With all of it the iterates crawl.
CORRECTION_SHARE = 0.5
#: σ is this power of the share of the complementarity that d₀ leaves. Mehrotra's 3 is less steady.
SIGMA_POWER = 1.5
#: The centred counterpart of the classic φ‖d₀‖²: ρ is at least this share of d₀ᵀBd₀ a constraint.
BENDING = 0.1
#: The complementarity is not aimed below this share of the residual of stationarity.
LAG = 0.3
#: The share of the way to the boundary that a step takes, after short and after full predictors.
CAUTIOUS, BOLD = 0.9, 0.98
#: A multiplier's step is halved at most this often before the multiplier is left as it is.
DUAL_TRIALS = 8


def central_start(point: Point, gap: float) -> Iterate:
    """Return the iterate with Λ = μS⁻¹ and Σ⟨Λ, S⟩ = `gap`."""
    return Iterate(point, [gap / point.degree * slack.inverse for slack in point.slacks])


class Centred:
    """A `StepRule` after Mehrotra's predictor and corrector, held to FDIPA's descent."""

    def __init__(self) -> None:
        self._gauged: tuple[Iterate | None, list[Gauge]] = None, []

    def prepare(self, state: Iterate) -> Iterate:
        return state

    def curvature(self, state: Iterate) -> Curvature:
        return state.point.program.curvature(state)

    def advance(self, newton: Newton) -> Iterate:
        state, point = newton.state, newton.state.point
        gauges = self._gauges(state)
        direction, fraction = self._direction(newton, gauges)
        changes = newton.changes(direction)
        step = min(1.0, fraction * longest_step(point, changes))
        found = search_arc(newton, direction, changes, step)
        steps = _multiplier_steps(newton, found.direction, found.changes)
        dual_step = min(1.0, fraction * _dual_room(gauges, steps))
        moved = [
            _move(slack, multiplier, change, dual_step, gauge)
            for slack, multiplier, change, gauge in zip(
                found.point.slacks, state.multipliers, steps, gauges, strict=True
            )
        ]
        multipliers = [multiplier for multiplier, _ in moved]
        row = table_row(found.point, multipliers, newton.descent.d, found.step, found.trials)
        after = Iterate(found.point, multipliers, row)
        self._gauged = after, [gauge for _, gauge in moved]
        return after

    def _gauges(self, state: Iterate) -> list[Gauge]:
        known, gauges = self._gauged
        if known is state:
            return gauges
        fresh = [s.gauge(m) for s, m in zip(state.point.slacks, state.multipliers, strict=True)]
        if None in fresh:
            raise NumericalError("a multiplier is not positive definite")
        return [gauge for gauge in fresh if gauge]

    def _direction(self, newton: Newton, gauges: Sequence[Gauge]) -> tuple[Direction, float]:
        """Return d₀ + ρd₁ + ωd₂, and how far towards the boundary to step along it."""
        state, point, descent = newton.state, newton.state.point, newton.descent
        if not point.slacks:
            return descent, BOLD
        # The predictor: how much of the complementarity would d₀ alone remove?
        changes = newton.changes(descent)
        steps = _multiplier_steps(newton, descent, changes)
        primal, dual = min(1.0, longest_step(point, changes)), min(1.0, _dual_room(gauges, steps))
        left = 0.0
        for slack, multiplier, change, step in zip(
            point.slacks, state.multipliers, changes, steps, strict=True
        ):
            moved = slack.value + primal * change
            left += slack.inner(multiplier, moved) + dual * slack.inner(step, moved)
        sigma = min(1.0, max(left, 0.0) / state.complementarity) ** SIGMA_POWER
        # While B still drives the step, stay far enough inside to move along curved boundaries.
        bending = (
            0.0 if newton.hessian is None else BENDING * descent.d @ (newton.hessian @ descent.d)
        )
        if isinstance(newton.metric, np.ndarray):
            # With sizes to measure it by, the residual holds μ up: a nonconvex problem that nears
            # the boundary before it is nearly stationary jams there.
            sizes = np.where(newton.metric > 0, newton.metric, 1.0) ** -0.5
            residual = np.abs(point.lagrangian_gradient(state.multipliers)) @ sizes
            sigma = max(sigma, min(0.9, LAG * residual / state.complementarity))
        rho = max(sigma * state.complementarity, bending) / point.degree

        deflection = newton.solve(Rhs(centre=1.0))
        second = [
            s.times(step, -c) for s, step, c in zip(point.slacks, steps, changes, strict=True)
        ]
        correction = newton.solve(Rhs(shifts=second))

        spare = max((XI - 1) * (point.gradient @ descent.d), 0.0)
        rise = point.gradient @ deflection.d
        if rho * rise > spare:
            rho = spare / rise
        spare, rise = CORRECTION_SHARE * (spare - rho * rise), point.gradient @ correction.d
        omega = max(spare, 0.0) / rise if rise > max(spare, 0.0) else 1.0
        direction = descent.plus(rho, deflection).plus(omega, correction)
        return direction, CAUTIOUS + (BOLD - CAUTIOUS) * min(primal, dual)


def _multiplier_steps(
    newton: Newton, direction: Direction, changes: Sequence[Array]
) -> list[Array]:
    steps = newton.multipliers(direction, changes)
    for step, multiplier in zip(steps, newton.state.multipliers, strict=True):
        step -= multiplier
    return steps


def _dual_room(gauges: Sequence[Gauge], steps: Sequence[Array]) -> float:
    return min((gauge(step) for gauge, step in zip(gauges, steps, strict=True)), default=np.inf)


def _move(
    slack: Slack, multiplier: Array, change: Array, step: float, gauge: Gauge
) -> tuple[Array, Gauge]:
    """Step a multiplier, confirming by its factorization that it stays inside the cone."""
    for _ in range(DUAL_TRIALS):
        moved = multiplier + step * change
        if (confirmed := slack.gauge(moved)) is not None:
            return moved, confirmed
        step /= 2
    return multiplier, gauge
