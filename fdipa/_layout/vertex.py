"""Finishing a layout that has no limits but on stress and size, which is a linear program.

Its optimum may be a mechanism that the loads do not move, and needs no braces.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from fdipa._goal.design import Design, checked_design
from fdipa._goal.goal import Goal, by_cost
from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fdipa._layout.bounded import Bounded
from fdipa._layout.determinate import can_be_determinate, determinate, has_endless_chains
from fem.loading.combinations import STRENGTH
from fem.loading.loading import acting_loads
from fem.mechanics.structure import Structure
from kernels.types import Array

#: Up to this many forces the simplex method is quick, whatever the program.
MOST_FORCES = 1500
#: A volume below this share of the largest is the simplex method's rounding.
ROUNDING = 1e-11
#: The simplex method may take so many seconds, and four times what the solve took before it.
PATIENCE = 10.0


def is_linear(goal: Goal) -> bool:
    return (
        goal.analysis == "plastic" and by_cost(goal) and not (goal.compliance or goal.min_frequency)
    )


def _vertex(
    space: Space, variables: Array, signs: Array | None, cost: Array, seconds: float
) -> tuple[Array, Array] | None:
    """Solve the linear program on some variables by HiGHS's simplex method.

    A vertex has the fewest bars. For one load case it is statically determinate, so that its elastic
    forces are its plastic ones. With `signs`, each bar is at that limit and only volumes are unknown.
    Raise `TimeoutError` after some `seconds`.
    """
    from scipy.optimize import linprog

    goal, bars = space.goal, np.flatnonzero(np.isin(space.owner, variables))
    reached = np.bincount(space.truss.bars[bars].ravel(), minlength=len(space.truss.nodes)) > 0
    structure = Structure(space.truss, bars, reached | acting_loads(space.truss).any(axis=(0, 2)))
    loads, weights = structure.scenario_loads(STRENGTH)
    at = np.arange(len(bars)), np.searchsorted(variables, space.owner[bars])
    spread, cases = sp.csr_array((space.share[bars], at)), len(loads)
    tension, compression = (
        goal.stress[s][bars] / structure.lengths for s in ("tension", "compression")
    )
    balance, weight = structure.elongation.T, structure.weight.T @ spread
    # Volumes are counted in units of their mean, so that HiGHS's absolute tolerances suit them.
    unit, upper_rows = 1 / len(variables), []
    if signs is not None:
        rates = sp.diags_array(np.where(signs > 0, tension, -compression))
        equations = balance @ rates - weights[0] * weight
    else:  # each force is a part in tension less one in compression, which share the volume
        rates = sp.hstack([sp.diags_array(tension), -sp.diags_array(compression)])
        equations = sp.hstack(
            [sp.kron(-weights[:, None], weight), sp.block_diag([balance @ rates] * cases)]
        )
        both = sp.block_diag([sp.hstack([sp.eye_array(len(bars))] * 2)] * cases)
        upper_rows = [sp.hstack([sp.vstack([-spread] * cases), both])]
    extra = (0, equations.shape[1] - len(variables))
    limits = np.zeros(sum(rows.shape[0] for rows in upper_rows))
    if goal.volume:
        upper_rows.append(sp.csr_array(np.pad(np.ones(len(variables)), extra)[None]))
        limits = np.append(limits, goal.volume / unit)
    lower = np.pad(space.lower[variables], extra)
    upper = np.pad(space.upper[variables], extra, constant_values=np.inf)
    found = linprog(
        np.pad(cost, extra),
        *((sp.vstack(upper_rows), limits) if upper_rows else (None, None)),
        equations,
        loads.ravel() / unit,
        np.column_stack([lower, upper]) / unit,
        method="highs-ds",
        options={
            "primal_feasibility_tolerance": 1e-9,
            "dual_feasibility_tolerance": 1e-9,
            "time_limit": seconds,
        },
    )
    if found.status == 1:
        raise TimeoutError
    if not found.success:
        return None
    volumes, parts = np.split(unit * found.x, [len(variables)])
    x, forces = np.zeros(space.size), np.zeros((cases, len(space.owner)))
    x[variables] = np.where(volumes > ROUNDING * volumes.max(), volumes, space.lower[variables])
    forces[:, bars] = (rates @ (volumes if signs is not None else parts).reshape(cases, -1).T).T
    return x, forces


def _checked(space: Space, found: tuple[Array, Array] | None) -> Iterator[Design]:
    if found is not None and (design := checked_design(space, found[0], forces=found[1])):
        yield design


def linear_designs(current: Bounded, least_areas: list[float], run: Run) -> Iterator[Design]:
    """Yield checked designs, on the variables that have each of some areas in turn."""
    space, goal, x, forces = current.space, current.space.goal, current.x, current.forces()
    assert forces is not None
    plain = len(forces) == 1 and not space.is_grouped and not goal.min_area
    cuts = [current.variables[(current.areas >= a) | bool(goal.min_area)] for a in least_areas]
    end = min(run.options.limits.time_limit or np.inf, PATIENCE + 5 * run.clock.elapsed)
    with suppress(TimeoutError):
        for variables in cuts:
            costs = [space.cost[variables]]
            if len(forces) * len(variables) > MOST_FORCES:
                if len(forces) > 1:
                    break
                # If these bars are the optimal face, any cost leads to an optimal vertex. One that
                # favours the thick bars is not degenerate, and takes a twentieth of the time.
                costs.insert(0, (x[variables] / x[variables].mean()) ** -0.5)
            for cost in costs:
                signs, seconds = forces[0, variables] if plain else None, end - run.clock.elapsed
                found = _vertex(space, variables, signs, cost, max(seconds, 0.1))
                yield from (designs := list(_checked(space, found)))
                has_hairs = has_endless_chains(space) if designs else can_be_determinate(space)
                if found is not None and has_hairs:
                    yield from _checked(space, determinate(current, found[0], run))
    for variables in cuts:
        yield from _checked(space, (x * np.isin(np.arange(space.size), variables), forces))
