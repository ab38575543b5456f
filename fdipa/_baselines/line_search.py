"""OTIM's line search: bracket, golden section, then a cubic through the last four points."""

from collections.abc import Callable

import numpy as np

from kernels.types import Array

#: The root of τ² + τ − 1 = 0.
TAU = (5**0.5 - 1) / 2
#: Golden sections before the cubic; they leave about 2% of the bracket.
SECTIONS = 8


def _cubic_minimum(steps: list[float], values: list[float]) -> float | None:
    span = steps[-1] - steps[0]
    if not np.isfinite(values).all() or not span > 1e-12 * steps[-1]:
        return None
    _, c1, c2, c3 = np.linalg.solve(
        np.vander((np.array(steps) - steps[0]) / span, increasing=True), values
    )
    square = c2**2 - 3 * c1 * c3
    if square < 0 or c2 + square**0.5 <= 0:
        return None
    at = -c1 / (c2 + square**0.5)  # (−c₂ + √·) / 3c₃, in the form that survives c₃ = 0
    return steps[0] + at * span if 0 < at < 1 else None


def line_minimum(
    along: Callable[[float], float], value: float, guess: float, longest: float
) -> tuple[float, float]:
    """Return a step in [0, `longest`] and its value, no worse than `value` at step 0. NaN is worst."""
    seen = {0.0: value}

    def at(step: float) -> float:
        if step not in seen:
            found = along(step)
            seen[step] = found if np.isfinite(found) else np.inf
        return seen[step]

    low, middle = 0.0, min(guess, longest)
    high = middle
    while at(middle) >= value and middle > 1e-16 * guess:
        high, middle = middle, middle / 8
    while high == middle and middle < min(longest, 1e30):
        high = min(middle / TAU**2, longest)
        if at(high) < at(middle):
            low, middle = middle, high
    if at(middle) < value:
        steps = [low, high - TAU * (high - low), low + TAU * (high - low), high]
        for _ in range(SECTIONS):
            a, x, y, b = steps
            steps = [a, y - TAU * (y - a), x, y] if at(x) <= at(y) else [x, y, x + TAU * (b - x), b]
        if (cubic := _cubic_minimum(steps, [at(step) for step in steps])) is not None:
            at(cubic)
    best = min(seen, key=seen.__getitem__)
    return best, seen[best]


def room_in_box(x: Array, direction: Array, lower: Array, upper: Array) -> float:
    """Return the longest step that keeps x within bounds."""
    moving = direction != 0
    return float(
        ((np.where(direction > 0, upper, lower) - x)[moving] / direction[moving]).min(
            initial=np.inf
        )
    )
