"""The few of a truss's generated candidates that a solve holds at one time."""

from copy import copy
from typing import Any

import numpy as np

from fem.domains.generated import PairSet
from fem.model import Truss
from kernels.errors import NumericalError
from kernels.types import Array


class Pool(Truss):
    """A truss of one material whose last bars are slots, which `offer` overwrites in place.

    A bar that has been in a model stays, so every design keeps its meaning. `waiting` holds all the
    candidates that have not. Copies with other loads share the bars.
    """

    waiting: PairSet
    _is_free: Array

    @classmethod
    def of(cls, truss: Truss, listed: int, candidates: PairSet) -> "Pool":
        """The first `listed` bars are candidates. The others are the slots."""
        candidates.remove(truss.bars[:listed])
        is_free = np.arange(len(truss.bars)) >= listed
        return cls._sharing(truss, truss.bars.copy(), truss.lengths.copy(), candidates, is_free)

    @classmethod
    def _sharing(
        cls, truss: Truss, bars: Array, lengths: Array, waiting: PairSet, is_free: Array
    ) -> "Pool":
        pool = object.__new__(cls)
        pool.__dict__.update(truss.__dict__)
        pool.__dict__.update(bars=bars, lengths=lengths, waiting=waiting, _is_free=is_free)
        return pool

    def replace(self, **changes: Any) -> Any:
        other = super().replace(**changes)
        if changes.keys() & {"bars", "nodes"}:
            return other
        return self._sharing(other, self.bars, self.lengths, self.waiting, self._is_free)

    @property
    def is_listed(self) -> Array:
        return ~self._is_free

    def keep(self, bars: Array) -> None:
        """Let some bars stay for good."""
        new = bars[self._is_free[bars]]
        # A slot that holds no candidate of its own repeats the first bar.
        self.waiting.remove(self.bars[new[(self.bars[new] != self.bars[0]).any(axis=1)]])
        self._is_free[new] = False

    def offer(self, pairs: Array, needed: int) -> None:
        """Fill the free slots from distinct pairs, of which the first `needed` must find room."""
        slots = np.flatnonzero(self._is_free)
        if len(slots) < needed:
            raise NumericalError(
                "too many generated candidates have come in; list the bars instead"
            )
        pairs = pairs[: len(slots)]
        self.bars[slots], self.lengths[slots] = self.bars[0], self.lengths[0]
        self.bars[slots[: len(pairs)]] = pairs
        spans = self.nodes[pairs[:, 1]] - self.nodes[pairs[:, 0]]
        self.lengths[slots[: len(pairs)]] = np.linalg.norm(spans, axis=1)

    def block(self, pairs: Array) -> Truss:
        """Return a stand-in with other bars, unchecked, for pricing alone."""
        block = copy(self)
        uniform = {
            key: np.broadcast_to(getattr(self, key)[0], len(pairs)) for key in ("young", "density")
        }
        block.__dict__.update(uniform, bars=pairs, lengths=None)
        return block
