"""`solve` and `analyze`."""

from collections.abc import Callable
from contextlib import nullcontext

from fdipa._front.progress import ProgressLine
from fdipa._truss.optimize import optimize
from fdipa._truss.problem import Problem
from fdipa._truss.result import Result
from fdipa._truss.run import Options, Progress
from fem.analysis import Analysis, analyze_truss
from fem.checks import InputError, show
from fem.model import Truss


def solve(
    problem: Problem,
    *,
    tol: float = 1e-5,
    max_iter: int = 2000,
    time_limit: float | None = None,
    callback: Callable[[Progress], object] | None = None,
    verbose: bool = False,
    threads: int | None = None,
    newton: str = "gsdp3",
    step: str = "centred",
    member_adding: bool | None = None,
) -> Result:
    """Optimize a truss, and prove the optimum where the problem admits a proof.

    A limit, the callback or Ctrl-C may stop it short. The result then holds the best feasible
    design so far, and its status says why.

    Args:
        problem: What to solve.
        tol: The relative gap between the design and the bound that counts as optimal.
        max_iter: The most iterations, over all stages.
        time_limit: The most seconds, checked between iterations.
        callback: Called with a `Progress` after each iteration. Returning True stops the solve.
        verbose: Show progress on standard error.
        threads: How many cores to use; by default all that the process may.
        newton: The Newton system.
        step: The step rule.
        member_adding: Whether to keep only some bars in the model; by default, where it pays.

    Raises:
        InputError: The problem is ill-posed or a mechanism, or an option is wrong.
        MemoryError: The problem would not fit; raised before the memory is allocated.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem: expected a Problem, such as load() returns, found {show(problem)}")
    options = Options(tol, max_iter, time_limit, callback, newton, step, member_adding, threads)
    with ProgressLine(problem, options) if verbose else nullcontext(options) as shown:
        return optimize(problem, shown)


def analyze(model: Truss | Problem, *, modes: int = 10) -> Analysis:
    """Compute the displacements, stresses and lowest modes of a truss that has areas."""
    truss = model.truss if isinstance(model, Problem) else model
    if not isinstance(truss, Truss):
        raise InputError(f"model: expected a Truss or a Problem, found {show(model)}")
    return analyze_truss(truss, modes)
