"""First iterates for a formulation: cold from a design alone, or warm from an earlier iterate."""

import os
from dataclasses import dataclass

import numpy as np

from fdipa._core.centred import central_start
from fdipa._core.program import Iterate, StalledError
from fdipa._truss.formulation import Formulation, Prices, eigenvalue_of
from fdipa._truss.space import Space, Subspace
from fem.response import Response
from kernels.types import Array

E = lambda k, v: float(os.environ.get(k, v))
#: A cold start supposes the optimum to be this many times its own objective away.
COLD_GAP = 10.0
#: The plain problem starts, as in the thesis, from a negative λ: well inside, whatever the design.
PLAIN_LEVEL = -0.25
#: A penalty is priced this many times above the multiplier that is expected or was seen.
MARKUP = 30.0
#: Warm multipliers get this multiple of μS⁻¹ added, so that no product with a slack is near zero.
RECENTRE = E("RC", 0.3)


@dataclass(frozen=True)
class Warm:
    """What a warm start takes over. Vectors cover all variables of a space, zero where absent."""

    x: Array
    reduced_costs: Array
    level: float
    gap: float
    volume_price: float
    multipliers: list[Array]
    prices: Prices


def uniform_design(space: Space, active: Array) -> Array:
    """Return equal volumes at 90% of the limit, moved strictly inside the area limits."""
    lower, upper = space.lower[active], space.upper[active]
    if space.problem.volume is not None:
        spare = 0.9 * (space.problem.volume - lower.sum())
    else:
        spare = max(lower.sum(), 1.0) if space.problem.max_area is None else np.inf
    x = np.zeros(space.size)
    x[active] = lower + np.minimum(spare / len(lower), 0.7 * (upper - lower))
    return x


def respond(model: Subspace, x: Array) -> Response:
    """Analyze the design that has the volumes x on the model's variables."""
    response = Response.of(model.structure, model.volumes(x))
    if response is None:
        raise StalledError("the stiffness matrix is singular to rounding")
    return response


def cold_start(model: Subspace, x: Array, markup: float | None) -> tuple[Formulation, Iterate]:
    """Start on the central path's estimate at a design that keeps the compliance limit.

    `markup` scales the price of the spring; None leaves the spring out.
    """
    problem, volumes = model.space.problem, x[model.variables]
    response = respond(model, volumes)
    eigenvalue = response.modes(1)[0][0] if problem.objective == "max_frequency" else 0.0
    level = eigenvalue / 2 if eigenvalue else 1.5 * response.compliances.max(initial=0)
    by_cost = problem.objective in ("min_volume", "min_mass")
    size = float(model.space.cost @ x) if by_cost else level
    gap = COLD_GAP * size
    if markup is None and eigenvalue:
        level = PLAIN_LEVEL

    # The spring's multiplier is tr Λ, about q·|∂f/∂λ| / mass.
    structure = model.structure
    least = eigenvalue_of(problem.min_frequency.get(1, 0.0))
    mass = (
        structure.density @ response.volumes + structure.point_masses.sum() / model.space.truss.dim
    )
    slope = 1.0 if eigenvalue or not least else size / least
    price = None if markup is None or not mass else markup * MARKUP * structure.order * slope / mass
    form = Formulation(model, Prices(spring=price))

    start = np.append(volumes, np.zeros(len(form.cost) - model.size))
    if form.level is not None:
        start[form.level] = level
    start[form.penalties] = gap / (model.size + structure.order) / form.cost[form.penalties]
    while (point := form.program.point(start)) is None:
        if form.spring is None or not start[form.spring] < 1e30:
            raise StalledError("the starting design is not strictly feasible")
        start[form.spring] *= 4
    return form, central_start(point, gap + form.penalty(start))


def carry(form: Formulation, state: Iterate) -> Warm:
    """Keep what a warm start needs of an iterate."""
    model, x = form.model, state.point.x
    multipliers = form.block_multipliers(state)
    traces = [float(np.trace(m)) for m in multipliers if len(m) == model.structure.order]
    corners = [float(m[-1, -1]) for m in multipliers if len(m) > model.structure.order]
    prices = Prices(
        max(form.prices.spring or 0.0, 2 * sum(traces)) or None,
        MARKUP * sum(corners) or None,
    )
    return Warm(
        model.embed(x),
        model.embed(state.multipliers[-len(multipliers) - 1]),
        0.0 if form.level is None else float(x[form.level]),
        state.complementarity,
        form.volume_price(state),
        multipliers,
        prices,
    )


def warm_start(model: Subspace, warm: Warm) -> tuple[Formulation, Iterate]:
    """Start near an earlier iterate whose variables were not quite these.

    Adding or dropping bars breaks the matrix limits slightly. The level and the penalties absorb
    that, at a cost in the objective of the order of the gap.
    """
    space, form = model.space, Formulation(model, warm.prices)
    problem, lower, upper = (
        space.problem,
        space.lower[model.variables],
        space.upper[model.variables],
    )
    mu = warm.gap / (model.size + len(form.blocks) * model.structure.order)
    volumes, reduced_costs = warm.x[model.variables], warm.reduced_costs[model.variables]
    volumes = np.where(volumes > 0, volumes, np.minimum(mu / reduced_costs, upper / 2))
    if problem.volume is not None:
        spare = min(mu / warm.volume_price, (problem.volume - lower.sum()) / 2)
        spare = max(spare, problem.volume - warm.x.sum() if form.level is None else 0.0)
        ratio = (problem.volume - spare - lower.sum()) / (volumes - lower).sum()
        volumes = np.minimum(lower + ratio * (volumes - lower), (volumes + upper) / 2)

    start = np.append(volumes, np.zeros(len(form.cost) - model.size))
    start[form.penalties] = mu / form.cost[form.penalties]
    if form.excess is not None or problem.objective == "min_compliance":
        worst = respond(model, volumes).compliances.max()
        if form.excess is not None:
            start[form.excess] += (
                max(2 * (worst - problem.compliance), 0.0)
                + E("EX", 1) * mu * MARKUP / form.cost[form.excess]
            )
        else:
            start[form.level] = worst + max(warm.level - worst, 0.1 * warm.gap)
    if problem.objective == "max_frequency":
        start[form.level] = warm.level
    # Give way in the objective, by lowering λ and stiffening the spring, until the point is inside.
    give = np.zeros(len(start))
    if problem.objective == "max_frequency":
        give[form.level] = -1.0
    if form.spring is not None:
        give[form.spring] = 1 / form.cost[form.spring]
    amount = warm.gap / 16
    while form.program.point(start + amount * give) is None:
        amount *= 2
        if not amount < 1e12 * warm.gap:
            raise StalledError("no strictly feasible point near the last iterate")
    point = form.program.point(start + 2 * amount * give)
    if point is None:
        raise StalledError("no strictly feasible point near the last iterate")
    if os.environ.get("DBG"):
        print("  warm amount/gap", amount / warm.gap, "pen", form.penalty(point.x) / warm.gap)

    multipliers = [mu * slack.inverse for slack in point.slacks[: -len(form.blocks)]]
    bounds = multipliers[-1]
    bounds[: model.size] = np.maximum(reduced_costs, RECENTRE * bounds[: model.size])
    bounds[model.size : model.size + len(form.penalties)] = form.cost[form.penalties]
    if problem.volume is not None:
        multipliers[0] = np.maximum(multipliers[0] * RECENTRE, warm.volume_price)
    for slack, multiplier in zip(point.slacks[-len(form.blocks) :], warm.multipliers, strict=True):
        multipliers.append(multiplier + RECENTRE * mu * slack.inverse)
    return form, Iterate(point, multipliers)
