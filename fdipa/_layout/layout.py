"""The whole job for convex and quasi-convex problems: start, optimize, clean, prove."""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fdipa._core.driver import Halt
from fdipa._goal.bound import relative_gap
from fdipa._goal.design import Design, checked_design
from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fdipa._goal.store import Store
from fdipa._layout.adding import first_variables
from fdipa._layout.cleaning import kept_variables, polish, stiffened
from fdipa._layout.descent import Bounded, descend
from fdipa._layout.feasibility import feasible_start
from fdipa._layout.starts import WarmStart, carry
from kernels.errors import NumericalError
from kernels.types import Array

#: If cleaning fails, it is tried again when the complementarity has fallen by this factor. Thin bars
#: that are needed then stand out more from those that vanish.
RETRY = 5.0
#: It is last tried below this relative complementarity, or this share of the tolerance if that is less.
LAST_LEFT, LAST_SHARE = 1e-8, 1e-3
#: Above this many degrees of freedom a polish costs less than the iterations to the next try, and
#: generous cuts are a last resort.
LARGE = 500
#: A solve resumes with at least this relative complementarity.
RESUME_GAP = 1e-3


class Layout:
    """One solve. It always knows a best design, so that it can be stopped at any moment."""

    proves = True

    def __init__(self, space: Space, run: Run, checkpoint: Store | None) -> None:
        self.space, self.run, self._checkpoint = space, run, checkpoint
        self._best: Design | None = None
        self._start: Array | None = None
        self._last: Bounded | None = None
        self._recent: deque[tuple[Array, Array]] = deque(maxlen=20)

    @property
    def shadow_prices(self) -> dict[str, float]:
        """What each limit costs, by the last iterate's multipliers."""
        return {} if self._last is None else self._last.form.shadow_prices(self._last.state)

    def solve(self) -> Design:
        """Return a design proved optimal to the tolerance, or raise."""
        space, run = self.space, self.run
        with run.clock.phase("setup"):
            active = first_variables(space, run.options)
            saved = self._checkpoint
            self._start = saved.start if saved else None
            if self._start is None:
                self._start = feasible_start(space, active, run)
        run.stage = "optimize"
        large = space.structure.order > LARGE
        tol, tried = run.options.tol, np.inf
        try:
            for current in self._descents(self._start, saved.state if saved else {}):
                self._last = current
                self._recent.append((current.form.model.variables, current.state.point.x))
                if saved and saved.due:
                    self._save()
                if current.closed(tol) and current.left < tried / RETRY:
                    again = tried < np.inf
                    last = again and current.left < min(LAST_LEFT, LAST_SHARE * tol)
                    polishing, generous = large or again, last or not large
                    if design := self._clean(current, polishing, generous):
                        return design
                    if last:
                        break
                    tried = current.left
            reason = "removing the vanished bars costs more than the tolerance"
            if space.goal.compliance is None and space.truss.load_cases.any():
                reason += "; if the best design would abandon a load, set a limit on the compliance"
        except NumericalError as error:
            reason = str(error)
            if self._last is not None and (design := self._clean(self._last, polishing=True)):
                return design
        if self._proves(design := self.best_so_far()) and design is not None:
            return design  # with its thinnest bars left in
        raise Halt("stalled", reason)

    def _descents(self, start: Array, saved: Mapping[str, Any]) -> Iterator[Bounded]:
        """Go on from a saved iterate; if that leads nowhere, begin at the start."""
        if saved and not self.run.options.version.classic:
            warm = WarmStart.restored(saved)
            # A warm start moves the iterate a little, and μ must be large enough to bring it back.
            size = abs(warm.level) or float(self.space.cost @ np.maximum(warm.x, 0.0))
            warm = replace(warm, gap=max(warm.gap, RESUME_GAP * size))
            with suppress(NumericalError):
                yield from descend(self.space, warm, self.run)
        yield from descend(self.space, start, self.run)

    def _save(self) -> None:
        if self._checkpoint and self._last is not None and self._start is not None:
            with self.run.clock.phase("checkpoint"):
                classic = self.run.options.version.classic  # its multipliers give no warm start
                warm = {} if classic else carry(self._last.form, self._last.state).saved()
                self._checkpoint.write(self._last.x if classic else self._start, warm)

    def _proves(self, design: Design | None) -> bool:
        """Keep a design if it is the best so far, and tell whether the bound proves it optimal."""
        if design is None:
            return False
        if self._best is None or design.value < self._best.value:
            self._best = design
        return relative_gap(design.value, self.run.bound) <= self.run.options.tol

    def _clean(self, current: Bounded, polishing: bool, generous: bool = True) -> Design | None:
        """Return the design with the fewest bars that the bound proves, if there is one."""
        run, masks = self.run, []
        with run.clock.phase("cleaning"):
            for keep in kept_variables(current, generous):
                if self._proves(design := checked_design(self.space, current.x * keep)):
                    return design
                masks.append(keep)
            for k, keep in enumerate(masks):
                better = stiffened(current, keep, run.options.tol)
                if better is not None and (better != keep).any():
                    if self._proves(design := checked_design(self.space, current.x * better)):
                        return design
                    masks[k] = better
        if polishing and not run.options.version.classic:
            run.stage = "polish"
            for keep in masks:
                for design in polish(current, keep, run):
                    if self._proves(design):
                        return design
            run.stage = "optimize"
        return None

    def best_so_far(self) -> Design | None:
        """Return the best feasible design so far."""
        self._save()
        if self._last is not None and (design := self._clean(self._last, polishing=False)):
            return design
        feasible = 0
        for variables, values in reversed(self._recent):
            x = np.zeros(self.space.size)
            x[variables] = values[: len(variables)]
            self._proves(design := checked_design(self.space, x))
            # An iterate may lean on a penalty, so the last is not always the best.
            if (feasible := feasible + (design is not None)) == 4:
                break
        if self._start is not None:
            self._proves(checked_design(self.space, self._start))
        return self._best
