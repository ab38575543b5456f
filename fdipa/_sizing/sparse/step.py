"""One iteration of sparse sizing: damp until convex, predict, correct, and step."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

from fdipa._core.program import Row
from fdipa._sizing.sparse.limits import Values
from fdipa._sizing.sparse.newton import Newton, Parts, Point
from fdipa._sparse.system import NotConvexError
from kernels.errors import NumericalError
from kernels.types import Array

#: The barrier weight of a limit on the whole truss, beside 1 for that of a bar.
WEIGHT = 5.0
#: The complementarity is held above this multiple of the residuals. While bars change roles, the
#: barrier then smooths the way: a smaller multiple jams, or ends at a heavier local optimum.
BALANCE = 30.0
#: The same where the damping is below this, so that the problem is all but convex.
CONVEX_BALANCE, CONVEX = 3.0, 0.03
#: The range of the share of μ at which a step aims.
LEAST_SIGMA, MOST_SIGMA = 0.05, 0.95
#: A step goes this share of the way to the boundary, and changes no volume by more than that share.
FRACTION, MOVE = 0.95, 1.4
#: The damping falls by this factor in each iteration, and rises to at least that if it must.
EASING, LEAST_DAMPING = 1.5, 1e-4


@dataclass
class Damping:
    """What is added to the Hessian: a share of its concavity, and two proximal terms.

    The curvature of modes is an estimate. Where it is too low the steps swing to and fro, and the
    `proximity` rises until they cease to. A thin bar can double or halve at almost no cost, but its
    stress is far from linear over such a step; `caution` is the trust region that ends that.
    """

    share: float = 1.0
    proximity: float = 0.0
    caution: float = 0.0
    last: Array | None = None

    def heed(self, circling: bool) -> None:
        self.caution = EASING * self.caution + 1 if circling else 0.98 * self.caution

    def watch(self, relative_step: Array, weights: Array) -> None:
        step = relative_step * np.sqrt(weights)
        step /= np.linalg.norm(step) + 1e-300
        swings = self.last is not None and step @ self.last < -0.5
        self.proximity, self.last = (
            max(3 * self.proximity, 1e-3) if swings else self.proximity / EASING,
            step,
        )
        if np.abs(relative_step).max() > 2:  # the matrix was nearly singular
            self.share *= 2 * EASING


def degree(slacks: Parts) -> float:
    return sum(
        WEIGHT * len(slack) if isinstance(key, int) else slack.size for key, slack in slacks.items()
    )


def centred(values: Values, level: float, gap: float) -> Point:
    """Return an iterate on the central path's estimate. A broken limit gets a slack all the same."""
    least: dict[str, Array | float] = {"bars": 0.1 * values.state.volumes[:, None], "nodes": 0.1}
    slacks: Parts = {key: np.maximum(t, least.get(key, 0.0)) for key, t in values.scalars.items()}
    for k, block in enumerate(values.blocks):
        slacks[k] = np.diag(np.maximum(block.value.diagonal(), 0.1 * np.abs(block.value).max()))
    mu = gap / degree(slacks)
    prices = {
        k: WEIGHT * mu * np.linalg.inv(t) if isinstance(k, int) else mu / t
        for k, t in slacks.items()
    }
    return Point(values.state.x, level, slacks, prices)


def turned(point: Point, values: Values) -> Point:
    """Express the matrices in the bases of a new design. A mode that is new there starts on the path."""
    slacks, prices, mu = (
        dict(point.slacks),
        dict(point.prices),
        point.complementarity / degree(point.slacks),
    )
    for k, block in enumerate(values.blocks):
        left, shares, right = np.linalg.svd(block.turn, full_matrices=False)
        turn = left[:, shares > 0.5] @ right[shares > 0.5]
        new = np.eye(turn.shape[1]) - turn.T @ turn
        fresh = np.maximum(block.value.diagonal(), 0.01)
        slacks[k] = turn.T @ slacks[k] @ turn + (new * fresh) @ new
        prices[k] = turn.T @ prices[k] @ turn + (new * WEIGHT * mu / fresh) @ new
    return Point(point.x, point.level, slacks, prices)


def _room(parts: Parts, changes: Parts) -> float:
    def steepest(key: str | int) -> float:
        if isinstance(key, int):
            return -float(la.eigh(changes[key], parts[key], eigvals_only=True)[0])
        return -float((changes[key] / parts[key]).min(initial=0))

    return 1 / max(1e-3, *map(steepest, parts))


def _moved(point: Point, step: Point, primal: float, dual: float) -> Point:
    slacks = {key: slack + primal * step.slacks[key] for key, slack in point.slacks.items()}
    prices = {key: price + dual * step.prices[key] for key, price in point.prices.items()}
    return Point(point.x + primal * step.x, point.level + primal * step.level, slacks, prices)


def _aims(point: Point, mu: float, trial: Point | None = None, share: float = 0.0) -> Parts:
    def aim(key: str | int, slack: Array) -> Array:
        if isinstance(key, int):
            return WEIGHT * mu * np.eye(len(slack)) - (
                share * trial.prices[key] @ trial.slacks[key] if trial else 0.0
            )
        return np.full(slack.shape, mu) - (
            share * trial.prices[key] * trial.slacks[key] if trial else 0.0
        )

    return {key: aim(key, slack) for key, slack in point.slacks.items()}


def _factor(newton: Newton, damping: Damping, size: float) -> None:
    """Factor with less than the last damping, or as much more as it takes."""
    damping.share /= EASING
    while True:
        try:
            return newton.factor(damping.share, damping.proximity, damping.caution, size)
        except NotConvexError:
            if damping.share > 1e4:
                raise NumericalError("no damping makes the Newton matrix convex") from None
            damping.share = max((2 if damping.share > 0.01 else 8) * damping.share, LEAST_DAMPING)


def advance(
    newton: Newton, point: Point, damping: Damping, size: float, least: float
) -> tuple[Point, Row]:
    """Take one step, aiming at a complementarity of no less than `least`."""
    if not (gap := point.complementarity) < 1e6 * size:
        raise NumericalError("the multipliers grow without bound")
    _factor(newton, damping, size)
    trial = newton.direction(_aims(point, 0.0), refine=False)
    if not np.isfinite(trial.x).all():
        raise NumericalError("the Newton direction is not finite")
    reach = min(_room(point.slacks, trial.slacks), 1.0), min(_room(point.prices, trial.prices), 1.0)
    sigma = min(_moved(point, trial, *reach).complementarity / gap, 1.0) ** 2
    sigma = max(
        sigma,
        LEAST_SIGMA,
        min(
            MOST_SIGMA,
            (BALANCE if damping.share > CONVEX else CONVEX_BALANCE)
            * max(newton.primal, newton.dual)
            / gap,
        ),
        least / gap,
    )
    step = newton.direction(
        _aims(point, sigma * gap / degree(point.slacks), trial, min(1.0, 2 * min(reach)))
    )
    primal = min(
        1.0, FRACTION * _room(point.slacks, step.slacks), MOVE / np.abs(step.x / point.x).max()
    )
    dual = min(1.0, FRACTION * _room(point.prices, step.prices))
    damping.watch(step.x / point.x, point.x)
    row = Row(float(np.linalg.norm(step.x)), newton.dual, gap, newton.primal, primal, 1)
    return _moved(point, step, primal, dual), row
