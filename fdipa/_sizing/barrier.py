"""The slacks t and the prices y of one condition, and their share of a step.

Where a limit is broken, or far nearer than the last step meant it to be, its barrier is shifted: t = s − g.
The step then aims at y t = μ + y s, as in Polyak's modified barrier method. It restores the limit at its
own pace, and a limit that cannot be kept shows as a price that grows without bound.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

from kernels.types import Array

#: Below this share of a slack, the merit function continues its barrier as a straight line.
STRAIGHT = 0.5
#: A step goes this share of the way to the boundary.
FRACTION = 0.95


@dataclass(frozen=True)
class Step:
    """Δg, and the changes of the slacks and the prices."""

    excess: Array
    slack: Array
    prices: Array


class Barrier:
    """For an array of limits. `weight` is that of each in the barrier."""

    def __init__(
        self,
        excess: Array,
        least: Array | float,
        prices: Array | None,
        mu: float,
        weight: float = 1.0,
    ) -> None:
        """Without `prices`, start on the central path."""
        self.slack = np.maximum(np.abs(excess), least)
        self.shift, self.weight = self.slack + excess, weight
        self.prices = self._from_diagonal(weight * mu / self.slack) if prices is None else prices

    def admit(self, is_new: Array, mu: float) -> None:
        """Start some limits on the central path, each with no less slack than the tightest of its row."""
        excess = self.shift - self.slack
        tightest = np.where(is_new, np.inf, self.slack).min(axis=1, keepdims=True)
        tightest = np.where(is_new.all(axis=1, keepdims=True), self.slack, tightest)
        self.slack = np.where(is_new, np.maximum(np.abs(excess), tightest), self.slack)
        self.shift = self.slack + excess
        self.prices = np.where(is_new, self.weight * mu / self.slack, self.prices)

    def _from_diagonal(self, values: Array) -> Array:
        return values

    def _diagonal(self, values: Array) -> Array:
        return values

    def _product_over_slack(self, one: Array, other: Array) -> Array:
        return one * other / self.slack

    def _steepest(self, values: Array, changes: Array, spared: float) -> float:
        slopes, count = np.append(changes / values, 0.0), int(spared * values.size)
        return max(-float(np.partition(slopes, count)[count]), 0.0)

    def _spectrum(self, values: Array) -> Array:
        return values

    @property
    def degree(self) -> float:
        return self.weight * self.slack.size

    @property
    def own_prices(self) -> Array:
        """One for each slack."""
        return self._diagonal(self.prices)

    @property
    def rates(self) -> Array:
        return self.own_prices / self.slack

    def root(self, jacobian: Array) -> Array:
        """Return the V for which VᵀV is the barrier's share of the Hessian."""
        return np.sqrt(self.rates)[:, None] * jacobian

    def complementarity(
        self, step: Step | None = None, primal: float = 0, dual: float = 0
    ) -> float:
        """Return Σ y t, or what some lengths of a step would leave of it."""
        if step is None:
            return float(np.vdot(self.own_prices, self.slack))
        slack = self._from_diagonal(self.slack) - primal * step.excess
        return float(np.vdot(self.prices + dual * step.prices, slack))

    def aimed(self, mu: float, predictor: Step | None = None, share: float = 0.0) -> Array:
        """Return the prices after a step that left g as it is, with a `share` of Mehrotra's correction."""
        prices = self._from_diagonal(self.weight * mu / self.slack)
        prices += self._product_over_slack(self.prices, self._from_diagonal(self.shift))
        if predictor is None or not share:
            return prices
        return prices + share * self._product_over_slack(predictor.prices, predictor.excess)

    def step(self, aimed: Array, change: Array) -> Step:
        prices = aimed + self._product_over_slack(self.prices, change) - self.prices
        return Step(change, -change - self._from_diagonal(self.shift), prices)

    def steepness(self, step: Step, spared: float) -> tuple[float, float]:
        """Return the reciprocals of the lengths at which a slack, and a price, would reach zero.

        A share of the limits, those that would do so first, is `spared`.
        """
        primal = self._steepest(self._from_diagonal(self.slack), -step.excess, spared)
        return primal, self._steepest(self.prices, step.prices, spared)

    def moved_prices(self, step: Step, length: float) -> Array:
        """Those that were spared stop short of zero on their own."""
        return np.maximum(self.prices + length * step.prices, (1 - FRACTION) * self.prices)

    def rise(self, mu: float, excess: Array) -> float:
        """Return the change of the barrier's merit, at another design."""
        ratios = (self.shift - excess) / self.slack
        curved = np.maximum(ratios, STRAIGHT)
        weights = self.weight * mu + self.own_prices * self.shift
        return float(np.vdot(weights, (curved - ratios) / STRAIGHT - np.log(curved)))

    def least_slack(self, step: Step, length: float) -> Array:
        """Return that of the next iterate."""
        predicted = self._spectrum(self._from_diagonal(self.slack) + length * step.slack)
        return np.maximum(predicted, (1 - FRACTION) * self.slack)


class MatrixBarrier(Barrier):
    """For a cluster of modes. The slack is diagonal, and the prices are a matrix."""

    def _from_diagonal(self, values: Array) -> Array:
        return np.diag(values)

    def _diagonal(self, values: Array) -> Array:
        return values.diagonal()

    def _product_over_slack(self, one: Array, other: Array) -> Array:
        product = one @ other / self.slack
        return (product + product.T) / 2

    def _steepest(self, values: Array, changes: Array, spared: float) -> float:
        return -float(la.eigh(changes, values, eigvals_only=True, check_finite=False)[0])

    def _spectrum(self, values: Array) -> Array:
        """Return the eigenvalues, each in the place of the mode with that rank of excess."""
        return np.linalg.eigvalsh(values)[np.argsort(np.argsort(self.slack - self.shift))]

    def moved_prices(self, step: Step, length: float) -> Array:
        return self.prices + length * step.prices

    def root(self, jacobian: Array) -> Array:
        rows = np.tensordot(np.linalg.cholesky(self.prices).T, jacobian, 1)
        return (rows / np.sqrt(self.slack)[:, None]).reshape(self.prices.size, -1)
