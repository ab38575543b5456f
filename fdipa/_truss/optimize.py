"""From a problem to a result: check, scale, solve, and put the design back in the user's units."""

from dataclasses import replace

import numpy as np

from fdipa._core.clock import Clock
from fdipa._core.driver import Halt, Limits
from fdipa._core.iterative import Iterative
from fdipa._core.versions import Version
from fdipa._truss.checkpoint import Checkpoint
from fdipa._truss.design import Design
from fdipa._truss.feasibility import InfeasibleError
from fdipa._truss.posedness import require_well_posed
from fdipa._truss.problem import Problem
from fdipa._truss.result import Limit, Result
from fdipa._truss.resuming import Held
from fdipa._truss.run import Options, Run
from fdipa._truss.scaling import Units
from fdipa._truss.sizing import Sizing, suits_sizing
from fdipa._truss.space import Space
from fdipa._truss.topology import Topology
from fem.checks import InputError
from fem.model import Truss, with_bars
from kernels.cholesky import sparse_backend
from kernels.errors import NumericalError
from kernels.threads import limit_threads

LOCAL = "a local optimum; these limits admit no proof that it is global"
#: A limit is active if the design uses this much of it.
ACTIVE = 0.999


def _limits(design: Design, worths: dict[str, float], run: Run) -> tuple[Limit, ...]:
    gains = {name: 0.01 * abs(run.unit) * worth for name, worth in worths.items()}
    return tuple(
        Limit(name, used, used >= ACTIVE, gains.get(name, 0.0) if used >= ACTIVE else 0.0)
        for name, used in design.used.items()
    )


def _truss(problem: Problem, space: Space, units: Units, design: Design) -> Truss:
    areas = (design.x / space.lengths)[space.owner] * units.volume / units.length
    kept = np.flatnonzero(areas > 0)
    return with_bars(
        problem.truss, kept, areas=np.clip(areas[kept], problem.min_area, problem.max_area)
    )


def _infeasible(problem: Problem, error: InfeasibleError, run: Run) -> tuple[str, float | None]:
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
    lightest = problem.replace(objective="min_volume", volume=None)
    try:
        found = optimize(lightest, quiet)
    except InputError:  # the other limits alone do not bound the volume from below
        return message, None
    if found.status == "infeasible":
        return found.message, None
    if not found.success or found.objective is None:
        return message, None
    return f"{message}; a volume of {found.objective:.7g} would do", found.objective


def optimize(problem: Problem, options: Options, checkpoint: Checkpoint | None = None) -> Result:
    clock = Clock()
    require_well_posed(problem)
    units = Units.of(problem)
    run = Run(options, units.objective(problem.objective), clock)
    design, least_volume = None, None
    with limit_threads(options.threads):
        with clock.phase("setup"):
            space = Space(units.scaled(problem))
            method = (Sizing if suits_sizing(space) else Topology)(space, run, checkpoint)
            held = checkpoint and Held(space, checkpoint)
        try:
            design = method.solve()
            status, message = "optimal", "proved globally optimal" if method.proves else LOCAL
        except InfeasibleError as error:
            status, (message, least_volume) = "infeasible", _infeasible(problem, error, run)
        except Halt as halt:
            status, message, design = halt.status, halt.message, method.salvage()
        except NumericalError as error:
            status, message, design = "stalled", str(error), method.salvage()
        except KeyboardInterrupt:
            status, message, design = "interrupted", "interrupted", method.salvage()
        if held and status != "infeasible":
            design = held.choose(design, status == "optimal", run.bound, options.tol)
    order, backend = run.largest
    # Rounding can put the bound a hair on the wrong side of a design that attains it.
    bound = min(run.bound, design.value) if design else run.bound
    return Result(
        status=status,
        message=message,
        goal=str(problem.objective),
        objective=design.value * run.unit if design else None,
        bound=bound * run.unit if np.isfinite(bound) and status != "infeasible" else None,
        design=_truss(problem, space, units, design) if design else None,
        least_volume=least_volume,
        limits=_limits(design, method.worths, run) if design else (),
        candidates=len(problem.truss.bars),
        history=tuple(run.history),
        timings=clock.totals(),
        solver={
            "newton": options.version.newton
            or ("gsdp3-cg" if backend == Iterative.backend else "gsdp3"),
            "step": options.version.step,
            "order": order,
            "newton_factorization": backend,
            "sparse_factorization": sparse_backend(),
        },
    )
