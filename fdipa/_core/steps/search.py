"""The centred rule's search for the next point, along a line or a feasible arc."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdipa._core.newton import Direction, Newton, Rhs
from fdipa._core.program import Point, Slack
from kernels.errors import NumericalError
from kernels.types import Array

#: Armijo's share of the predicted decrease that a step must achieve.
SUFFICIENT = 1e-4
#: A nonlinear constraint may go this share of the way to its boundary in one step.
NEAREST = 0.99
#: An arc is tried when curvature cuts the step below this share of what the tangents allow.
BENT = 0.8
MAX_TRIALS = 40


@dataclass(frozen=True)
class Found:
    point: Point
    step: float
    trials: int
    direction: Direction
    changes: Sequence[Array]


def longest_step(point: Point, changes: Sequence[Array]) -> float:
    """Return the step at which the first linearized constraint reaches its boundary."""
    pairs = zip(point.slacks, changes, strict=True)
    return min((slack.room(change) for slack, change in pairs), default=np.inf)


def _try(point: Point, x: Array, nearest: float) -> tuple[list[Slack], float]:
    """Evaluate the constraints at x. Return them, and what share of the step to try next, or 1."""
    slacks, share = [], 1.0
    for constraint, before in zip(point.program.constraints.values(), point.slacks, strict=True):
        slack = constraint.at(x, before)
        slacks.append(slack)
        if not np.isfinite(slack.value).all() or (constraint.linear and not slack.interior):
            return [], 0.5
        if not constraint.linear:
            # Feasibility alone could leave the point so near the boundary that the next steps jam.
            room = before.room(slack.value - before.value)
            if room * nearest < 1:
                share = min(share, max(0.9 * room * nearest / NEAREST, 0.3))
            elif share == 1 and not slack.interior:
                share = 0.7
    return slacks, share


def _bend(
    newton: Newton, slacks: Sequence[Slack], changes: Sequence[Array], step: float
) -> Direction:
    """Return the term of second order that cancels the curvature seen at a trial point."""
    state = newton.state
    shifts = [
        before.times(multiplier, (before.value + step * change - after.value) / step**2)
        for before, after, multiplier, change in zip(
            state.point.slacks, slacks, state.multipliers, changes, strict=True
        )
    ]
    return newton.solve(Rhs(shifts=shifts))


def search_arc(
    newton: Newton, direction: Direction, changes: Sequence[Array], step: float
) -> Found:
    """Backtrack on x + t·d + t²·d̃ to a strictly feasible point with sufficient decrease."""
    point = newton.state.point
    slope = min(float(point.gradient @ direction.d), 0.0)
    first = step
    bend: Direction | None = None
    for trial in range(1, MAX_TRIALS + 1):
        x = point.x + step * (direction.d if bend is None else direction.d + step * bend.d)
        # A step that curvature has cut short must leave most of the slack, or the next is shorter still.
        nearest = NEAREST if newton.hessian is None else min(NEAREST, 1.5 * step / first)
        slacks, share = _try(point, x, nearest)
        if share == 1:
            value = point.program.objective(x)
            if np.isfinite(value) and value <= point.value + SUFFICIENT * step * slope:
                if bend is not None:
                    direction = direction.plus(step, bend)
                    changes = newton.changes(direction)
                return Found(
                    Point(point.program, x, value, slacks), step, trial, direction, changes
                )
            share = 0.5
        elif slacks and bend is None and share < BENT:
            bend = _bend(newton, slacks, changes, step)
            continue
        step *= share
    raise NumericalError("no step along the direction is feasible and lowers the objective")
