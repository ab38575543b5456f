"""The words of the calculation record: what was given, what is assumed, and how a bar is checked."""

from typing import Any

import numpy as np

from fdipa._goal.goal import limits_of
from fdipa._goal.limits.member_buckling import CURVES
from fdipa._goal.outcome import Outcome


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_shown(entry)}" for key, entry in value.items())
    if isinstance(value, str | bool):
        return str(value)
    numbers = np.asarray(value, float)
    low, high = numbers.min(), numbers[np.isfinite(numbers)].max()
    return f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"


def inputs(result: Outcome) -> list[tuple[str, str]]:
    design = result.design
    assert design is not None
    rows = [
        ("objective", result.goal),
        ("Young's modulus E", _shown(design.young)),
        ("density", _shown(design.density)),
        (
            "self-weight",
            "left out"
            if design.gravity is None
            else f"in every load case, with g = {design.gravity.tolist()}",
        ),
        ("load cases", str(len(design.load_cases))),
        ("mass matrix", design.mass_matrix),
    ]
    for kind, value in limits_of(result._goal) if result._goal else ():
        text = f"a list of {len(value.areas)}" if kind.keyword == "sections" else _shown(value)
        rows.append(
            (kind.keyword.replace("_", " ") + " (mode: Hz)" * (kind.key == "frequency"), text)
        )
    return rows


def assumptions(result: Outcome) -> list[str]:
    limited = " ".join(limit.name for limit in result.limits)
    plastic = result._goal is not None and result._goal.analysis == "plastic"
    open_checks = {
        "stress": "stress" not in limited,
        "the buckling of single bars": "Euler" not in limited and "member buckling" not in limited,
        "global buckling": "buckling in load case" not in limited,
        "displacement": "displacement" not in limited,
        "vibration": "frequency" not in limited and result.goal != "max_frequency",
    }
    return [
        "Bars are straight, pinned and loaded at their ends. Displacements are small. Tension is positive.",
        "Forces are plastic: in equilibrium, and within the limits."
        if plastic
        else "Forces are linear elastic.",
        "Units are those of the input. Load cases, and nodes and bars without ids, count from 0.",
        "No partial or safety factor is applied: the loads and limits must include them.",
        *(
            ["The truss is plane, and is taken to be held across its plane."]
            if result.design and result.design.dim == 2
            else []
        ),
        "Never checked: joints, local buckling of walls, bending under self-weight, "
        "imperfections of the whole, fatigue and fire.",
        *(
            [f"Not limited in this design: {', '.join(names)}."]
            if (names := [n for n, is_open in open_checks.items() if is_open])
            else []
        ),
    ]


def member_rules(result: Outcome) -> list[str]:
    """Return the formulas behind the table of bars."""
    goal = result._goal
    if goal is None:
        return []
    rules = [
        f"Stress in {side}: utilization = |N| / (A f), with f = {_shown(limit)}."
        for side, limit in goal.stress.items()
    ]
    critical = f"Ncr = π² E I / L², with E = {_shown(goal.truss.young)}"
    if goal.euler:
        rules.append(f"Euler buckling: utilization = −N min / Ncr, where {critical}.")
    if rule := goal.member_buckling:
        curve = "AISC 360, E3: χ = 0.658^(λ̄²) if λ̄ ≤ 1.5, and else 0.877 / λ̄²."
        if rule["code"] == "EC3":
            curve = (
                f"EN 1993-1-1, 6.3.1.2, curve {rule['curve']}: Φ = (1 + α (λ̄ − 0.2) + λ̄²) / 2 with "
                f"α = {CURVES[rule['curve']]}, and χ = 1 / (Φ + √(Φ² − λ̄²)), at most 1."
            )
        rules.append(
            f"Member buckling: {critical}; "
            f"λ̄ = √(A fy / Ncr), with fy = {_shown(goal.stress['compression'])}. "
            f"By {curve} Then Nb = χ A fy, and utilization = −N min / Nb."
        )
    return rules
