"""The one loop that sizes: a primal-dual interior-point method for areas and joints alike.

Its safeguard is Levenberg and Marquardt's. The Hessian is damped until it is convex, a step must lower
the barrier's merit function, and the damping rises when a step has to be cut.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fdipa._core.clock import Clock
from fdipa._core.program import Row
from fdipa._goal.conditions.condition import Rows
from fdipa._goal.conditions.spectra import Spectrum
from fdipa._goal.conditions.totals import Total, Work
from fdipa._sizing.barrier import FRACTION, Barrier, MatrixBarrier, Step
from fdipa._sizing.linearization import Linearization
from fdipa._sizing.program import Point
from fdipa._sizing.solvers.solver import NotConvexError, Solve, Solver
from kernels.errors import NumericalError
from kernels.types import Array

#: The barrier weight of a limit on the whole truss, beside 1 for that of a bar.
WEIGHT = 5.0
#: While the damping is above the second figure, the complementarity is held above this multiple of the
#: residuals. The barrier then smooths the way: a smaller multiple jams, or ends at a heavier optimum.
BALANCE, NONCONVEX = 30.0, 0.1
#: A step aims at no less than this share of μ. The residuals hold it up to the second after a full
#: step, and to twice that after a very short one.
LEAST_SIGMA, HELD_SIGMA = 0.05, 0.6
#: The damping falls by the first factor after a full step, and else by the second.
FAST_EASING, EASING = 2.0, 1.5
#: It rises by this factor, to at least that.
STIFFENING, LEAST_DAMPING = 3.0, 1e-3
#: A solve may leave a dual residual of this share of the aimed complementarity, or of f × √`least`.
INEXACT, NEGLIGIBLE = 0.1, 0.3
#: A step is halved at most this often.
CUTS = 8
#: Among so many areas, a few always change roles. That share of the limits then does not shorten a step,
#: until the complementarity is this share of f.
MANY_AREAS, SPARED, SETTLING = 20_000, 0.01, 3e-4


@dataclass(frozen=True)
class Direction:
    """Δx, with a step for each barrier."""

    x: Array
    steps: list[Step]


class Iterate:
    """A point with its barriers, of which the last is that of the walls.

    `primal` and `dual` are what the residuals could cost the objective. Up to so many `stiff` limits
    go into the root of the Hessian.
    """

    def __init__(self, point: Point, barriers: list[Barrier], stiff: int = 0) -> None:
        self.point, self.barriers, program = point, barriers, point.program
        self.linearization = linear = Linearization(point)
        *limits, walls = barriers
        self.prices = [barrier.prices for barrier in limits]
        whole = [k for k, part in enumerate(linear.parts) if isinstance(part, Rows)]
        roots = [limits[k].root(linear.jacobian(k)) for k in whole]
        rates = [barrier.rates for barrier in limits]
        roots.append(linear.stiffest(rates, stiff))
        gradient, self.hessian = linear.second_order(self.prices, rates, walls.rates, roots)
        gradient += linear.cost + program.wall_columns[0] @ walls.prices
        self.dual = float(np.abs(gradient) @ point.sizes)
        self.primal = sum(float(np.vdot(b.own_prices, b.shift)) for b in limits)
        self.complementarity = sum(barrier.complementarity() for barrier in barriers)
        self.degree = sum(barrier.degree for barrier in barriers)

    @property
    def error(self) -> float:
        """How far f may be from a local optimum, as a share. It is flat there to second order."""
        size = self.point.value
        return max(self.complementarity / size / 0.3, (self.dual / size / 0.2) ** 2)

    def metric(self) -> Array:
        """Return the diagonal of which the damping adds a multiple to the Hessian."""
        point, hessian = self.point, self.hessian
        sizes, mu = point.parameter_sizes, self.complementarity / self.degree
        return hessian.by_variable(hessian.concavity(sizes) + mu / sizes**2)

    def direction(self, solve: Solve, aimed: list[Array], allowed: float) -> Direction:
        """Solve for some aimed prices, with a dual residual that is `allowed`."""
        linear, program = self.linearization, self.point.program
        gradient = linear.cost + linear.gradient(aimed[:-1]) + program.wall_columns[0] @ aimed[-1]
        x = solve(-gradient, self.point.sizes / allowed)
        if not np.isfinite(x).all():
            raise NumericalError("the Newton direction is not finite")
        changes = [change[..., 0] for change in linear.changes(x[:, None])] + [program.walls[0] @ x]
        return Direction(x, list(map(Barrier.step, self.barriers, aimed, changes)))

    def lengths(
        self, direction: Direction, fraction: float, spared: float = 0.0
    ) -> tuple[float, float]:
        """Return the primal and the dual length, which go a `fraction` of the way to the boundary."""
        pairs = zip(self.barriers, direction.steps, strict=True)
        steepest = np.max([barrier.steepness(step, spared) for barrier, step in pairs], axis=0)
        primal, dual = fraction / np.maximum(steepest, fraction)
        return primal, dual

    def slope(self, direction: Direction, mu: float) -> float:
        """Return that of the merit function."""
        pairs = zip(self.barriers, direction.steps, strict=True)
        rise = sum(np.vdot(barrier.aimed(mu), step.excess) for barrier, step in pairs)
        return float(self.linearization.cost @ direction.x + rise)

    def rise(self, other: Point, mu: float) -> float:
        """Return the change of the merit function, at another point."""
        pairs = zip(self.barriers, _excesses(other), strict=True)
        return other.value - self.point.value + sum(b.rise(mu, excess) for b, excess in pairs)


def _excesses(point: Point) -> list[Array]:
    matrix, limits = point.program.walls
    return [*point.excesses, matrix @ point.x - limits]


def _barrier(
    point: Point, number: int, least: Array | float, prices: Array | None, mu: float
) -> Barrier:
    condition, excess = point.conditions[number], point.excesses[number]
    weight = WEIGHT if isinstance(condition, Spectrum | Total | Work) else 1.0
    kind = MatrixBarrier if isinstance(condition, Spectrum) else Barrier
    return kind(excess, least, prices, mu, weight)


def centred(point: Point, gap: float, least: list[Array | float] | None = None) -> Iterate:
    """Return an iterate on the central path's estimate, with a complementarity of `gap`."""
    point = point.revised()[0]
    pairs = zip(point.conditions, point.allowances, strict=True)
    floors = least or [0.1 * allowance * c.unit(point.response) for c, allowance in pairs]

    def barriers(mu: float) -> list[Barrier]:
        limits = [_barrier(point, k, floor, None, mu) for k, floor in enumerate(floors)]
        return [*limits, Barrier(_excesses(point)[-1], 0.0, None, mu)]

    return Iterate(point, barriers(gap / sum(barrier.degree for barrier in barriers(1.0))))


