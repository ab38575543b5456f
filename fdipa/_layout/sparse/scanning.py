"""Pricing generated candidates in blocks, and bringing the best of them into the pool."""

from copy import copy

import numpy as np

from fdipa._goal.bound import deciding
from fdipa._goal.space import Space
from fdipa._layout.sparse.adding import prices_of
from fdipa._layout.sparse.model import Model
from fdipa._layout.sparse.point import Point
from fdipa._layout.sparse.pricing import inequalities, pricing_one
from fem.pool import Pool
from kernels.pricing import keep_lowest
from kernels.threads import limit_kernels, side_by_side, thread_count
from kernels.types import Array

#: A block of about so many candidates fits the cache. Each node offers that many to the pool.
BLOCK, OFFERS = 100_000, 6


def _on_block(model: Model, pool: Pool, pairs: Array) -> Model:
    space = object.__new__(Space)
    space.goal, space.truss, space.is_grouped = model.goal, pool.block(pairs), False
    space.size = len(pairs)
    other = copy(model)
    other.space = space
    return other


def _scanned(model: Model, point: Point, pool: Pool, blocks: list[Array]) -> tuple[Array, ...]:
    """Return the pairs that decide the bound, and each node's lowest prices with their partners."""
    prices = np.zeros((len(pool.nodes), OFFERS))
    partners, decisive = np.full(prices.shape, -1), [np.zeros((0, 2), np.int64)]
    for rows in blocks:
        block = _on_block(model, pool, pairs := pool.waiting.pairs(rows))
        limits, objective = inequalities(block, point)
        decisive.append(pairs[deciding(block.space, limits, objective)])
        both = pricing_one(model.goal, limits, objective)
        keep_lowest(pairs, prices_of(block, point, both)[1], prices, partners)
    return np.vstack(decisive), prices, partners


def _distinct(pairs: Array, count: int) -> Array:
    """Keep the first of each pair that repeats."""
    pairs = np.sort(pairs, axis=1)
    return pairs[np.sort(np.unique(pairs[:, 0] * count + pairs[:, 1], return_index=True)[1])]


def refill(model: Model, point: Point) -> None:
    """Make the pool price as all the candidates would: it gets the most promising, and those that
    decide the bound."""
    pool = model.space.truss
    if not isinstance(pool, Pool):
        return
    pool.keep(model.variables)
    blocks = pool.waiting.block_rows(min(BLOCK, len(pool.bars) - len(pool.nodes)))
    threads = thread_count()

    def scan(part: int) -> tuple[Array, ...]:
        with limit_kernels(1):
            return _scanned(model, point, pool, blocks[part::threads])

    decisive, prices, partners = zip(
        *side_by_side(scan, range(threads), 100.0 * len(pool.waiting)), strict=True
    )
    finalists = _distinct(np.vstack(decisive), len(pool.nodes))
    if len(finalists):
        block = _on_block(model, pool, finalists)
        finalists = finalists[np.unique(deciding(block.space, *inequalities(block, point)))]
    others = np.hstack(partners)
    best = np.lexsort((others, np.hstack(prices)))[:, :OFFERS]
    ranked = np.take_along_axis(others, best, axis=1).T
    pairs = np.column_stack([np.nonzero(ranked >= 0)[1], ranked[ranked >= 0]])
    pool.offer(_distinct(np.vstack([finalists, pairs]), len(pool.nodes)), len(finalists))
