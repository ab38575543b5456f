"""A user's functions of x, with fixed variables hidden, derivatives filled in, and calls counted."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds

from fdipa._general.differences import difference, require_agreement
from fem import checks
from fem.checks import InputError
from kernels.types import Array, Sparse

#: A start on or outside a bound moves inside by this share of the range, or of the bound's size.
PUSH = 1e-2


def limits_of(low: Any, high: Any, count: int, name: str) -> tuple[Array, Array]:
    """Broadcast and check a pair of lower and upper limits."""
    try:
        lower, upper = (np.broadcast_to(np.asarray(v, float), count) for v in (low, high))
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected lower and upper limits for {count} value(s)") from None
    bad = ~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)
    checks.reject(bad, lower, name, "the lower limit must be a number, and not above the upper")
    return lower, upper


@dataclass(frozen=True)
class Domain:
    """The variables that may move, as a part of the user's x. `lower` and `upper` are theirs.

    `step` or `relative_step` is that of finite differences, if the user chose one.
    """

    whole: Array
    free: Array
    lower: Array
    upper: Array
    step: Array | float = 0.0
    relative_step: float = 0.0

    @classmethod
    def of(cls, x0: Any, bounds: Any) -> "Domain":
        x = np.atleast_1d(checks.numbers(x0, "x0"))
        if x.ndim != 1 or not len(x):
            raise InputError(f"x0: expected a vector, found shape {x.shape}")
        if bounds is None:
            bounds = Bounds(-np.inf, np.inf)
        elif not isinstance(bounds, Bounds):
            try:
                pairs = [
                    (-np.inf if a is None else a, np.inf if b is None else b) for a, b in bounds
                ]
                bounds = Bounds(*np.array(pairs, float).T)
            except (TypeError, ValueError):
                raise InputError(
                    "bounds: expected Bounds, or a (min, max) pair a variable"
                ) from None
        lower, upper = limits_of(bounds.lb, bounds.ub, len(x), "bounds")
        free = np.flatnonzero(lower < upper)
        return cls(np.clip(x, lower, upper), free, lower[free], upper[free])

    def start(self) -> Array:
        """Return x0, moved strictly inside the bounds."""
        x = self.whole[self.free]
        limits = np.abs([self.lower, self.upper])
        size = np.where(np.isfinite(limits), limits, 0.0).max(axis=0)
        push = PUSH * np.minimum(self.upper - self.lower, np.where(size > 0, size, 1.0))
        return np.where(x <= self.lower, x + push, np.where(x >= self.upper, x - push, x))

    def holds(self, x: Array) -> bool:
        return bool(((self.lower <= x) & (x <= self.upper)).all())

    def room(self, x: Array) -> Array:
        """Return how far each variable may move: to its nearer bound, and at most its own size or 1."""
        return np.minimum(np.minimum(x - self.lower, self.upper - x), np.maximum(np.abs(x), 1.0))

    def expand(self, x: Array) -> Array:
        whole = self.whole.copy()
        whole[self.free] = x
        return whole

    def columns(self, matrix: Any, rows: int, name: str) -> Array | Sparse:
        """Check the shape of a derivative, and keep the columns of the free variables."""
        shape = rows, len(self.whole)
        matrix = (
            sp.csr_array(matrix, dtype=float) if sp.issparse(matrix) else np.array(matrix, float)
        )
        if matrix.shape != shape and (min(shape) > 1 or np.prod(matrix.shape) != np.prod(shape)):
            raise InputError(
                f"{name}: expected a derivative of shape {shape}, found {matrix.shape}"
            )
        matrix = (
            sp.csr_array(matrix.reshape(shape)) if sp.issparse(matrix) else matrix.reshape(shape)
        )
        return matrix if len(self.free) == len(self.whole) else matrix[:, self.free]

    def square(self, matrix: Any, name: str) -> Array | Sparse:
        """The same for a Hessian."""
        if hasattr(matrix, "matvec"):
            matrix = matrix @ np.eye(len(self.whole))
        matrix = self.columns(matrix, len(self.whole), name)
        return matrix if len(self.free) == len(self.whole) else matrix[self.free]


class Function:
    """A function from the free variables to a vector. It remembers its last value and Jacobian.

    `hess(x, weights)` is the Hessian of the weighted sum of its entries, if the user gave one.
    Finite differences keep to the points that are `allowed` where they can, and `counter` counts them.
    """

    def __init__(
        self, name: str, domain: Domain, fun: Any, jac: Any, hess: Any, size: int = -1
    ) -> None:
        if not callable(fun):
            raise InputError(f"{name}: expected a function, found {checks.show(fun)}")
        self.name, self.domain = name, domain
        self.calls = self.derivative_calls = 0
        self._fun: Callable[[Array], Any] = fun
        self._jac = jac if callable(jac) else None
        self._hess = hess if callable(hess) else None
        self._last: dict[str, tuple[Array, Any]] = {}
        self.allowed: Callable[[Array], bool] | None = None
        self.counter, self.size = self, size
        if size < 0:
            self.size = len(self(domain.start()))

    @property
    def has_jacobian(self) -> bool:
        return self._jac is not None

    @property
    def has_hessian(self) -> bool:
        return self._hess is not None

    def _remembered(self, kind: str, x: Array, compute: Callable[[Array], Any]) -> Any:
        if kind not in self._last or not np.array_equal(self._last[kind][0], x):
            self._last[kind] = x.copy(), compute(x)
        return self._last[kind][1]

    def _evaluate(self, x: Array) -> Array:
        self.calls += 1
        with np.errstate(all="ignore"):  # a NaN at a trial point only shortens the step
            value = self._fun(self.domain.expand(x))
        array = np.asarray(value)
        if array.dtype.kind in "Ob" and value is not None:  # such as a Fraction or a SymPy number
            with suppress(TypeError, ValueError):
                array = array.astype(float)
        if array.dtype.kind not in "iuf" or self.size not in (-1, array.size):
            wanted = "real numbers" if self.size < 0 else f"{self.size} real number(s)"
            raise InputError(
                f"{self.name}: expected it to return {wanted}, found {checks.show(value)}"
            )
        return array.astype(float).ravel()

    def __call__(self, x: Array) -> Array:
        return self._remembered("value", x, self._evaluate)

    def _difference(self, x: Array) -> Array:
        domain, allowed = self.domain, self.allowed
        steps = domain.step + domain.relative_step * np.abs(x)
        limits = domain.lower, domain.upper, steps

        def guarded(y: Array) -> Array:
            return (
                self._evaluate(y) if allowed is None or allowed(y) else np.full(self.size, np.nan)
            )

        with np.errstate(all="ignore"):
            jacobian = difference(guarded, x, *limits)
            cornered = allowed is not None and not np.isfinite(jacobian).all()
            return difference(self._evaluate, x, *limits) if cornered else jacobian

    def _differentiate(self, x: Array) -> Array | Sparse:
        if self._jac is None:
            self.counter.derivative_calls += 1
            return self._difference(x)
        self.derivative_calls += 1
        return self.domain.columns(self._jac(self.domain.expand(x)), self.size, self.name)

    def jacobian(self, x: Array) -> Array | Sparse:
        return self._remembered("jacobian", x, self._differentiate)

    def hessian(self, x: Array, weights: Array) -> Array | Sparse:
        assert self._hess is not None
        return self.domain.square(self._hess(self.domain.expand(x), weights), self.name)

    def check_derivatives(self, x: Array) -> None:
        """Raise if the Jacobian, or the Hessian of a weighted sum, disagrees with differences."""
        domain = self.domain
        if self._jac is not None:
            require_agreement(self.jacobian(x), self._difference(x), self.name, domain.free)
            if self._hess is not None:
                weights = np.random.default_rng(0).uniform(1, 2, self.size)
                second = difference(
                    lambda y: weights @ self.jacobian(y),
                    x,
                    domain.lower,
                    domain.upper,
                )
                require_agreement(
                    self.hessian(x, weights), second, f"Hessian of {self.name}", domain.free
                )
