"""Methods that solve a sequence of problems without constraints: OTIM, penalty and barrier."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from fdipa._baselines.inner import Smooth
from fdipa._baselines.plain import Step, constraints_of
from fdipa._general.nlp import Nlp
from kernels.types import Array

Inner = Callable[[Smooth, Array], Array]
#: Maps (g, h) to a penalty, and its derivatives with respect to each.
Penalty = Callable[[Array, Array], tuple[float, Array, Array]]


def _penalized(nlp: Nlp, penalty: Penalty) -> Smooth:
    g, h = constraints_of(nlp)

    def value(x: Array) -> float:
        extra = penalty(g(x), h(x))[0]
        return nlp.value(x) + extra if np.isfinite(extra) else np.inf

    def gradient(x: Array) -> Array:
        _, on_g, on_h = penalty(g(x), h(x))
        return nlp.gradient(x) + on_g @ g.jacobian(x) + on_h @ h.jacobian(x)

    return Smooth(value, gradient, nlp.domain.lower, nlp.domain.upper)


def _augmented(on_g: Array, on_h: Array, r: float) -> Penalty:
    """Equation (2.32) of Faria (1991). With zero multipliers it is the exterior penalty."""

    def penalty(g: Array, h: Array) -> tuple[float, Array, Array]:
        phi = np.maximum(g, -on_g / (2 * r))
        value = float((on_g + r * phi) @ phi + (on_h + r * h) @ h)
        return value, on_g + 2 * r * phi, on_h + 2 * r * h

    return penalty


def _settled(nlp: Nlp, x: Array, before: float, tol: float) -> bool:
    return (
        abs(nlp.value(x) - before) <= tol * max(abs(before), 1.0) and nlp.violation(x) <= 10 * tol
    )


def otim(nlp: Nlp, x: Array, inner: Inner, tol: float) -> Iterator[Step]:
    """The augmented Lagrangian. It stops when two iterations in a row change nothing."""
    g, h = constraints_of(nlp)
    on_g, on_h, calm = 0 * g(x), 0 * h(x), 0
    for k in count():
        penalty, before = _augmented(on_g, on_h, min(3.0**k, 1e6)), nlp.value(x)
        x = inner(_penalized(nlp, penalty), x)
        _, on_g, on_h = penalty(g(x), h(x))
        calm = calm + 1 if _settled(nlp, x, before, tol) else 0
        yield Step(x, calm == 2)


def exterior_penalty(nlp: Nlp, x: Array, inner: Inner, tol: float) -> Iterator[Step]:
    g, h = constraints_of(nlp)
    for k in range(25):
        before = nlp.value(x)
        x = inner(_penalized(nlp, _augmented(0 * g(x), 0 * h(x), 5.0**k)), x)
        yield Step(x, _settled(nlp, x, before, 10 * tol))


def barrier(nlp: Nlp, x: Array, inner: Inner, tol: float) -> Iterator[Step]:
    """Fiacco and McCormick: a logarithmic barrier for inequalities, and h²/r for equalities.

    At each minimum the Lagrangian is stationary, so by Wolfe's duality its value bounds a convex
    problem's optimum from below.
    """
    g, h = constraints_of(nlp)
    for r in 5.0 ** -np.arange(25):

        def penalty(g: Array, h: Array, r: float = r) -> tuple[float, Array, Array]:
            return (
                (h @ h / r - r * np.log(-g).sum() if (g < 0).all() else np.inf),
                -r / g,
                2 * h / r,
            )

        before = nlp.value(x)
        x = inner(_penalized(nlp, penalty), x)
        _, on_g, on_h = penalty(g(x), h(x))
        yield Step(
            x, _settled(nlp, x, before, 10 * tol), nlp.value(x) + float(on_g @ g(x) + on_h @ h(x))
        )
