"""FDIPA's descent on a general problem: its restarts, and when to stop."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NoReturn

import numpy as np

from fdipa._core.clock import Clock
from fdipa._core.driver import Halt, Limits, iterate
from fdipa._core.program import Iterate, Point, iterate_with
from fdipa._core.steps.bfgs import Bfgs
from fdipa._core.steps.centred import central_start
from fdipa._core.steps.classic import meets_thesis_tests
from fdipa._core.table import table_line
from fdipa._core.termination import Streak
from fdipa._core.versions import Version
from fdipa._general.feasible_point import feasible_point
from fdipa._general.nlp import Nlp
from fdipa._general.prices import Pricing
from fdipa._general.restoration import least_violation, towards_equalities
from fdipa._general.translation import Translation, row_sizes
from fem.checks import InputError
from kernels.errors import NumericalError
from kernels.types import Array

#: The first μ, as a share of how much f changes over the size of x.
FIRST_MU = 0.1
#: The stopping test takes the objective and its slope as at least this, in scaled terms.
SMALL = 1e-2
#: When rounding stops the descent, the stopping test is repeated this many times looser.
LENIENCE = 100.0
#: Iterations in a row that may gain no more than rounding.
PATIENCE = 8
#: The objective is unbounded if x grows, and it falls, by this many times their first sizes.
DIVERGED = 1e12
#: How often to begin again with higher prices, after the potential has diverged off the equalities.
MOST_ESCAPES = 3
OFF_EQUALITIES = (
    "no feasible point was found: the equalities' violation has a local minimum above zero"
)


class _Escaped(Exception):
    """The potential falls without end, but only by leaving the equalities."""


@dataclass
class Tally:
    """What the descents of one call of `minimize` share. `system` is the last Newton system."""

    version: Version
    limits: Limits
    tol: float
    display: bool = False
    clock: Clock = field(default_factory=Clock)
    iterations: int = 0
    system: tuple[int, str] = (0, "")


@dataclass
class FeasibleDirections:
    """One descent on a scaled problem. `x` is always the best point so far, and `state` its iterate
    once x is feasible. `unit` is that of the objective.
    """

    nlp: Nlp
    x: Array
    tally: Tally
    report: Callable[[Array], None] = lambda x: None
    unit: float = 1.0
    state: Iterate | None = None
    _nearly: Iterate | None = None  # the last iterate that met the looser test
    _pricing: Pricing = field(default_factory=Pricing)

    def __post_init__(self) -> None:
        self.translation = self.translation_of_state = Translation(self.nlp)
        self.tol, self._origin = self.tally.tol, self.x

    def find_feasible(self) -> None:
        """Move x strictly inside the inequalities, or raise `Halt` or `NumericalError`."""
        self.nlp, self.x = feasible_point(self.nlp, self.x, self._iterates)
        self.translation = Translation(self.nlp)

    def descend(self, share: float = FIRST_MU) -> str:
        """Return the reason for success, or raise `Halt` or `NumericalError`."""
        if not np.isfinite([self.nlp.value(self.x), *self.nlp.gradient(self.x)]).all():
            raise InputError(
                "fun: it or its gradient is NaN or infinite at the first feasible point"
            )
        self._leave_equalities()
        change = np.abs(self.nlp.gradient(self.x) * np.maximum(np.abs(self.x), 1.0)).max()
        self.translation = self.translation.with_sides(self.x)
        return self._descend(share * max(float(change), 1.0))

    def _iterates(self, start: Iterate) -> Iterator[Iterate]:
        tally, value, idle = self.tally, start.point.value, Streak(PATIENCE)
        system = tally.version.system()
        tally.limits.check(tally.iterations, tally.clock)
        for state in iterate(start, system, tally.version.rule(), tally.clock):
            tally.iterations, tally.system = tally.iterations + 1, (system.order, system.backend)
            self.x = state.point.x[: len(self.x)]
            if tally.display and state.row:
                print(table_line(tally.iterations, state.point.value * self.unit, state.row))
            yield state
            gain, value = value - state.point.value, state.point.value
            if idle.after(not gain > 1e-14 * abs(value)):
                raise NumericalError("the objective has stopped falling")
            tally.limits.check(tally.iterations, tally.clock)

    def _leave_equalities(self) -> None:
        """Move off any equality that x satisfies, since each needs a side."""
        equalities, x = self.nlp.equalities, self.x
        for rows in equalities:
            if not np.isfinite(rows(x)).all():
                raise InputError(
                    f"{rows.function.name}: it is NaN or infinite at the starting point"
                )
        if all((np.abs(rows(x)) > 1e-6 * row_sizes(rows, x)).all() for rows in equalities):
            return
        room, program = self.nlp.domain.room(x), self.translation.program()
        nudge = 0.05 * room * np.random.default_rng(0).uniform(-1, 1, len(x))
        for _ in range(50):
            if program.point(x + nudge) and all(
                (abs(rows(x + nudge)) > 0).all() for rows in equalities
            ):
                self.x = x + nudge
                return
            nudge /= 2
        raise InputError(
            "constraints: an equality is zero all around the starting point; remove it"
        )

    def _point(self, bfgs: Bfgs) -> Point:
        translation = self.translation
        curvature = translation.hessian if translation.exact else bfgs
        point = replace(translation.program(), curvature=curvature).point(self.x)
        assert point is not None, "x is strictly feasible"
        return point

    def _centred(self, point: Point, mu: float) -> Iterate:
        prices = zip(self.translation.sides, map(np.copy, self.translation.prices), strict=True)
        return iterate_with(
            point, {**central_start(point, mu * point.degree).multiplier, **dict(prices)}
        )

    def _descend(self, mu: float) -> str:
        bfgs, retried, escapes = Bfgs(), np.inf, 0
        first, origin = self.translation, self.x
        state = self._centred(self._point(bfgs), mu)
        far = DIVERGED * max(np.abs(self.x).max(), 1.0)
        deep = state.point.value - DIVERGED * mu
        while True:
            try:
                if (changes := self._follow(state, far, deep)) is None:
                    return "the optimality conditions hold to the tolerance"
                state = self._repriced(changes, bfgs)
            except _Escaped:
                escapes, self.x, bfgs = escapes + 1, origin, Bfgs()
                if escapes > MOST_ESCAPES:
                    self._give_up_on_equalities()
                prices = tuple(price * 30.0**escapes for price in first.prices)
                self.translation, self._pricing = replace(first, prices=prices), Pricing(cuts=0)
                state = self._centred(self._point(bfgs), mu)
            except NumericalError:
                if self._nearly is not None:
                    self.state, self.x = self._nearly, self._nearly.point.x
                    return "the optimality conditions hold as closely as rounding allows"
                value = self.nlp.value(self.x)
                if abs(value - retried) <= self.tol * max(abs(value), 1.0):
                    if not self._on_equalities(self.x, self.tol**0.5):
                        self._give_up_on_equalities()
                    raise
                # Once more from here, with fresh curvature, prices and multipliers.
                self.translation, retried, bfgs = self.translation.with_sides(self.x), value, Bfgs()
                state = self._centred(self._point(bfgs), 1e-3 * max(abs(value), 1.0))

    def _follow(self, start: Iterate, far: float, deep: float) -> list[Array] | None:
        """Iterate until the optimum (None), or until prices should change (by what is returned)."""
        self.state, self.translation_of_state = start, self.translation
        self._nearly = start if self._converged(start, LENIENCE * self.tol) else None
        for state in self._iterates(start):
            self.state = state
            self.report(self.x)
            if self._converged(state, self.tol):
                break
            if self._converged(state, LENIENCE * self.tol):
                self._nearly = state
            elif self._nearly is not None and state.complementarity < 1e-3 * self.tol:
                raise NumericalError("rounding has taken over")
            if np.abs(self.x).max() > far and state.point.value < deep:
                self._diverged(deep)
            if changes := self._pricing.changes(self.translation, state):
                return changes
        return None

    def _give_up_on_equalities(self) -> NoReturn:
        """They count as infeasible only if their violation has a local minimum above zero."""
        nearest = [least_violation(self.nlp, x) for x in (self._origin, self.x)]
        if any(x is None or self._on_equalities(x, self.tol**0.5) for x in nearest):
            raise Halt("stalled", "the descent does not reach the equalities; try another start")
        raise Halt("infeasible", OFF_EQUALITIES)

    def _diverged(self, deep: float) -> NoReturn:
        """The problem is unbounded only if the objective is about as low on the equalities too."""
        for x in towards_equalities(self.nlp, self.x):
            if self.nlp.value(x) > deep + 0.999 * abs(deep):
                break
            if self._on_equalities(x, self.tol, rounding=1e-12):
                self.x = x
                raise Halt("unbounded", "the objective falls without end")
        raise _Escaped

    def _repriced(self, changes: list[Array], bfgs: Bfgs) -> Iterate:
        """Change the prices, and their margins by as much, so that the Lagrangian stays the same."""
        assert self.state is not None
        prices, multipliers = self.translation.prices, dict(self.state.multiplier)
        if max(price.max() for price in prices) > 1e14:
            self._give_up_on_equalities()
        for rows, change in zip(self.translation.sides, changes, strict=True):
            multipliers[rows] = multipliers[rows] + change
        self.translation = replace(self.translation, prices=tuple(map(np.add, prices, changes)))
        point = self._point(bfgs)
        bfgs.follow(point)
        return iterate_with(point, multipliers)

    def _on_equalities(self, x: Array, tol: float, rounding: float = 0.0) -> bool:
        """`rounding` is the share of the size of its terms by which an equality may also miss."""
        for rows in self.translation.sides:
            allowed = tol * np.maximum(row_sizes(rows, x), 1.0)
            if rounding:
                allowed += rounding * (abs(rows.jacobian(x)) @ np.abs(x))
            if not (np.abs(rows(x)) <= allowed).all():
                return False
        return True

    def _converged(self, state: Iterate, tol: float) -> bool:
        point, classic = state.point, self.tally.version.classic
        if classic:  # the thesis's tests, at the tolerance's square root: 1e-4 by default
            tol = tol**0.5
        if not self._on_equalities(point.x, tol):
            return False
        if classic:
            return meets_thesis_tests(state.row, tol)
        # f is flat at its minimum, so rounding in f leaves the gradient at about √ε.
        slope = max(float(np.abs(self.nlp.gradient(point.x)).max()), SMALL)
        stationary = np.abs(point.lagrangian_gradient(state.multipliers)).max() <= 100 * tol * slope
        return bool(stationary) and state.complementarity <= tol * max(abs(point.value), SMALL)