def turning(old: Spectrum, before: Point, new: Spectrum, after: Point) -> tuple[Array, Array]:
    """Return a cluster's old modes as columns over the new ones, and how much of each lies among them."""
    springs, ends = after.response.members.stiffness, after.response.structure.end_freedoms
    forces = springs.forces(new.shapes(after.response)[ends])
    deformations = springs.deformations(old.shapes(before.response)[ends])
    columns, triangle = np.linalg.qr(np.einsum("nra,nrb->ab", forces, deformations))
    return columns * np.copysign(1, triangle.diagonal()), np.abs(triangle.diagonal())


def _turned(
    before: Point, after: Point, number: int, least: Array, prices: Array, mu: float
) -> Barrier:
    """Express a cluster's prices in the modes of a new design. A mode that is new starts on the path."""
    old, new = before.conditions[number], after.conditions[number]
    assert isinstance(old, Spectrum) and isinstance(new, Spectrum)
    columns, shares = turning(old, before, new, after)
    turn = (columns * (shares > 0.5)).T
    fresh = np.eye(turn.shape[1]) - turn.T @ turn
    least = np.append(least, np.full(len(fresh) - len(least), least.max()))
    barrier = _barrier(after, number, least, None, mu)
    barrier.prices = turn.T @ prices @ turn + fresh @ barrier.prices @ fresh
    return barrier


def _moved(
    iterate: Iterate, point: Point, direction: Direction, primal: float, dual: float, mu: float
) -> tuple[Point, list[Barrier]]:
    (point, marks), barriers = point.revised(), []
    for number, (old, step) in enumerate(zip(iterate.barriers, direction.steps, strict=True)):
        least, prices = old.least_slack(step, primal), old.moved_prices(step, dual)
        if number == len(point.conditions):
            barriers.append(Barrier(_excesses(point)[-1], 0.0, prices, mu))
        elif isinstance(old, MatrixBarrier):
            barriers.append(_turned(iterate.point, point, number, least, prices, mu))
        else:
            barriers.append(_barrier(point, number, least, prices, mu))
            if (is_new := marks[number]) is not None:
                barriers[-1].admit(is_new, mu)
    return point, barriers


