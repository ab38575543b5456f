"""Member adding for the sparse method: when a round ends, and how the next begins."""

import numpy as np

from fdipa._goal.bound import DualInequality
from fdipa._goal.goal import by_cost
from fdipa._goal.space import Space
from fdipa._layout.candidates import best_at_each_node
from fdipa._layout.sparse.limits.plastic import admit_bars
from fdipa._layout.sparse.model import Model
from fdipa._layout.sparse.point import Point, complementarity, degree
from fdipa._layout.sparse.step import value_of
from fdipa._layout.sparse.warm import WarmStart, recentred
from kernels.types import Array

#: A round has at least this many iterations. After that many it ends even if the model's own bars
#: seem to promise as much as those outside.
LEAST_AGE, RIPE_AGE = 2, 4
#: A round adds at most this share of the model.
GROWTH = 0.3
#: A bar comes in if it promises this share of the relative complementarity. None does for less
#: than that share of the tolerance.
WORTHWHILE, NEGLIGIBLE = 0.1, 0.05
#: A bar priced above this is idle, and leaves once the relative complementarity is below that.
IDLE, DROP_FROM = 0.2, 0.3
#: Fewer than this share of the model stay: they cost little, and each holds the fields in a void.
FEW = 0.05
#: A bar that has left this often stays, so the rounds must end.
MOST_DROPS = 2


def prices_of(model: Model, point: Point, inequality: DualInequality) -> tuple[Array, Array]:
    """Return each candidate's reduced cost, and about the share of the objective that it has at stake."""
    size = abs(value_of(model, point))
    unit: Array | float = size / (model.lower + point["above"]).sum()
    cost = model.space.cost if by_cost(model.goal) else point.get("volume_price", 0.0)
    reduced = cost - inequality.gain
    if model.goal.objective == "max_frequency":
        inertia = size * inequality.mass
        reduced += inertia
        unit = unit + inertia
    return reduced, reduced / unit


class Membership:
    """The `first` variables never leave, so the model always stays rigid."""

    def __init__(self, space: Space, first: Array) -> None:
        self._space, self._age = space, 0
        self._drops = np.zeros(space.size, np.int8)
        self._drops[first] = MOST_DROPS

    @property
    def ready(self) -> bool:
        """Whether the next iterate may end the round."""
        return self._age + 1 >= LEAST_AGE

    @property
    def young(self) -> bool:
        """Whether bars have come in lately."""
        return self._age < RIPE_AGE

    def wait(self) -> None:
        self._age += 1

    def revise(
        self, model: Model, point: Point, inequality: DualInequality, tol: float
    ) -> tuple[Model, Point] | None:
        """Return the start of the next round, or None to go on with this one."""
        space, size, x = self._space, abs(value_of(model, point)), model.lower + point["above"]
        self._age += 1
        if (left := complementarity(point) / size) > 1 or self._age < LEAST_AGE:
            return None
        reduced, prices = prices_of(model, point, inequality)
        own = prices[model.variables]
        prices[model.variables] = np.inf
        worst, inside = -prices.min(), -own[x < 0.5 * model.upper].min(initial=0)
        if worst <= max(left, NEGLIGIBLE * tol, inside if self._age <= RIPE_AGE else 0.0):
            return None
        wanted = np.flatnonzero(prices < -WORTHWHILE * left)
        new = best_at_each_node(space, wanted, prices[wanted], int(GROWTH * model.size) + 1)
        idle = (own > IDLE) & (self._drops[model.variables] < MOST_DROPS) & (left < DROP_FROM)
        idle &= idle.sum() > FEW * model.size
        self._drops[model.variables[idle]] += 1
        self._age = 0
        following = Model(space, np.sort(np.append(model.variables[~idle], new)))
        following.scratch = model.scratch
        return following, _admitted(model, point, following, new, -reduced[new])


def _admitted(model: Model, point: Point, following: Model, new: Array, excess: Array) -> Point:
    """Carry an iterate over to a model with new variables, each worth an `excess` over its cost."""
    space, size, x = model.space, abs(value_of(model, point)), model.lower + point["above"]
    # μ must be in keeping with what the newcomers can gain. One grows to about its lighter node's size.
    heaviest = np.zeros(len(space.truss.nodes))
    ends = model.graph.nodes[model.graph.ends.ravel()]
    np.maximum.at(heaviest, ends, np.repeat(model.volumes(x), 2))
    if space.mirror:
        heaviest = np.maximum(heaviest, heaviest[space.mirror.nodes])
    promise = excess @ heaviest[space.truss.bars[space.first_bar[new]]].min(axis=1)
    before, unit = complementarity(point) / degree(point), size / x.sum()
    # Each scenario of plastic design adds to the barrier that holds a bar up.
    scenarios = point["yield_rates"].shape[2] if "yield_rates" in point else 1
    mu = float(np.clip(0.3 * promise / (scenarios * model.size), before, 30 * before))
    costs = np.maximum(excess / scenarios, 10 * np.sqrt(mu / (scenarios * size)) * unit)

    point = WarmStart.of(model, point).on(following, following.variables, following.graph.chosen)
    at = np.searchsorted(following.variables, new)
    room = following.upper[at] - following.lower[at]
    point["above"][at], point["reduced_cost"][at] = np.minimum(mu / costs, room / 2), costs
    if "yield_rates" in point:
        admit_bars(following, point, mu)
    if "below" in point:
        point["below"][at] = room - point["above"][at]
        point["ceiling_price"][at] = mu / point["below"][at]
    return recentred(following, point, mu, size)
