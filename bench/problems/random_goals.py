"""Seeded random problems of every kind that has a proof.

Each is feasible by construction: its limits are set a little beyond what a known design achieves.
"""

from typing import Any

import numpy as np

import fdipa

OBJECTIVES = ("max_frequency", "min_volume", "min_mass", "min_compliance")


def _supports(rng: np.random.Generator, lattice: np.ndarray) -> np.ndarray:
    """Return a wall, pins at the bottom corners, or one pin and rollers there."""
    fixed, kind = np.zeros(lattice.shape, bool), rng.choice(["wall", "pins", "rollers"])
    if kind == "wall":
        fixed[lattice[:, 0] == 0] = True
        return fixed
    plan = lattice[:, :-1]
    at_corner = ((plan == 0) | (plan == plan.max(axis=0))).all(axis=1)
    corners = np.flatnonzero(at_corner & (lattice[:, -1] == 0))
    fixed[corners] = True
    if kind == "rollers":
        fixed[corners[1:], 0] = False
        fixed[corners[2:], :-1] = False
    return fixed


def random_truss(rng: np.random.Generator, counts: Any, reach: float, heavy: bool) -> fdipa.Truss:
    """Return a ground structure in units that range over ten orders of magnitude or more."""
    lattice = fdipa.grid(*counts)
    supports, dim = _supports(rng, lattice), len(counts)
    nodes = lattice + rng.choice([0.0, 0.1, 0.25]) * rng.uniform(-1, 1, lattice.shape)
    length, young, density, force, area = 10 ** rng.uniform([-5, 0, -9, -4, -6], [5, 11, 4, 6, 4])
    free = np.flatnonzero(~supports.any(axis=1))

    def some(most: int) -> np.ndarray:
        return rng.choice(free, min(int(rng.integers(1, most + 1)), len(free)), replace=False)

    bars = fdipa.connect(nodes, max_length=reach)
    volume = area * length * len(bars)
    return fdipa.Truss(
        nodes * length,
        bars,
        supports=supports,
        young=young,
        density=density,
        load_cases=[
            {node: force * rng.normal(size=dim) for node in some(3)}
            for _ in range(rng.integers(1, 4))
        ],
        masses={node: density * volume * 10 ** rng.uniform(-2, 1) for node in some(3) if heavy},
        mass_matrix=rng.choice(["lumped", "consistent"]),
        areas=area,
    )


def _stiffer(truss: fdipa.Truss, steps: int) -> fdipa.Truss:
    """Move material to the bars that work hardest, by optimality criteria."""
    for _ in range(steps):
        assert truss.areas is not None
        areas = truss.areas * np.linalg.norm(fdipa.analyze(truss, modes=1).stresses, axis=0)
        areas = np.maximum(areas, 0.02 * areas.mean())
        truss = truss.replace(areas=areas * (truss.areas @ truss.lengths) / (areas @ truss.lengths))
    return truss


def goal_for(rng: np.random.Generator, truss: fdipa.Truss) -> fdipa.Problem:
    """Return a goal whose limits a design on these bars keeps."""
    known = _stiffer(truss, rng.choice([0, 1, 2, 5]))
    assert known.areas is not None
    analysis, objective = fdipa.analyze(known, modes=1), str(rng.choice(OBJECTIVES))
    limits: dict[str, Any] = {}
    if objective in ("max_frequency", "min_compliance"):
        limits["volume"] = known.areas @ known.lengths
    if objective != "min_compliance":
        limits["compliance"] = analysis.compliances.max() * (1 + 10 ** rng.uniform(-2, 1))
    if objective != "max_frequency" and rng.random() < 0.6:
        limits["min_frequency"] = analysis.frequencies_hz[0] * rng.uniform(0.4, 0.99)
    if rng.random() < 0.3:
        limits["max_area"] = known.areas.max() * rng.uniform(1.05, 4)
    return fdipa.Problem(truss.replace(areas=None), objective, **limits)


def random_goal(seed: int) -> fdipa.Problem:
    """Return a small problem: up to 60 nodes."""
    rng = np.random.default_rng(seed)
    spatial = rng.random() < 0.3
    counts = rng.integers([3, 2, 2], [5, 4, 4]) if spatial else rng.integers([3, 2], [11, 7])
    reach = rng.uniform(2.2, 2.6 if spatial else 5.0)
    return goal_for(rng, random_truss(rng, counts, reach, heavy=rng.random() < 0.5))


def random_wide_goal(seed: int) -> fdipa.Problem:
    """Return a problem of 2,000 to 10,000 degrees of freedom. Odd seeds have no point masses."""
    rng = np.random.default_rng([seed, 1])
    dim = 3 if rng.random() < 0.25 else 2
    shape = np.array([rng.uniform(1, 6), *np.ones(dim - 1)]) * (1 if dim == 2 else [2, 1, 1])
    nodes = 2300 * 4 ** rng.random() / dim
    counts = np.rint(shape * (nodes / shape.prod()) ** (1 / dim)).astype(int)
    reach = rng.choice([1.9, 2.4]) if dim == 2 else 2.0
    return goal_for(rng, random_truss(rng, counts, reach, heavy=seed % 2 == 0))
