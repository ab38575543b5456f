"""Mechanisms: finding the motions that stretch no bar, and the bars that would stop them."""

import numpy as np

from fem.checks import AXES, InputError, warn
from fem.model import Truss, bar_rule, node_listing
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


def warn_of_twins(truss: Truss) -> None:
    """Warn if two listed bars join the same nodes."""
    if bar_rule(truss):
        return
    keys = truss.bars.min(axis=1) * len(truss.nodes) + truss.bars.max(axis=1)
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    if len(repeats):
        pair = order[repeats[0] : repeats[0] + 2]
        first, second = pair if truss.bar_ids is None else truss.bar_ids[pair]
        ends = node_listing(truss, truss.bars[pair[0]]).replace(", ", " and ")
        more = f" (and {len(repeats) - 1:,} more such pairs)" if len(repeats) > 1 else ""
        warn(f"bars {first} and {second} both join {ends}{more}; they count as two bars")


def require_reached(truss: Truss) -> None:
    """Raise if a load or a mass sits on a free node that no bar reaches."""
    alone = needed_nodes(truss) & (np.bincount(truss.bars.ravel(), minlength=len(truss.nodes)) == 0)
    if alone.any():
        what = "load" if truss.load_cases[:, alone].any() else "mass"
        where = node_listing(truss, np.flatnonzero(alone))
        raise InputError(f"no bar can carry the {what} on {where}: no bar ends there")


def _cause(structure: Structure, motion: Array) -> str | None:
    """Name a slip of the modeller's that accounts for a mechanism, if there is one."""
    from scipy.spatial import KDTree

    truss, used = structure.truss, np.flatnonzero(structure.present)
    points, moving = truss.nodes[used], moving_nodes(motion)
    size = np.ptp(points, axis=0).max()
    for pair in used[KDTree(points).query_pairs(1e-6 * size, output_type="ndarray")]:
        if moving[pair].any():
            names = node_listing(truss, pair).replace(", ", " and ")
            return f"{names} coincide, but nothing joins them; make them one node"
    _, extents, directions = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    normal = directions[-1]
    flat = truss.dim == len(extents) == 3 and extents[2] <= 1e-9 * extents[1]
    if flat and np.abs(motion @ normal).max() > 1e-3 * np.abs(motion).max():
        if np.abs(normal).max() < 1 - 1e-9:
            return "it is flat, and free across its plane; hold every node that way by a roller"
        axis = AXES[np.abs(normal).argmax()]
        return f"it is flat, and free along {axis}; fix every node along {axis}, or model it in 2D"
    return None


def require_rigid(structure: Structure) -> None:
    """Raise if the structure is a mechanism, naming the nodes that move."""
    motion = mechanism(structure)
    if motion is None:
        return
    truss, moving = structure.truss, moving_nodes(motion)
    message = (
        f"the truss is a mechanism: {node_listing(truss, np.flatnonzero(moving))} can move "
        f"without stretching any bar; {_cause(structure, motion) or 'add bars or supports there'}"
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


def braced(truss: Truss, chosen: Array, merit: Array, present: Array | None = None) -> Array:
    """Add bars to a mask until it is rigid, or until no other bar of positive merit would help.

    Unless the `present` nodes are given, nodes join the structure as bars reach them.
    """
    chosen = chosen.copy()
    while (motion := mechanism(Structure(truss, np.flatnonzero(chosen), present))) is not None:
        wanted = braces(truss, ~chosen, merit, motion, moving_nodes(motion))
        if not len(wanted):
            break
        chosen[wanted] = True
    return chosen
