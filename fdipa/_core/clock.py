"""Time spent in each phase of a solve."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Clock:
    """Phases nest; a second belongs to the innermost phase alone, so the phases add up."""

    def __init__(self, alarm: Callable[[float], None] = lambda elapsed: None) -> None:
        self._alarm = alarm
        self.seconds: dict[str, float] = defaultdict(float)
        self._started = self._mark = time.perf_counter()
        self._current = "other"

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def check(self) -> None:
        """Let the alarm raise, if the time is up. For the middle of a long iteration."""
        self._alarm(self.elapsed)

    def _switch(self, name: str) -> None:
        now = time.perf_counter()
        self.seconds[self._current] += now - self._mark
        self._current, self._mark = name, now

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        outer = self._current
        self._switch(name)
        try:
            yield
        finally:
            self._switch(outer)

    def totals(self) -> dict[str, float]:
        self._switch(self._current)
        return dict(self.seconds)
