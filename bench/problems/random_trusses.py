"""Seeded random frequency problems: 2D and 3D, perturbed nodes, any loads, masses and units."""

import numpy as np
from scipy.optimize import linprog

import fdipa


def least_volume(truss: fdipa.Truss, compliance: float) -> float:
    """Return the least volume for one load case, by the classical plastic-design LP."""
    span = np.diff(truss.nodes[truss.bars], axis=1)[:, 0] / truss.lengths[:, None]
    equilibrium = np.zeros((*truss.nodes.shape, len(truss.bars)))
    for end, sign in enumerate((-1, 1)):
        equilibrium[truss.bars[:, end], :, np.arange(len(span))] = sign * span
    rows, load = equilibrium[~truss.supports], truss.load_cases[0][~truss.supports]
    length, force = truss.lengths.max(), np.abs(load).max()
    plastic = linprog(
        np.tile(truss.lengths / length, 2), A_eq=np.hstack([rows, -rows]), b_eq=load / force
    )
    return float((plastic.fun * length * force) ** 2 / (truss.young[0] * compliance))


def random_problem(seed: int) -> tuple[fdipa.Problem, float]:
    """Return a problem, and its volume limit over the least volume: below 1 it is infeasible."""
    rng = np.random.default_rng(seed)
    spatial = rng.random() < 0.3
    counts = rng.integers([2, 2, 2], [5, 4, 4]) if spatial else rng.integers([3, 2], [9, 7])
    nodes = fdipa.grid(*counts)
    wall = nodes[:, 0] == 0
    nodes = nodes + rng.choice([0.0, 0.1, 0.25], p=[0.2, 0.3, 0.5]) * rng.uniform(
        -1, 1, nodes.shape
    )
    bars = fdipa.connect(nodes, max_length=rng.uniform(2.2, 2.6 if spatial else 4.0))

    length, young, density, force, volume = 10 ** rng.uniform([-1, 0, -9, -2, -3], [3, 11, 4, 6, 6])
    free = np.flatnonzero(~wall)
    loaded = rng.choice(free, rng.integers(1, 3), replace=False)
    heavy = rng.choice(free, rng.choice([0, 0, 1, 2]), replace=False)
    truss = fdipa.Truss(
        nodes * length,
        bars,
        supports=wall,
        young=young,
        density=density,
        load_cases={node: force * rng.normal(size=len(counts)) for node in loaded},
        masses={node: density * volume * 10 ** rng.uniform(-2, 1) for node in heavy},
        mass_matrix="lumped" if rng.random() < 0.3 else "consistent",
        name=f"random-{seed}",
    )
    slack = 1 + 10 ** rng.uniform(-2, 1.3) if rng.random() < 0.95 else rng.uniform(0.3, 0.99)
    compliance = slack * least_volume(truss, 1.0) / volume
    return fdipa.Problem(truss, volume=volume, compliance=compliance), float(slack)
