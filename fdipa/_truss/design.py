"""A finished design: analyzed on its own bars alone, and checked against every limit."""

from dataclasses import dataclass

import numpy as np

from fdipa._truss.formulation import eigenvalue_of
from fdipa._truss.space import Space
from fem.response import Response
from fem.structure import Structure, needed_nodes
from kernels.types import Array

#: The rounding that a limit may be exceeded by, as a share of the limit.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Design:
    """Feasible volumes, zero for the bars that are gone, and the minimized quantity's value."""

    x: Array
    value: float


def _respond(space: Space, x: Array) -> Response | None:
    volumes = space.volumes(x)
    bars = np.flatnonzero(volumes > 0)
    reached = np.bincount(space.truss.bars[bars].ravel(), minlength=len(space.truss.nodes)) > 0
    if (needed_nodes(space.truss) & ~reached).any():
        return None
    return Response.of(Structure(space.truss, bars), volumes[bars])


def _value(space: Space, x: Array, response: Response) -> float | None:
    problem, margin = space.problem, 1 + ROUNDING
    worst = float(response.compliances.max(initial=0))
    if x.sum() > margin * (problem.volume or np.inf) or worst > margin * (
        problem.compliance or np.inf
    ):
        return None
    if (x > margin * space.upper).any() or (x * margin < space.lower).any():
        return None
    if problem.min_frequency or problem.objective == "max_frequency":
        lowest = float(response.modes(1)[0].min(initial=np.inf))
        if lowest * margin < eigenvalue_of(problem.min_frequency.get(1, 0.0)):
            return None
        if problem.objective == "max_frequency":
            return -lowest
    return worst if problem.objective == "min_compliance" else float(space.cost @ x)


def checked_design(space: Space, x: Array) -> Design | None:
    """Return the design, scaled to use up the slack that an interior point leaves; None if it fails."""
    problem = space.problem
    by_cost = problem.objective in ("min_volume", "min_mass")
    if not by_cost and problem.volume is not None:
        x_full = np.clip(x * (problem.volume / x.sum()), space.lower, space.upper)
        response = _respond(space, x_full)
        if response is not None and (value := _value(space, x_full, response)) is not None:
            return Design(x_full, value)
    response = _respond(space, x)
    if response is None:
        return None
    value = _value(space, x, response)
    if value is None and by_cost and problem.compliance and len(response.compliances):
        x = x * max(response.compliances.max() / problem.compliance, 1.0)
        response = _respond(space, x)
        value = None if response is None else _value(space, x, response)
    return None if value is None else Design(x, value)
