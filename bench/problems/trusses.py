"""The benchmarks' problems by name: a built-in one, a file, or a family and its size.

The families are `grid:21x9`, `boom:8x4x4`, `plate:61x21`, `michell:41x21`, `roof:16` and `roof-all:16`;
and with so many load cases, `moving:8`, `moving-elastic:8` and `patches:16x8`.
The candidates of `grid:21x9+generated` and the like are never all held.
`michell-plastic` is checked by plastic analysis.
"""

from pathlib import Path

import numpy as np

import fdipa
from bench.problems.roofs import patched_roof, roof

#: The thesis's own figures for GSDP(1), (2) and (3): λ, iterations and seconds (tables 5.5, 5.10, 5.13).
THESIS: dict[str, dict[str, tuple[float, int, float]]] = {
    "grid-26": {
        "gsdp1": (0.0502363, 13, 0.45),
        "gsdp2": (0.0502547, 13, 0.145),
        "gsdp3": (0.0502547, 13, 0.133),
    },
    "grid-534": {"gsdp2": (0.883149, 135, 2923), "gsdp3": (0.883285, 135, 2919)},
    "grid-1581": {"gsdp2": (0.674378, 274, 66305), "gsdp3": (0.674378, 274, 66301)},
}


def _plate(counts: list[int]) -> fdipa.Problem:
    """A steel cantilever with a mass at its tip, whose nodes are joined to their neighbours alone."""
    nodes = fdipa.grid(*counts, spacing=10 / (counts[1] - 1))
    truss = fdipa.Truss(
        nodes,
        {"connect": "all", "max_length": 15 / (counts[1] - 1)},
        supports=nodes[:, 0] == 0,
        young=2.1e11,
        density=7850,
        masses={counts[0] * (counts[1] // 2 + 1) - 1: 500},
    )
    return fdipa.Problem(truss, volume=0.05)


def _bridge(cases: int, is_elastic: bool) -> fdipa.Problem:
    """A simply supported grid of 33 × 7 nodes, under a dead load and so many positions of a live one."""
    nodes, deck = fdipa.grid(33, 7), np.arange(33)
    dead = fdipa.line_load(nodes, deck, (0, -1 / 32))
    hats = np.maximum(1 - np.abs(np.linspace(1, 31, cases + 2)[1:-1, None] - deck), 0)
    loads = [dead + np.outer(np.pad(hat, (0, len(nodes) - 33)), (0, -1)) for hat in hats]
    truss = fdipa.Truss(
        nodes, "all", supports={0: "xy", 32: "y"}, young=1, density=1, load_cases=loads
    )
    if is_elastic:
        return fdipa.Problem(truss, "min_compliance", volume=100)
    return fdipa.Problem(truss, "min_volume", stress=1, analysis="plastic")


def problem_named(name: str) -> fdipa.Problem:
    if ":" not in name:
        return fdipa.load(name) if Path(name).suffix else fdipa.example(name)
    name, is_generated, _ = name.partition("+generated")
    counts = [int(count) for count in name.partition(":")[2].split("x")]
    if name.startswith("plate"):
        return _plate(counts)
    if name.startswith("patches"):
        return patched_roof(*counts)
    if name.startswith("moving"):
        return _bridge(counts[0], name.startswith("moving-elastic"))
    if name.startswith("roof"):
        return roof(counts[0], name.startswith("roof-all"))
    nodes, length = fdipa.grid(*counts), counts[0] - 1.0
    tip = int(np.argmin(np.linalg.norm(nodes - [length, *(np.array(counts[1:]) // 2)], axis=1)))
    truss = fdipa.Truss(
        nodes,
        {"connect": "all", "generated": bool(is_generated)},
        supports=nodes[:, 0] == 0,
        young=100,
        density=1,
        load_cases={tip: -np.eye(len(counts))[0]},
        masses={tip: length / 20} if len(counts) == 3 else None,
    )
    if name.startswith("michell"):
        analysis = "plastic" if name.startswith("michell-plastic") else "elastic"
        loaded = truss.replace(load_cases={tip: (0, -1)})
        return fdipa.Problem(loaded, "min_volume", stress=1, analysis=analysis)
    # A straight strut has a compliance of length / 100, so a long grid needs a higher limit.
    return fdipa.Problem(truss, volume=length, compliance=max(1.0, length / 70))
