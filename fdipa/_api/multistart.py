"""`multistart`: many local searches from seeded starts."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from fdipa._api.minimize import minimize
from fdipa._api.parallel import run_all
from fdipa._general.functions import Domain
from fem import checks
from fem.checks import InputError
from kernels.threads import limit_threads
from kernels.types import Array


def _search(
    threads: int | None, fun: Callable[..., Any], x0: Array, arguments: dict[str, Any]
) -> OptimizeResult:
    with limit_threads(threads):
        return minimize(fun, x0, **arguments)


def multistart(
    fun: Callable[..., Any],
    x0: Any,
    *,
    bounds: Any,
    starts: int = 16,
    seed: int = 0,
    executor: Any = None,
    **arguments: Any,
) -> OptimizeResult:
    """Run `minimize` from x0 and from a Latin hypercube of starts in finite bounds; return the best.

    The result also has `runs`, one result a start, and `errors`, the messages of starts that
    raised. `executor` is as for `sweep`; other keywords, such as `method`, go to `minimize`.
    The same seed gives the same result on any executor.
    """
    from scipy.stats import qmc

    domain = Domain.of(x0, bounds)
    if not np.isfinite([domain.lower, domain.upper]).all():
        raise InputError("bounds: multistart draws its starts from them, so all must be finite")
    cube = qmc.LatinHypercube(len(domain.free), seed=checks.integer(seed, "seed", 0))
    drawn = domain.lower + cube.random(checks.integer(starts, "starts", 1) - 1) * (
        domain.upper - domain.lower
    )
    threads, arguments = None if executor is None else 1, {**arguments, "bounds": bounds}
    jobs = [
        partial(_search, threads, fun, x, arguments)
        for x in [domain.whole, *map(domain.expand, drawn)]
    ]
    outcomes = run_all(jobs, executor)
    runs = [outcome for outcome in outcomes if isinstance(outcome, OptimizeResult)]
    errors = [outcome for outcome in outcomes if isinstance(outcome, BaseException)]
    if not runs:
        raise errors[0]
    best = min(runs, key=lambda run: (not run.success, 0.0 if run.success else run.maxcv, run.fun))
    return OptimizeResult(best, runs=runs, errors=[str(error) for error in errors])
