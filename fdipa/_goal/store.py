"""Where a method keeps its state as it goes."""

from collections.abc import Mapping
from typing import Any, Protocol

from kernels.types import Array


class Store(Protocol):
    """`start` is a feasible design to go on from, and `state` what else the method has saved.

    `best` is the best design that any solve with this store has returned, and `finished` tells
    whether that solve met its stopping test.
    """

    start: Array | None
    state: Mapping[str, Any]
    best: Array | None
    forces: Array | None  # those of `best`, under plastic analysis
    finished: bool

    @property
    def due(self) -> bool:
        """Whether a write is worth its time."""

    def write(self, start: Array, state: Mapping[str, Any]) -> None: ...
