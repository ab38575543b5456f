"""Taking the thinnest bars out of an iterate, so that the rest is rigid and vibrates nowhere on its own."""

import numpy as np

from fdipa._goal.run import Run
from fdipa._layout.bounded import Bounded
from fdipa._layout.sparse.analysis import least_eigenvalue, vibrates_above
from fdipa._layout.sparse.model import Model
from fdipa._layout.sparse.pencil import Pencil, random_field
from fem.mechanics.structure import needed_nodes
from fem.rigidity import braced
from kernels.types import Array

#: The share of the tolerance that a least area for all kept bars may cost. It ends the regress of
#: braces whose own nodes need ever thinner braces.
FLOOR = 0.2
#: A mode below this share of λ is a local one that trimming has caused. Curing such modes may take
#: this share of the volume.
LOCAL, CURE = 0.8, 0.05
#: So many modes are treated in a sweep, in at most so many sweeps.
MODES, SWEEPS = 6, 30
#: A mode is stiffened by the bars that it stretches at least this much, relative to the most.
STRETCHED = 0.1


def least_volumes(model: Model, x: Array, tol: float) -> Array:
    """Return the least volumes for the bars that a design keeps."""
    lengths = model.space.lengths[model.variables] * (x > 0)
    least = np.minimum(FLOOR * tol * x.sum() / lengths.sum() * lengths, model.upper / 4)
    return np.maximum(model.lower, least)


def thickest(current: Bounded, least_area: float, run: Run) -> Array:
    """Mark the model's variables that have some area, with those that it takes to make them rigid."""
    pool, graph = current.pool, current.pool.graph
    areas, volumes = current.areas, pool.volumes(current.values)
    kept = pool.by_bar((areas >= least_area) | bool(pool.goal.min_area))
    heaviest = np.where(needed_nodes(graph.truss)[graph.nodes], 0.0, np.inf)
    np.maximum.at(heaviest, graph.ends, volumes[:, None])
    kept |= (volumes[:, None] >= heaviest[graph.ends]).any(axis=1)
    while True:  # a brace brings in its twin or its whole group, which may need braces too
        kept = braced(graph, kept, volumes / graph.lengths**2, run.check)
        keep = current.with_twins(pool.variables, pool.gather(kept * 1.0) > 0)
        if np.array_equal(kept, kept := pool.by_bar(keep)):
            return keep


def _cure(model: Model, x: Array, shortfall: float, gain: Array) -> Array:
    """Return the volumes that add `shortfall` to a mode's stiffness, by the best bar at each node."""
    graph, gain = model.graph, np.where(x < 0.9 * model.upper, model.gather(gain), 0.0)
    score = model.by_bar(gain * np.where(x > 0, 3.0, 1.0))  # rather thicken a bar than add one
    best = np.zeros(len(graph.nodes))
    np.maximum.at(best, graph.ends, score[:, None])
    chosen = (score >= 0.999 * best[graph.ends].max(axis=1)) & (score > STRETCHED * score.max())
    chosen = model.gather(chosen * 1.0) > 0
    return chosen * (shortfall / gain[chosen].sum() if chosen.any() else 0.0)


def stiffened(model: Model, x: Array, eigenvalue: float, share: float, run: Run) -> Array | None:
    """Add material until no mode lies below an eigenvalue; None if a share of the volume will not do."""
    graph, most = model.graph, (1 + share) * x.sum()
    probes, shift = random_field(model, MODES), eigenvalue
    for sweep in range(SWEEPS):
        if vibrates_above(model, x, eigenvalue):
            return x
        run.check()
        pencil = Pencil(model, model.volumes(x), eigenvalue)
        values, shapes, shift = pencil.lowest(
            probes[:, :0],
            np.hstack([probes, random_field(model, 1, sweep + 1)]),
            max(shift / 16, 1e-3 * eigenvalue),
        )
        probes, low = np.ascontiguousarray(shapes[:, :MODES]), values < 0
        gains = graph.stiffness[:, :1] * graph.stretches(np.ascontiguousarray(shapes[:, low])) ** 2
        cures = [
            _cure(model, x, *mode) for mode in zip(eigenvalue - values[low], gains.T, strict=True)
        ]
        x = np.minimum(x + np.max(cures, axis=0, initial=0.0), np.maximum(x, 0.95 * model.upper))
        if x.sum() > most:
            break
    return None


def trimmed(current: Bounded, keep: Array, run: Run) -> tuple[Model, Array]:
    """Return the model's bars among the nodes of the kept ones, and a design on those."""
    pool, graph = current.pool, current.pool.graph
    x = current.values * keep
    x = np.maximum(x, keep * (2 * least_volumes(pool, x, run.options.tol) - pool.lower))
    absent = graph.moving.copy()
    absent[graph.ends[pool.by_bar(keep)]] = False
    among = pool.gather(absent[graph.ends].any(axis=1) * 1.0) == 0
    model, x = Model(current.space, pool.variables[among]), x[among]
    eigenvalue = LOCAL * least_eigenvalue(model.goal, current.value)
    stiff = stiffened(model, x, eigenvalue, CURE, run) if eigenvalue > 0 else None
    x = x if stiff is None else current.with_twins(model.variables, stiff)
    return model, np.maximum(x, least_volumes(model, x, run.options.tol) * (x > 0))
