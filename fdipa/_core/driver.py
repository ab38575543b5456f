"""The one FDIPA loop. Callers decide when to stop."""

from collections.abc import Iterator
from typing import Protocol

from fdipa._core.clock import Clock
from fdipa._core.newton import Newton, System
from fdipa._core.program import Curvature, Iterate


class StepRule(Protocol):
    def curvature(self, state: Iterate) -> Curvature:
        """Return B."""

    def advance(self, newton: Newton) -> Iterate:
        """Deflect the descent direction, search along it, and update the multipliers."""


def iterate(state: Iterate, system: System, rule: StepRule, clock: Clock) -> Iterator[Iterate]:
    """Yield strictly feasible iterates whose objective never rises, until `StalledError`."""
    while True:
        with clock.phase("curvature"):
            curvature = rule.curvature(state)
        with clock.phase("step"):
            state = rule.advance(Newton(system, state, curvature, clock))
        yield state
