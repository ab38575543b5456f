"""From a problem to a result: check, scale, solve, and put the design back in the user's units."""

from dataclasses import replace

import numpy as np

from fdipa._core.clock import Clock
from fdipa._core.driver import Halt, Limits
from fdipa._core.systems.iterative import Iterative
from fdipa._core.versions import SPARSE, Version
from fdipa._goal.design import Design
from fdipa._goal.endings import InfeasibleError
from fdipa._goal.goal import Goal
from fdipa._goal.outcome import Limit, Outcome
from fdipa._goal.posedness import require_well_posed
from fdipa._goal.run import Options, Run
from fdipa._goal.scaling import dimensionless, units_of
from fdipa._goal.space import Space
from fdipa._goal.store import Store
from fdipa._goal.units import Units
from fdipa._layout.layout import Layout
from fdipa._plan.resuming import Held
from fdipa._sizing.sizing import Sizing, suits_sizing
from fem.checks import InputError
from fem.model import Truss, with_bars
from kernels.errors import NumericalError
from kernels.linalg.cholesky import sparse_backend
from kernels.threads import limit_threads

LOCAL = "a local optimum; these limits admit no proof that it is global"
#: A limit is active if the design uses this much of it.
ACTIVE = 0.999


def _limits(design: Design, shadow_prices: dict[str, float], run: Run) -> tuple[Limit, ...]:
    gains = {name: 0.01 * abs(run.unit) * price for name, price in shadow_prices.items()}
    return tuple(
        Limit(name, used, used >= ACTIVE, gains.get(name, 0.0) if used >= ACTIVE else 0.0)
        for name, used in design.used.items()
    )


def _truss(goal: Goal, space: Space, units: Units, design: Design) -> Truss:
    areas = (design.x / space.lengths)[space.owner] * units.volume / units.length
    kept = np.flatnonzero(areas > 0)
    return with_bars(goal.truss, kept, areas=np.clip(areas[kept], goal.min_area, goal.max_area))


def _infeasible(goal: Goal, error: InfeasibleError, run: Run) -> tuple[str, float | None]:
    """Say which limits conflict; if the volume is one of them, find how much would do."""
    limits = error.limits
    names = limits[0] if len(limits) == 1 else f"{', '.join(limits[:-1])} and {limits[-1]}"
    message = f"no design keeps the limit{'s' * (len(limits) > 1)} on {names}"
    if not error.proved:
        message += ", as far as a local search can tell"
    if "volume" not in limits:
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
    clock = Clock()
    require_well_posed(goal)
    units = units_of(goal)
    run = Run(options, units.objective(goal.objective), clock)
    design, least_volume = None, None
    with limit_threads(options.threads):
        with clock.phase("setup"):
            space = Space(dimensionless(goal, units))
            method = (Sizing if suits_sizing(space, options.version) else Layout)(
                space, run, checkpoint
            )
            held = checkpoint and Held(space, checkpoint)
        try:
            design = method.solve()
            status, message = "optimal", "proved globally optimal" if method.proves else LOCAL
        except InfeasibleError as error:
            status, (message, least_volume) = "infeasible", _infeasible(goal, error, run)
        except Halt as halt:
            status, message, design = halt.status, halt.message, method.best_so_far()
        except NumericalError as error:
            status, message, design = "stalled", str(error), method.best_so_far()
        except KeyboardInterrupt:
            status, message, design = "interrupted", "interrupted", method.best_so_far()
        if held and status != "infeasible":
            design = held.choose(design, status == "optimal", run.bound, options.tol)
    order, backend = run.largest
    # Rounding can put the bound a hair on the wrong side of a design that attains it.
    bound = min(run.bound, design.value) if design else run.bound
    return Outcome(
        status=status,
        message=message,
        goal=str(goal.objective),
        objective=design.value * run.unit if design else None,
        bound=bound * run.unit if np.isfinite(bound) and status != "infeasible" else None,
        design=_truss(goal, space, units, design) if design else None,
        least_volume=least_volume,
        limits=_limits(design, method.shadow_prices, run) if design else (),
        candidates=len(goal.truss.bars),
        history=tuple(run.history),
        timings=clock.totals(),
        solver={
            "newton": _newton(run),
            "step": options.version.step,
            "order": order,
            "newton_factorization": backend,
            "sparse_factorization": sparse_backend(),
        },
    )
