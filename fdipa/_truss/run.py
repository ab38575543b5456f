"""The options of one solve, and its running record: iterations, limits and callbacks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from fdipa._core.clock import Clock
from fdipa._core.driver import iterate
from fdipa._core.program import Iterate
from fdipa._core.versions import RULES, SYSTEMS, make_rule, make_system
from fdipa._truss.bound import relative_gap
from fem import checks
from fem.checks import InputError


@dataclass(frozen=True)
class Progress:
    """One iteration, as a callback receives it and as `Result.history` keeps it.

    Attributes:
        iteration: Counts from 1 over all stages.
        stage: "start" (the search for a feasible design), "optimize" or "polish".
        round: Counts from 1; a new round begins whenever the bars in the model change.
        objective: The iterate's objective in the user's units; None in the "start" stage.
        bound: The best bound proved so far, or None.
        gap: The relative distance between the two, or None.
        bars: How many bars are in the model.
        seconds: Time since the solve began.
    """

    __module__ = "fdipa"

    iteration: int
    stage: str
    round: int
    objective: float | None
    bound: float | None
    gap: float | None
    bars: int
    seconds: float


@dataclass(frozen=True)
class Options:
    """See `fdipa.solve`, which holds the defaults."""

    tol: float
    max_iter: int
    time_limit: float | None
    callback: Callable[[Progress], object] | None
    newton: str
    step: str
    member_adding: bool | None
    threads: int | None

    def __post_init__(self) -> None:
        if not checks.positive(self.tol, "tol") < 1:
            raise InputError(f"tol: must be below 1, found {self.tol}")
        checks.integer(self.max_iter, "max_iter", 0)
        if self.time_limit is not None:
            checks.positive(self.time_limit, "time_limit", zero=True)
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"callback: expected a function, found {checks.show(self.callback)}")
        checks.choice(self.newton, "newton", SYSTEMS)
        checks.choice(self.step, "step", RULES)
        if self.member_adding not in (None, True, False):
            raise InputError("member_adding: expected True, False or None")
        if self.threads is not None:
            checks.integer(self.threads, "threads", 1)


class Halt(Exception):
    """Ends a solve before its proof is complete."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status, self.message = status, message


@dataclass
class Run:
    """`unit` turns the minimized quantity into the user's objective; `bound` is the best on it."""

    options: Options
    unit: float
    clock: Clock
    stage: str = "start"
    round: int = 0
    bound: float = -np.inf
    history: list[Progress] = field(default_factory=list)
    systems: dict[str, tuple[int, str]] = field(default_factory=dict)

    def iterates(self, start: Iterate) -> Iterator[Iterate]:
        """Run the driver for one round, within the limits on iterations and time."""
        options = self.options
        system, rule = make_system(options.newton), make_rule(options.step)
        self.round += 1
        self._check_limits()
        for state in iterate(start, system, rule, self.clock):
            known = self.systems.get(self.stage, (0, ""))
            self.systems[self.stage] = max(known, (system.order, system.backend))
            yield state
            self._check_limits()

    def _check_limits(self) -> None:
        options = self.options
        if len(self.history) >= options.max_iter:
            raise Halt("iteration_limit", f"stopped at the limit of {options.max_iter} iterations")
        if options.time_limit is not None and self.clock.elapsed >= options.time_limit:
            raise Halt("time_limit", f"stopped at the time limit of {options.time_limit:g} s")

    def record(self, state: Iterate, bound: float, bars: int) -> None:
        """Note an iteration. Only the bounds of the "optimize" stage hold for the whole problem."""
        if self.stage == "optimize":
            self.bound = max(self.bound, bound)
        value = None if self.stage == "start" else state.point.value
        proved = value is not None and np.isfinite(self.bound)
        progress = Progress(
            len(self.history) + 1,
            self.stage,
            self.round,
            None if value is None else value * self.unit,
            self.bound * self.unit if proved else None,
            relative_gap(value, self.bound) if proved and value else None,
            bars,
            self.clock.elapsed,
        )
        self.history.append(progress)
        try:
            answer = self.options.callback and self.options.callback(progress)
        except StopIteration:
            answer = True
        if answer is True or answer is np.True_:
            raise Halt("stopped", "stopped by the callback")
