"""Refusing goals that have no answer, or none that the solver could vouch for."""

from fdipa._goal.goal import OBJECTIVES, Goal, by_cost, limits_of, nonconvex_limits
from fdipa._goal.limits.displacement import DISPLACEMENT
from fdipa._goal.limits.euler import EULER
from fem.checks import InputError, listing
from fem.rigidity import require_reached
from fem.structure import Structure, loaded_nodes

#: Without a least area, a layout is found first and then sized for these limits.
SIZED_AFTER_LAYOUT = ("stress", DISPLACEMENT, EULER)


def _reasons(goal: Goal) -> dict[str, object]:
    """Map each complaint to whether it applies."""
    truss, objective = goal.truss, goal.objective
    free = ~truss.supports
    weighs = truss.gravity is not None and truss.gravity.any() and truss.density.any()
    loaded, heavy = loaded_nodes(truss).any(), truss.masses[free].any()
    vibrates = objective == "max_frequency" or goal.min_frequency
    static = any(kind.needs_load for kind, _ in limits_of(goal))
    nonconvex, plastic = nonconvex_limits(goal), goal.analysis == "plastic"
    jumping = [name for name in nonconvex if name not in SIZED_AFTER_LAYOUT]
    return {
        f"objective: the model has no goal; choose one of {listing(OBJECTIVES)}": objective is None,
        "supports: every bar joins two supports, so nothing can move": not free[truss.bars].any(),
        f"limits: {objective} improves without end as material is added; set a limit on the volume": (
            not by_cost(goal) and goal.volume is None and goal.max_area is None
        ),
        "load_cases: the goal concerns loads, but no load acts on a node that can move": (
            (objective == "min_compliance" or static) and not (loaded or weighs)
        ),
        f"limits: a limit on {' and '.join(jumping)} jumps when a bar vanishes, so it needs bars "
        "that cannot; set a least area above zero (limits.area.min, or --min-area)": (
            jumping and not goal.min_area
        ),
        "analysis: plastic concerns the limit on stress, and there is none": plastic
        and not goal.stress,
        f"analysis: a limit on {' and '.join(nonconvex)} needs elastic analysis": plastic
        and nonconvex,
        "limits.stress: a layout needs a limit both in tension and in compression": (
            len(goal.stress) == 1 and (plastic or not goal.min_area)
        ),
        f"limits: nothing keeps the material of {objective} from vanishing; set a least area, a limit "
        "on stress or compliance under a load, or a limit on frequency with a non-structural mass": (
            by_cost(goal)
            and not goal.min_area
            and not (static and loaded)
            and not (goal.min_frequency and heavy)
        ),
        "load_cases: under its own weight alone the stiffest truss is none at all; add a load, or "
        "set a least area": objective == "min_compliance" and not loaded and not goal.min_area,
        "material.density: frequencies need mass, but there is no density and no mass that can move": (
            vibrates and not heavy and not truss.density.any()
        ),
        "material.density: min_mass needs a positive density in every bar": (
            objective == "min_mass" and not truss.density.all()
        ),
    }


def require_well_posed(goal: Goal) -> None:
    """Raise `InputError` with the reason, and what to change."""
    require_reached(goal.truss)
    for complaint, applies in _reasons(goal).items():
        if applies:
            raise InputError(complaint)
    highest = max(goal.min_frequency, default=1)
    if highest > 1 and highest > (count := Structure(goal.truss).mode_count()):
        raise InputError(
            f"limits.frequency: there is no mode {highest:,}, as the truss has {count:,} modes; "
            "on the command line the order is MODE:HZ"
        )
