"""The search for a design that strictly keeps the compliance and frequency limits.

Each limit in turn becomes the objective until it holds. The bound of that search is what proves a
problem infeasible.
"""

import numpy as np

from fdipa._core.driver import Halt
from fdipa._goal.endings import InfeasibleError
from fdipa._goal.limits.frequency import eigenvalue_of
from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fdipa._layout.descent import descend
from fdipa._layout.starts import respond, uniform_design
from fem.response import Response
from kernels.errors import NumericalError
from kernels.types import Array

#: The search goes on until it has this share of the slack that could be had at most.
MARGIN = 0.5
#: Limits that leave less slack than this share count as leaving none.
NO_SLACK = 1e-9


def _response(space: Space, x: Array) -> Response:
    return respond(space.restricted(x > 0), x[x > 0])


def _size_limits(space: Space) -> list[str]:
    goal = space.goal
    limits = {"volume": goal.volume, "area": goal.max_area or goal.min_area}
    return [name for name, limit in limits.items() if limit]


def _reach(search: Space, x: Array, limit: float, names: list[str], run: Run) -> Array:
    """Minimize until the objective is safely below a limit."""
    reached = None
    try:
        for current in descend(search, x, run):
            if current.bound > limit + NO_SLACK * abs(limit):
                raise InfeasibleError([*names, *_size_limits(search)])
            if current.value < limit:
                reached = current.x
                if limit - current.value >= min(MARGIN * (limit - current.bound), 0.1 * abs(limit)):
                    break
            if current.gap < NO_SLACK:
                break
    except NumericalError:
        pass
    if reached is None:
        limits = " and ".join([*names, *_size_limits(search)])
        raise Halt(
            "no_interior", f"no design strictly within the limits on {limits} was found; loosen one"
        )
    return reached


def _keeps(space: Space, x: Array, frequency: bool) -> bool:
    goal, response = space.goal, _response(space, x)
    if response.compliances.max(initial=0) >= 0.99 * (goal.compliance or np.inf):
        return False
    least = eigenvalue_of(goal.min_frequency.get(1, 0.0)) if frequency else 0.0
    return not least or response.modes(1)[0].min(initial=np.inf) > 1.01 * least


def _grown(space: Space, x: Array, frequency: bool) -> Array | None:
    """Return the design, or where nothing limits its size a multiple of it, that keeps the limits."""
    unlimited = space.goal.volume is None and space.goal.max_area is None
    scales = 4.0 ** np.arange(20) * 2 if unlimited else [1.0]
    return next((scale * x for scale in scales if _keeps(space, scale * x, frequency)), None)


def feasible_start(space: Space, active: Array, run: Run) -> Array:
    """Return volumes from which to optimize, beginning with the variables that `active` marks."""
    goal = space.goal
    if goal.volume is not None and space.lower.sum() >= goal.volume:
        raise InfeasibleError(["volume", "area"])
    x = uniform_design(space, active)
    if (grown := _grown(space, x, frequency=True)) is not None:
        return grown
    if (grown := _grown(space, x, frequency=False)) is not None:
        x = grown
    elif goal.compliance is not None:
        stiffest = goal.replace(objective="min_compliance", compliance=None, min_frequency=None)
        x = _reach(Space(stiffest), x, goal.compliance, ["compliance"], run)
    if not goal.min_frequency or _keeps(space, x, frequency=True):
        return x

    least = -eigenvalue_of(goal.min_frequency[1])
    highest = goal.replace(objective="max_frequency", min_frequency=None)
    if goal.volume is not None or goal.max_area is not None:
        names = ["frequency", "compliance"] if goal.compliance else ["frequency"]
        return _reach(Space(highest), x, least, names, run)
    # Enough material makes point masses and compliance negligible: only the shape matters.
    bare = goal.truss.replace(masses=None, load_cases=(), gravity=None)
    shape = Space(highest.replace(truss=bare, volume=2 * x.sum(), compliance=None, min_area=0.0))
    try:
        x = _reach(shape, x, least, ["frequency"], run)
    except InfeasibleError:
        raise InfeasibleError(["frequency"]) from None
    x *= max(1.0, 2 * (space.lower[x > 0] / x[x > 0]).max())
    # If the shape still leans on the spring, the descent's own spring takes over.
    tries = (_grown(space, x, frequency) for frequency in (True, False))
    return next((grown for grown in tries if grown is not None), x)
