"""An iterate of either method, with a proven bound beside it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdipa._core.program import Row
from fdipa._core.termination import Streak, is_short
from fdipa._goal.bound import ENOUGH, relative_gap
from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fdipa._layout.sparse.model import Model
from kernels.caching import cached_property
from kernels.errors import NumericalError
from kernels.types import Array

#: Rounding takes over when the complementarity is this small a share of the objective.
FLOOR = 1e-12
#: Give up after this many iterations in a row that each close less than this share of the gap.
PATIENCE, HEADWAY = 15, 1e-3
#: A step shorter than this is a sign of jamming.
SHORT = 0.02
#: The bound lags if the gap is this many times the complementarity.
LAG = 30.0
#: Below this relative complementarity the bound is worth the search of `best_bound`.
TILT_FROM = 1e-3


@dataclass(frozen=True)
class Bounded(ABC):
    """Attributes:

    variables, values: The variables in the model, and their volumes.
    value: The minimized quantity.
    bound: The best lower bound on it so far.
    left: What the optimality conditions still lack, as a share of the objective.
    """

    space: Space
    variables: Array
    values: Array
    value: float
    bound: float
    left: float
    row: Row | None

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound)

    def closed(self, tol: float) -> bool:
        """Tell whether the bound is near enough, so that only cleaning remains."""
        return abs(self.gap) <= ENOUGH * tol

    @property
    def x(self) -> Array:
        """The volumes of all variables of the space."""
        full = np.zeros(self.space.size)
        full[self.variables] = self.values
        return full

    @cached_property
    def areas(self) -> Array:
        return self.values / self.space.lengths[self.variables]

    @cached_property
    def pool(self) -> Model:
        """The model's bars, for analyses of designs on them."""
        return Model(self.space, self.variables)

    def forces(self) -> Array | None:
        """Under plastic analysis, return the forces in all candidates, by load case."""
        return None

    def with_twins(self, variables: Array, values: Array) -> Array:
        """Where the descent keeps a mirror, give each of some variables no less than its twin has."""
        return values

    def attained(self) -> tuple[float, Array]:
        """Return an objective, and volumes inside the limits that are known to attain it."""
        return self.value, self.x

    @abstractmethod
    def shadow_prices(self) -> dict[str, float]:
        """Return, for each limit, the objective's fall for each unit of relative relaxation."""

    @abstractmethod
    def saved(self) -> dict[str, Any]:
        """Return the arrays of a checkpoint."""

    @abstractmethod
    def continued(
        self, small: Space, keep: Array, x: Array, damage: float, run: Run
    ) -> Iterator["Bounded"]:
        """Go on in a smaller space: that of the variables which `keep` marks, from their volumes x.

        `damage` is the share of the objective that the change has cost.
        """


class Headway:
    """Raises `NumericalError`, with the reason, once a round has ceased to gain."""

    def __init__(self, value: float, bound: float) -> None:
        self._value, self._bound, self._idle = value, bound, Streak(PATIENCE + 1)
        self._left = np.inf

    def check(self, current: Bounded) -> None:
        gain = abs(self._value - current.value)
        gain += current.bound - self._bound if np.isfinite(self._bound) else 0.0
        open_gap = min(abs(current.value - current.bound), abs(current.value))
        self._value, self._bound = current.value, current.bound
        # The bound can stand still for long, until the complementarity is small enough to move it.
        settling = current.left < self._left / 2
        self._left = current.left if settling else self._left
        if self._idle.after(not (gain > HEADWAY * open_gap or settling)):
            raise NumericalError(_stall(current, f"{PATIENCE} iterations have made no headway"))
        if current.left < FLOOR:
            raise NumericalError(_stall(current, "the complementarity is down to rounding"))


def _stall(current: Bounded, event: str) -> str:
    """Say what keeps the gap open."""
    if not np.isfinite(current.bound):
        return f"{event}, and the multipliers give no bound"
    if current.gap > LAG * current.left:
        return f"{event}; the design has settled, but the bound has not: some bar still seems worth more"
    if is_short(current.row, SHORT) and current.left > 1e3 * FLOOR:
        return f"{event}; the steps are jammed against a limit"
    return f"{event}; the tolerance is too fine for this truss"
