"""Mechanisms: finding the motions that stretch no bar, and the bars that would stop them."""

import numpy as np

from fem.checks import InputError
from fem.model import Truss, node_listing
from fem.structure import Structure, needed_nodes
from kernels.types import Array

#: A motion of unit size that stretches the bars by less than this is a mechanism.
SLACK = 1e-7
#: Shifts the geometric stiffness just enough to factor it in spite of rounding.
_SHIFT = 1e-14


def mechanism(structure: Structure) -> Array | None:
    """Return a random mix of all mechanisms, one row a node; None if the structure is rigid."""
    if not structure.order:
        return None
    pattern, count = structure.elements.pattern, len(structure.bars)
    entries = structure.elements.assemble(np.outer(np.ones(count), [1.0, 0, 0]), np.ones(count))
    shift = _SHIFT * max(entries.max(), 1.0)
    while (factor := pattern.factor(entries + shift * pattern.identity)) is None:
        shift *= 10
    motion = np.random.default_rng(0).standard_normal(structure.order)
    for _ in range(3):  # inverse iteration
        motion = factor.solve(motion)
        motion /= np.linalg.norm(motion)
    if np.linalg.norm(structure.elongation @ motion) > SLACK:
        return None
    return structure.by_node(motion[None])[0]


def moving_nodes(motion: Array) -> Array:
    size = np.linalg.norm(motion, axis=1)
    return size > 1e-6 * size.max()


def require_reached(truss: Truss) -> None:
    """Raise if a load or a mass sits on a free node that no bar reaches."""
    alone = needed_nodes(truss) & (np.bincount(truss.bars.ravel(), minlength=len(truss.nodes)) == 0)
    if alone.any():
        what = "load" if truss.load_cases[:, alone].any() else "mass"
        where = node_listing(truss, np.flatnonzero(alone))
        raise InputError(f"no bar can carry the {what} on {where}: no bar ends there")


def require_rigid(structure: Structure) -> None:
    """Raise if the structure is a mechanism, naming the nodes that move."""
    motion = mechanism(structure)
    if motion is None:
        return
    truss, moving = structure.truss, moving_nodes(motion)
    message = (
        f"the truss is a mechanism: {node_listing(truss, np.flatnonzero(moving))} can move "
        "without stretching any bar; add bars or supports there"
    )
    for case, loads in enumerate(truss.load_cases):
        if abs(np.vdot(loads, motion)) > 1e-6 * np.linalg.norm(loads):
            where = node_listing(truss, np.flatnonzero(moving & loads.any(axis=1)))
            message = f"no bar can carry the load on {where} in load case {case}: {message}"
            break
    raise InputError(message)


def braces(truss: Truss, offered: Array, merit: Array, motion: Array, moving: Array) -> Array:
    """Return, of the offered bars, the one with the largest merit × stretch² at each moving node."""
    others = np.flatnonzero(offered & (merit > 0))
    others = others[moving[truss.bars[others]].any(axis=1)]
    tail, head = truss.bars[others].T
    span = (truss.nodes[head] - truss.nodes[tail]) / truss.lengths[others, None]
    stretch = np.abs(np.sum(span * (motion[head] - motion[tail]), axis=1))
    score = np.where(stretch > 10 * SLACK, merit[others] * stretch**2, 0.0)
    best = np.zeros(len(truss.nodes))
    np.maximum.at(best, tail, score)
    np.maximum.at(best, head, score)
    best[~moving] = np.inf
    return others[(score > 0) & (score >= (1 - 1e-6) * np.minimum(best[tail], best[head]))]


def braced(truss: Truss, chosen: Array, merit: Array, dofs: Array | None = None) -> Array:
    """Add bars to a mask until it is rigid, or until no other bar of positive merit would help.

    Without `dofs`, nodes join the structure as bars reach them.
    """
    chosen = chosen.copy()
    while (motion := mechanism(Structure(truss, np.flatnonzero(chosen), dofs))) is not None:
        wanted = braces(truss, ~chosen, merit, motion, moving_nodes(motion))
        if not len(wanted):
            break
        chosen[wanted] = True
    return chosen
