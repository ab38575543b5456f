"""The forms in which a limit reaches the methods. Each has the name under which it is reported."""

from dataclasses import dataclass

from kernels.types import Array, Sparse


@dataclass(frozen=True)
class ComplianceAtMost:
    name: str
    case: int
    limit: float


@dataclass(frozen=True)
class EigenvalueAtLeast:
    """λ ≥ `limit` for the `mode`, counted from 1, and so for all above it."""

    name: str
    mode: int
    limit: float


@dataclass(frozen=True)
class ReadingsAtMost:
    """`reading`·u ≤ 1 in every load case; or, with one row a bar, ≤ `strength` times its volume."""

    name: str
    reading: Sparse
    strength: Array | None = None


@dataclass(frozen=True)
class BucklingAtLeast:
    name: str
    case: int
    factor: float


Condition = ComplianceAtMost | EigenvalueAtLeast | ReadingsAtMost | BucklingAtLeast
