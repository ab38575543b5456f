"""The classic step rule: section 4.3 of Castro's thesis, after Herskovits."""

from dataclasses import dataclass

import numpy as np

from fdipa._core.newton import Newton, Rhs
from fdipa._core.program import Curvature, Iterate, Point, Row, Slack
from fdipa._core.steps.bfgs import Bfgs
from fdipa._core.table import table_row
from kernels.errors import NumericalError
from kernels.types import Array

#: Multipliers stay above this multiple of ‖d₀‖².
LEAST_MULTIPLIER = 1e-2
#: The thesis stops when ‖d₀‖, ‖∇L‖ and both complementarities are below this.
THESIS_TOLERANCE = 1e-4
#: BFGS starts afresh after this many updates.
RESTART = 20
SHORTEST_STEP = 1e-16


@dataclass(frozen=True)
class ClassicParameters:
    """ξ bounds the descent lost to deflection, η is Armijo's, φ sizes ρ, and ν shortens steps."""

    xi: float = 0.3
    eta: float = 0.1
    phi: float = 1.0
    nu: float = 0.7


def meets_thesis_tests(row: Row | None, tolerance: float = THESIS_TOLERANCE) -> bool:
    if row is None:
        return False
    complementarity = max(row.vector_complementarity, row.matrix_complementarity)
    return max(row.direction_norm, row.lagrangian_norm, complementarity) < tolerance


def _commuting(slack: Slack, estimate: Array, least: float, product: float) -> Array:
    """Return the nearest multiplier to an estimate that commutes with S, within two floors.

    Its eigenvalues are at least `least`, and their products with those of S at least `product`. The
    thesis leaves this update open; without the second floor the iterates jam against the boundary.
    """
    if estimate.ndim == 1:
        return np.maximum(estimate, np.maximum(least, product / slack.value))
    blocks = slack.blocks()
    slacks, vectors = np.linalg.eigh(blocks)
    floor = np.maximum(least, product / np.maximum(slacks, 1e-16 * slacks[:, -1:]))[:, None]
    values = np.sum(vectors * (estimate.reshape(blocks.shape) @ vectors), axis=1, keepdims=True)
    return ((vectors * np.maximum(values, floor)) @ vectors.swapaxes(1, 2)).reshape(estimate.shape)


class Classic:
    """A `StepRule`."""

    def __init__(self, parameters: ClassicParameters) -> None:
        self._parameters = parameters
        self._bfgs = Bfgs(RESTART, rescale=False)

    def prepare(self, state: Iterate) -> Iterate:
        return Iterate(state.point, [slack.identity() for slack in state.point.slacks])

    def curvature(self, state: Iterate) -> Curvature:
        return self._bfgs(state)

    def advance(self, newton: Newton) -> Iterate:
        point, descent = newton.state.point, newton.descent
        deflection = newton.solve(Rhs(shifts=newton.state.multipliers))
        squared = float(descent.d @ descent.d)
        rho, rise = self._parameters.phi * squared, point.gradient @ deflection.d
        if rise > 0:
            rho = min(rho, (self._parameters.xi - 1) * (point.gradient @ descent.d) / rise)
        after, step, trials = self._armijo(point, descent.d + rho * deflection.d)
        estimates = newton.multipliers(descent, newton.changes(descent))
        least = max(LEAST_MULTIPLIER * min(squared, 1.0), 1e-14)
        product = -float(point.gradient @ descent.d) / max(point.degree, 1)
        multipliers = [
            _commuting(s, e, least, product) for s, e in zip(after.slacks, estimates, strict=True)
        ]
        # A negative estimate must show in ‖∇L‖, or the tests would pass at a bound that should let go.
        signed = [np.maximum(e, 0) if e.ndim == 1 else e for e in estimates]
        return Iterate(after, multipliers, table_row(point, signed, descent.d, step, trials))

    def _armijo(self, point: Point, direction: Array) -> tuple[Point, float, int]:
        """Return the first of the steps 1, ν, ν², ... that is feasible and descends enough."""
        slope = min(float(point.gradient @ direction), 0.0)
        step, trials = 1.0, 1
        while step > SHORTEST_STEP:
            after = point.program.point(point.x + step * direction, point)
            if (
                after is not None
                and after.value <= point.value + step * self._parameters.eta * slope
            ):
                return after, step, trials
            step, trials = step * self._parameters.nu, trials + 1
        raise NumericalError("no step along the direction is feasible and lowers the objective")
