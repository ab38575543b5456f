"""The problem file, format 1: the model's keys plus `objective` and `limits`."""

from typing import Any

import numpy as np

from fdipa._truss.problem import Problem
from fem import checks
from fem.files.document import FORMAT, OPTIONAL_KEYS, REQUIRED_KEYS, truss_document, truss_from
from fem.model import collapsed

_SAME_NAME = ("volume", "compliance", "stress", "displacement", "euler", "buckling")


def problem_from(document: Any) -> Problem:
    checks.keyed(
        document, "top level", ["format", *REQUIRED_KEYS], ["objective", "limits", *OPTIONAL_KEYS]
    )
    truss = truss_from(document)
    limits = checks.keyed(
        document.get("limits", {}), "limits", [], [*_SAME_NAME, "frequency", "area"]
    )
    area = checks.keyed(limits.get("area", {}), "limits.area", [], ["min", "max"])
    frequencies: dict[int, float] = {}
    for where, row in checks.listed(limits.get("frequency", []), "limits.frequency"):
        checks.keyed(row, where, ["mode", "min_hz"])
        mode = checks.integer(row["mode"], f"{where}.mode", 1)
        hertz = float(checks.positive(row["min_hz"], f"{where}.min_hz"))
        frequencies[mode] = max(hertz, frequencies.get(mode, 0.0))
    return Problem(
        truss,
        document.get("objective"),
        min_frequency=frequencies,
        min_area=area.get("min", 0.0),
        max_area=area.get("max"),
        **{key: limits[key] for key in _SAME_NAME if key in limits},
    )


def _displacement_rows(table: Any) -> list[dict[str, Any]]:
    nodes: dict[tuple[str, float], list[int]] = {}
    for node, row in enumerate(table):
        for limit in np.unique(row[np.isfinite(row)]):
            nodes.setdefault((checks.letters(row == limit), limit), []).append(node)
    return [{"nodes": at, "along": along, "max": limit} for (along, limit), at in nodes.items()]


def problem_document(problem: Problem) -> dict[str, Any]:
    """The inverse of `problem_from`."""
    area = {"min": problem.min_area, "max": problem.max_area}
    limits = {
        **{key: getattr(problem, key) for key in _SAME_NAME},
        "stress": {side: collapsed(limit) for side, limit in problem.stress.items()},
        "displacement": problem.displacement is not None
        and _displacement_rows(problem.displacement),
        "frequency": [{"mode": k, "min_hz": hertz} for k, hertz in problem.min_frequency.items()],
        "area": {key: value for key, value in area.items() if value},
    }
    return {
        "format": FORMAT,
        **({"objective": problem.objective} if problem.objective else {}),
        **truss_document(problem.truss),
        "limits": {key: value for key, value in limits.items() if value},
    }
