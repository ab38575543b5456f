"""From a problem to a result: check, scale, solve, and put the design back in the user's units."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from fdipa._core.clock import Clock
from fdipa._core.driver import Halt, Limits
from fdipa._core.systems.iterative import Iterative
from fdipa._core.versions import SPARSE, Version
from fdipa._goal.bound import relative_gap
from fdipa._goal.design import Design
from fdipa._goal.endings import InfeasibleError
from fdipa._goal.goal import (
    Goal,
    has_extras,
    nonconvex_limits,
    on_bars,
    on_new_bars,
    with_covered_sections,
    with_implied_limits,
    without_idle_combinations,
)
from fdipa._goal.outcome import Limit, Outcome
from fdipa._goal.posedness import require_well_posed
from fdipa._goal.rules.geometry import on_usable_bars
from fdipa._goal.run import Options, Run
from fdipa._goal.scaling import dimensionless, units_of
from fdipa._goal.space import Space, with_plain_bounds
from fdipa._goal.store import Store
from fdipa._goal.units import Units
from fdipa._layout.scenarios import layout_for
from fdipa._plan.generating import Generated, generating_options
from fdipa._plan.given import Given, suits_sizing
from fdipa._plan.resuming import SavedDesigns
from fdipa._plan.simplified import Simplified
from fdipa._plan.vanishing import Vanishing
from fem.checks import InputError
from fem.domains.generated import is_generated
from fem.frame import Frame
from fem.model import Truss, bar_rule, with_bars
from fem.rigidity import require_reached
from kernels.errors import NumericalError
from kernels.linalg.cholesky import sparse_backend
from kernels.threads import limit_threads

LOCAL = "a local optimum; these limits admit no proof that it is global"
#: A limit is active if the design uses this much of it.
ACTIVE = 0.999
#: Rounding can put the bound this far on the wrong side of a design that attains it.
BOUND_ROUNDING = 1e-7
REFUTED = (
    "it keeps every limit, but nothing is proved: the design is better than the computed bound"
)


class Method(Protocol):
    """One solve. Where it raises, `best_so_far` has what can be saved of it."""

    run: Run
    proves: bool

    @property
    def shadow_prices(self) -> dict[str, float]: ...

    def solve(self) -> Design: ...

    def best_so_far(self) -> Design | None: ...


def _limits(design: Design, shadow_prices: dict[str, float], run: Run) -> tuple[Limit, ...]:
    gains = {name: 0.01 * abs(run.unit) * price for name, price in shadow_prices.items()}
    return tuple(
        Limit(name, used, used >= ACTIVE, gains.get(name, 0.0) if used >= ACTIVE else 0.0)
        for name, used in design.used.items()
    )


def _built(goal: Goal, space: Space, units: Units, design: Design) -> Goal:
    """Return the goal on the design's own truss, in the user's units."""
    if design.truss is None:
        areas = (design.x / space.lengths)[space.owner]
        built = on_bars(goal, kept := np.flatnonzero(areas > 0))
        nodes, areas = goal.truss.nodes, areas[kept]
    else:
        nodes = design.truss.nodes
        areas = np.asarray(design.truss.areas)
        old = len(goal.truss.nodes)
        unmoved, nodes = nodes[:old] == space.truss.nodes, nodes * units.length + units.origin
        nodes[:old][unmoved] = goal.truss.nodes[unmoved]
        built = goal
        if goal.simplify:
            built = on_new_bars(goal, nodes, design.truss.bars, design.truss.groups)
    areas = np.clip(areas * units.area, built.min_area, built.max_area)
    areas = areas if design.rows is None else goal.sections.areas[design.rows]
    truss = built.truss.replace(nodes=nodes, bars=built.truss.bars, areas=areas)
    if isinstance(truss, Frame):
        rows = (
            [goal.sections.rows[k] for k in design.rows]
            if design.rows is not None and goal.sections.names
            else []
        )
        table = list({row["name"]: row for row in rows}.values())
        names = [row["name"] for row in rows]
        truss = truss.replace(areas=areas, sections=names or None, section_table=table or None)
    return built.replace(truss=truss, shape=None)


def _layout(goal: Goal, units: Units, ideal: Design) -> Truss:
    """Return the ideal layout of a simplified design. Its bars are in no groups."""
    bars = np.flatnonzero(ideal.x)
    areas = ideal.x[bars] * units.volume / goal.truss.lengths[bars]
    return with_bars(goal.truss, bars, areas=areas, groups=None)


def _method(space: Space, run: Run, checkpoint: Store | None, units: Units) -> Method:
    goal = space.goal
    if goal.simplify:
        return Simplified(space, run, checkpoint, units)
    if has_extras(goal):
        if checkpoint:
            raise InputError(
                "checkpoint: frames, moving joints, sections, limits by bar and highest frequencies "
                "keep none"
            )
        return Given(space, run, None, units)
    space = with_plain_bounds(space)
    if suits_sizing(space.goal):
        return Given(space, run, checkpoint, units)
    return (Vanishing if nonconvex_limits(goal) else layout_for)(space, run, checkpoint)


def _success(method: Method, goal: Goal) -> tuple[str, str]:
    if method.proves:
        return "optimal", "proved globally optimal"
    if isinstance(method, Vanishing) and np.isfinite(method.run.bound):
        return "local_optimum", "it keeps every limit, and no design is better by more than the gap"
    if isinstance(method, Simplified):
        return "local_optimum", "the best simple truss that was found; it keeps every limit"
    is_plain_sizing = isinstance(method, Given) and not has_extras(goal)
    return "optimal" if is_plain_sizing else "local_optimum", LOCAL


def _infeasible(goal: Goal, error: InfeasibleError, run: Run) -> tuple[str, float | None]:
    """Say which limits conflict; if the volume is one of them, find how much would do."""
    if error.detail:
        return error.detail, None
    limits = list(dict.fromkeys(error.limits))
    names = limits[0] if len(limits) == 1 else f"{', '.join(limits[:-1])} and {limits[-1]}"
    message = f"no design keeps the limit{'s' * (len(limits) > 1)} on {names}"
    if not error.proved:
        message += ", as far as a local search can tell"
    if "volume" not in limits or goal.simplify:
        return message, None
    options = run.options
    left = options.limits.time_limit and max(options.limits.time_limit - run.clock.elapsed, 0.0)
    quiet = replace(options, callback=None, limits=Limits(time_limit=left), version=Version())
    lightest = goal.replace(objective="min_volume", volume=None)
    try:
        found = optimize(lightest, quiet)
    except InputError:  # the other limits alone do not bound the volume from below
        return message, None
    if found.status == "infeasible":
        return found.message, None
    if not found.success or found.objective is None:
        return message, None
    return f"{message}; a volume of {found.objective:.7g} would do", found.objective


def _newton(run: Run) -> str:
    """Name the version that ran last."""
    if run.sparse:
        return SPARSE
    if run.options.version.newton not in (None, SPARSE):
        return str(run.options.version.newton)
    return "gsdp3-cg" if run.largest[1] == Iterative.backend else "gsdp3"


def optimize(goal: Goal, options: Options, checkpoint: Store | None = None) -> Outcome:
    clock = Clock(options.limits.check_time)
    require_well_posed(goal)
    candidates, stated, generated = len(goal.truss.bars), goal, None
    if is_generated(bar_rule(goal.truss)):
        options = generating_options(goal, options, checkpoint is not None)
        with limit_threads(options.threads), clock.phase("generating"):
            generated = Generated(goal)
        goal, candidates = generated.goal, generated.count
    goal = on_usable_bars(with_covered_sections(with_implied_limits(goal)))
    require_reached(goal.truss)
    units = units_of(goal)
    run = Run(options, units.objective(goal.objective), clock)
    design, least_volume = None, None
    with limit_threads(options.threads):
        with clock.phase("setup"):
            scaled = dimensionless(without_idle_combinations(goal), units)
            space = Space(generated.pooled(scaled) if generated else scaled)
            method = _method(space, run, checkpoint, units)
            saved = None
            if checkpoint and not goal.simplify:
                saved = SavedDesigns(with_plain_bounds(space), checkpoint)
        try:
            design = method.solve()
            status, message = _success(method, goal)
        except InfeasibleError as error:
            status, (message, least_volume) = (
                "infeasible",
                _infeasible(stated if generated else goal, error, run),
            )
        except Halt as halt:
            status, message, design = halt.status, halt.message, method.best_so_far()
        except NumericalError as error:
            status, message, design = "stalled", str(error), method.best_so_far()
        except KeyboardInterrupt:
            status, message, design = "interrupted", "interrupted", method.best_so_far()
        if saved and status != "infeasible":
            succeeded = status in ("optimal", "local_optimum")
            design = saved.choose(design, succeeded, run.bound, options.tol)
    goal = generated.as_filled() if generated else goal
    order, backend = run.largest
    bound = run.bound
    if design and relative_gap(design.value, bound) < -BOUND_ROUNDING:
        bound = -np.inf
        if status in ("optimal", "local_optimum"):
            status, message = "local_optimum", REFUTED
    elif design:
        bound = min(bound, design.value)
    built = _built(goal, space, units, design) if design else None
    ideal, pattern = getattr(method, "ideal", None), getattr(method, "pattern", None)
    forces, stages = None, dict(getattr(method, "stages", {}))
    if design and design.forces is not None:
        forces = design.forces[:, space.volumes(design.x) > 0] * units.force
    if design and goal.sections:
        stages["sections"] = design.value
    return Outcome(
        status=status,
        message=message,
        goal=str(goal.objective),
        objective=design.value * run.unit if design else None,
        bound=bound * run.unit if np.isfinite(bound) and status != "infeasible" else None,
        design=built.truss if built else None,
        least_volume=least_volume,
        limits=_limits(design, method.shadow_prices, run) if design else (),
        candidates=candidates,
        history=tuple(run.history),
        timings=clock.totals(),
        solver={
            "newton": _newton(run),
            "step": options.version.step,
            "order": order,
            "newton_factorization": backend,
            "sparse_factorization": sparse_backend(),
        },
        stages={name: value * run.unit for name, value in stages.items()}
        if len(stages) > 1 or ideal
        else {},
        layout=ideal and _layout(goal, units, ideal),
        pattern=pattern and _built(goal, space, units, pattern[0]).truss.replace(name=pattern[1]),
        pattern_objective=pattern and pattern[0].value * run.unit,
        _goal=built,
        _rows=design.rows if design else None,
        _plastic_forces=forces,
    )
