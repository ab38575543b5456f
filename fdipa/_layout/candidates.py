"""Which candidates are in the first model, and which of the promising ones come in."""

import numpy as np

from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fem.pool import Pool
from fem.rigidity import completed
from kernels.types import Array, by_label

#: Member adding pays above so many candidates: for the dense methods, for the sparse one, and for each
#: degree of freedom.
LEAST_DENSE, LEAST_SPARSE, LEAST_PER_DOF = 700, 2500, 6.0
#: Each node begins with this many of its shortest bars: its neighbours on a grid.
NEIGHBOURS = {2: 8, 3: 18}
#: Only so many times the bars that are wanted are ranked, since sorting them all would take long.
SHORTLIST = 8


def pays(space: Space, run: Run) -> bool:
    """Tell whether to add members. Bars that have a least area are always in the model."""
    options, least = run.options, LEAST_SPARSE if run.sparse else LEAST_DENSE
    if space.goal.min_area or options.version.classic:
        return False
    if options.member_adding is not None:
        return options.member_adding
    many = space.size >= max(least, LEAST_PER_DOF * space.structure.order)
    return many and options.version.newton not in ("sdp", "gsdp1", "gsdp2")


def _ranks(bars: Array, keys: Array) -> Array:
    """Return each bar's place, by rising key, among the bars at each of its two nodes."""
    order = np.argsort(keys, kind="stable")
    ends = bars[order].ravel()
    counts = np.bincount(ends)
    by_node = by_label(ends, len(counts))
    places, ranks = np.empty(len(ends), int), np.empty_like(bars)
    places[by_node] = np.arange(len(ends)) - np.repeat(np.cumsum(counts) - counts, counts)
    ranks[order] = places.reshape(-1, 2)
    return ranks


def _shortlist(space: Space, most: int) -> Array:
    """Return the bars that are among the shortest, relative to the shortest at either end."""
    truss, count = space.truss, SHORTLIST * most * len(space.truss.nodes)
    if isinstance(truss, Pool):
        return np.flatnonzero(truss.is_listed)
    if len(truss.bars) <= count:
        return np.arange(len(truss.bars))
    (tail, head), shortest = truss.bars.T, np.full(len(truss.nodes), np.inf)
    np.minimum.at(shortest, tail, truss.lengths)
    np.minimum.at(shortest, head, truss.lengths)
    relative = truss.lengths / np.maximum(shortest[tail], shortest[head])
    return np.flatnonzero(relative <= (1 + 1e-6) * np.partition(relative, count)[count])


def first_variables(space: Space, run: Run) -> Array:
    """Mark the variables to begin with. They are rigid if all the candidates together are."""
    if not pays(space, run):
        return space.useful
    truss, most = space.truss, NEIGHBOURS[space.truss.dim]
    short, near = _shortlist(space, most), np.zeros(len(truss.bars), bool)
    # Rounding must not break ties, or units would matter.
    ranks = _ranks(truss.bars[short], np.round(truss.lengths[short], 9))
    near[short] = (np.maximum(*ranks.T) < most) | (np.minimum(*ranks.T) <= truss.dim)
    near = completed(truss, near, space.structure.present)
    return space.useful & (space.gather(near) > 0)


def ends_of(space: Space, variables: Array) -> Array:
    """Return the nodes of each variable's first bar. Twins count as one node."""
    ends = space.truss.bars[space.first_bar[variables]]
    return np.minimum(ends, space.mirror.nodes[ends]) if space.mirror else ends


def best_at_each_node(space: Space, wanted: Array, prices: Array, count: int) -> Array:
    """Choose among variables by their low prices.

    The best at every node comes before the second best at any: near-parallel bars do one job.
    """
    ranks = np.minimum(*_ranks(ends_of(space, wanted), prices).T)
    return wanted[np.lexsort((prices, ranks))[:count]]
