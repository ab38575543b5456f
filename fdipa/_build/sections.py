"""Choosing listed sections for a small truss, by a sequence of mixed-integer linear models."""

from collections.abc import Callable, Iterator
import os
from contextlib import contextmanager, suppress
from tempfile import TemporaryFile
from threading import Lock

import numpy as np
import scipy.sparse as sp

from fdipa._build.descent import descended
from fdipa._build.program import Program, Trial
from fdipa._goal.goal import by_cost
from kernels.errors import NumericalError
from kernels.types import Array

#: A model offers each variable the sections up to this many places from its own.
WINDOW = 3
#: The search ends after this many models in a row have brought nothing better.
PATIENCE = 12
#: A model may exceed the limits by these shares in turn, since it errs to either side.
LENIENCE = (0.0, 0.002, -0.003, 0.006)
#: HiGHS explores at most this many nodes of a model.
MOST_NODES = 300
#: With moving joints, the sections are fixed in this many batches.
BATCHES = 6

_output_lock = Lock()


def allowed_places(catalogue: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """Return the first and the last section that each variable's bounds allow."""
    return np.searchsorted(catalogue, lower * (1 - 1e-9)), np.searchsorted(catalogue, upper * (1 + 1e-9)) - 1


def dived(program: Program, start: Trial, check: Callable[[], None]) -> Trial:
    """Fix the thickest bars to sections first, and let the others and the joints make up for that."""
    catalogue, trial = program.goal.sections, start
    places, count = allowed_places(catalogue.areas, program.lower, program.upper), len(start.areas)
    fixed = np.zeros(count + len(start.shape), bool)
    for batch in np.array_split(np.argsort(-start.areas), min(BATCHES, count)):
        fixed[batch] = True
        above = np.searchsorted(catalogue.areas, trial.areas * (1 - 1e-4))
        for chosen in catalogue.nearest(trial.areas), above, above + 1:
            areas = trial.areas.copy()
            areas[batch] = catalogue.areas[np.clip(chosen, *places)][batch]
            found = descended(program, Trial(areas, trial.shape), check, fixed, 60)
            if found and program.measure(found)[0] < 1.03 * program.measure(trial)[0]:
                break
        trial = found or Trial(areas, trial.shape)
    return trial


class _Model:
    """The limits as sums over the variables' options, at one design and fixed joints.

    Changing one bar's area by Δ changes every force and displacement in proportion to Δ / (1 + κΔ/a),
    where κ is the share of its own stiffness in that between its ends. A bar's capacity is exact.
    """

    def __init__(self, program: Program, trial: Trial, variable: Array, areas: Array) -> None:
        at, owner, count = program.analyze(trial), program.space.owner, len(trial.areas)
        stresses, own = at.forces / at.areas, at.d_forces[:, np.arange(len(owner)), owner]
        work, kept = (np.bincount(owner, at.lengths * (stresses * other).sum(axis=0)) for other in (stresses, own))
        share = np.clip(1 - kept / np.where(work > 0, work, 1.0), 0.0, 1.0) if len(stresses) else np.full(count, 0.7)
        change = areas - trial.areas[variable]
        felt = change / (1 + share[variable] * change / trial.areas[variable])

        def linear(slopes: Array) -> Array:
            """More area helps with diminishing returns, and harms in proportion."""
            return slopes[:, variable] * np.where(slopes[:, variable] < 0, felt, change)

        whole, (values, slopes) = program.of_whole(at), program.objectives(at)
        self.scale = values.max()
        self.objectives = linear(slopes) / self.scale, values / self.scale
        rows, constants = [linear(whole.slopes)], [whole.shares]
        mine = owner[:, None] == variable
        for sign in {condition.sign for condition in program.members}:
            limits = [condition for condition in program.members if condition.sign == sign]

            def capacity(sizes: Array, limits: list = limits) -> Array:
                return sizes * np.min([c.strength(sizes, at.lengths)[0] for c in limits], axis=0)

            now, gains = capacity(at.areas), np.zeros(mine.shape)
            for area in np.unique(areas):
                gains[:, areas == area] = (capacity(np.full(len(owner), area)) / now - 1)[:, None]
            for forces, d_forces in zip(at.forces, at.d_forces, strict=True):
                rows.append(sign * d_forces[:, variable] * felt / now[:, None] - gains * mine)
                constants.append(sign * forces / now)
        matrix, constant = np.vstack(rows), np.concatenate(constants)
        worst = constant + np.maximum.reduceat(matrix, np.flatnonzero(np.diff(variable, prepend=-1)), axis=1).sum(axis=1)
        self.rows, self.room = matrix[worst > 0.99], 1 - constant[worst > 0.99]
        self.rows[np.abs(self.rows) < 1e-7] = 0.0


@contextmanager
def _without_chatter() -> Iterator[None]:
    """HiGHS 1.12 prints a line of its own debugging to standard output. Pass on all else that comes."""
    with _output_lock, TemporaryFile() as caught:
        try:
            before = os.dup(1)
        except OSError:  # there is no standard output
            yield
            return
        os.dup2(caught.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(before, 1)
            os.close(before)
            caught.seek(0)
            os.write(1, b"".join(line for line in caught if not line.startswith(b"HighsMip")))


def _proposal(
    program: Program, trial: Trial, best: float, lenience: float, seen: list[Array], cheapest: bool
) -> Array | None:
    """Return the sections that the model at a design prefers, other than those already seen."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    catalogue, count = program.goal.sections, len(trial.areas)
    first, last = allowed_places(catalogue.areas, program.lower, program.upper)
    places = catalogue.nearest(trial.areas)[:, None] + np.arange(-WINDOW, WINDOW + 1)
    variable, option = np.nonzero((places >= first[:, None]) & (places <= last[:, None]))
    section = places[variable, option]
    model = _Model(program, trial, variable, catalogue.areas[section])
    # The last two unknowns are the objective, and an excess over the limits at a high price.
    one_each = sp.csr_array((np.ones(len(section)), (variable, np.arange(len(section)))), (count, len(section) + 2))
    repeats = np.reshape([chosen[variable] == section for chosen in seen], (-1, len(section)))

    def wide(rows: Array, level: float, excess: float) -> Array:
        return np.column_stack([rows, np.full(len(rows), level), np.full(len(rows), excess)])

    constraints = [
        LinearConstraint(one_each, 1, 1),
        LinearConstraint(wide(model.objectives[0], -1, 0), ub=-model.objectives[1]),
        LinearConstraint(wide(model.rows, 0, -1), ub=model.room + lenience),
        LinearConstraint(wide(repeats, 0, 0), ub=count - 1),
    ]
    with _without_chatter():
      found = milp(
        np.append(np.zeros(len(section)), [1.0, 3.0 if cheapest else 30.0]),
        integrality=np.append(np.ones(len(section)), [0, 0]),
        bounds=Bounds(0, np.append(np.ones(len(section)), [best / model.scale * (1 - 1e-6 * by_cost(program.goal)), np.inf])),
        constraints=[constraint for constraint in constraints if constraint.A.shape[0]],
        options={"node_limit": MOST_NODES, "mip_rel_gap": 1e-4},
    )
    return None if found.x is None else section[found.x[:-2] > 0.5]


def searched(program: Program, start: Trial, check: Callable[[], None], patience: int = PATIENCE) -> Iterator[Trial]:
    """Yield ever better feasible designs of listed sections. Every proposal is analyzed."""
    areas, best, idle, trial = program.goal.sections.areas, np.inf, 0, start
    seen: list[Array] = []
    while idle < patience * (1 if best < np.inf else 3):
        check()
        lenience = LENIENCE[idle % len(LENIENCE)] if best < np.inf else -0.003 * idle
        if (chosen := _proposal(program, trial, best, lenience, seen, best < np.inf)) is None:
            return
        seen.append(chosen)
        idle += 1
        with suppress(NumericalError):
            value, used = program.measure(proposed := Trial(areas[chosen], start.shape))
            trial = proposed
            if used <= 1 and value < best:
                best, idle = value, 0
                yield trial
