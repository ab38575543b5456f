"""Which modes may lie below a limit on a higher frequency.

A limit on mode k lets any k − 1 modes lie below it, and each choice has its own local optimum.
Descent alone makes the choice by chance. So a few choices are tried, each by following the chosen
shapes from design to design and holding all other modes to the limit.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from fem.sensitivity import Sensitivity
from kernels.types import Array

#: How many modes from the limited one upwards may take the place of one below.
REACH = 1


class ModeOrder:
    """Lists a design's modes with the followed ones first, and the rest by rising frequency."""

    def __init__(self) -> None:
        self._marks: Array | None = None

    @property
    def following(self) -> bool:
        return self._marks is not None

    def follow(self, state: Sensitivity, shapes: Array | None) -> None:
        """Follow the modes that are like some shapes of this design; None follows none."""
        response = state.response
        self._marks = None
        if shapes is not None:
            weighted = response.structure.elements.pattern.sparse(response.mass) @ shapes
            self._marks = weighted / np.sqrt(np.sum(weighted * shapes, axis=0))

    def update(self, state: Sensitivity, count: int) -> None:
        """Take the followed shapes afresh from a new design."""
        if self._marks is not None:
            self.follow(state, self.vibration(state, count)[1][:, : self._marks.shape[1]])

    def vibration(self, state: Sensitivity, count: int) -> tuple[Array, Array]:
        """Return `Response.vibration`, in this order."""
        from scipy.optimize import linear_sum_assignment

        theta, vectors = state.response.vibration(count)
        if self._marks is None:
            return theta, vectors
        first = linear_sum_assignment((self._marks.T @ vectors) ** 2 / theta, maximize=True)[1]
        order = np.append(first, np.delete(np.arange(len(theta)), first))
        return theta[order], vectors[:, order]


def choices(state: Sensitivity, below: int, count: int) -> Iterator[Array]:
    """Yield the lowest `below` shapes, then those with one swapped for one of the next few."""
    theta, vectors = state.response.vibration(count)
    twin = np.argmax(np.abs(theta - theta[:, None]) < 1e-6 * theta, axis=1)  # symmetry pairs modes
    seen = set()
    swaps = product(range(below)[-3:], range(below, min(below + REACH, len(theta))))
    for old, new in [(0, 0), *swaps]:
        chosen = np.arange(below)
        chosen[old] = new
        if (key := tuple(np.sort(twin[chosen]))) not in seen:
            seen.add(key)
            yield vectors[:, np.sort(chosen)]