def _direction(
    iterate: Iterate, solve: Solve, held: float, least: float
) -> tuple[Direction, float]:
    """Predict and correct, for a σ of at least `held`. Return the direction, and the μ at which it aims."""
    barriers, gap, size = iterate.barriers, iterate.complementarity, iterate.point.value
    negligible = NEGLIGIBLE * np.sqrt(least) * size
    predictor = iterate.direction(solve, [b.aimed(0.0) for b in barriers], max(gap, negligible))
    lengths = iterate.lengths(predictor, 1.0)
    pairs = list(zip(barriers, predictor.steps, strict=True))
    left = sum(barrier.complementarity(step, *lengths) for barrier, step in pairs)
    sigma = max(min((left / gap) ** 2, 1.0), LEAST_SIGMA, held)
    aim = max(sigma * gap, least * size)
    mu, allowed = aim / iterate.degree, max(INEXACT * aim, negligible)
    share = min(1.0, 2 * min(lengths))
    direction = iterate.direction(solve, [b.aimed(mu, step, share) for b, step in pairs], allowed)
    if iterate.slope(direction, mu) >= 0:  # only the correction can lead uphill
        direction = iterate.direction(solve, [barrier.aimed(mu) for barrier in barriers], allowed)
    return direction, mu


def _held_sigma(iterate: Iterate, damping: float, last_length: float) -> float:
    residual = max(iterate.primal, iterate.dual) / iterate.complementarity
    return min(BALANCE * min(damping / NONCONVEX, 1) * residual, HELD_SIGMA * (2 - last_length))


def _searched(
    iterate: Iterate, direction: Direction, mu: float, length: float
) -> tuple[Point, int]:
    """Halve a step until Armijo's test holds. Return the point, and the number of cuts."""
    start, slope = iterate.point, iterate.slope(direction, mu)
    program = start.program
    nearest = [start.x + FRACTION * (bound - start.x) for bound in (program.lower, program.upper)]
    for cuts in range(CUTS):
        step = length / 2**cuts
        point = program.point(np.clip(start.x + step * direction.x, *nearest), start)
        if point and iterate.rise(point, mu) <= 1e-4 * step * slope + 1e-13 * start.value:
            return point, cuts
    return start, CUTS


def descend(
    iterate: Iterate, solver: Solver, least: float, clock: Clock
) -> Iterator[tuple[Iterate, Row]]:
    """Yield iterates, whose complementarity falls to a share `least` of f. They need not be feasible."""
    damping = primal = 1.0
    program = iterate.point.program
    spared = SPARED if program.size >= MANY_AREAS and not program.is_joint.any() else 0.0
    while True:
        if not iterate.complementarity < 1e6 * iterate.point.value:
            raise NumericalError("the multipliers grow without bound")
        damping /= FAST_EASING if primal == 1 else EASING
        with clock.phase("step"):
            factored, metric = solver.prepared(iterate.hessian), iterate.metric()
            while True:
                try:
                    held = _held_sigma(iterate, damping, primal)
                    direction, mu = _direction(iterate, factored(damping * metric), held, least)
                    break
                except NotConvexError:
                    damping = _stiffer(damping)
            is_far = iterate.complementarity > SETTLING * iterate.point.value
            primal, dual = iterate.lengths(direction, FRACTION, spared * is_far)
        with clock.phase("analysis"):
            point, cuts = _searched(iterate, direction, mu, primal)
        if cuts:
            damping = _stiffer(damping)
        primal /= 2**cuts
        norm = float(np.linalg.norm(direction.x))
        row = Row(norm, iterate.dual, iterate.complementarity, iterate.primal, primal, cuts + 1)
        with clock.phase("derivatives"):
            iterate = Iterate(*_moved(iterate, point, direction, primal, dual, mu), solver.stiff)
        yield iterate, row


def _stiffer(damping: float) -> float:
    if damping > 1e12:
        raise NumericalError("the steps have become too short to meet the optimality conditions")
    return max(STIFFENING * damping, LEAST_DAMPING)
