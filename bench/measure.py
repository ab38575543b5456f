"""Measuring one solve in a process of its own, so that its peak memory and its time limit are its own."""

import resource
import sys
import time
from collections.abc import Callable
from multiprocessing import get_context
from multiprocessing.connection import Connection
from typing import Any

import fdipa
from bench.output import Row, rounded
from bench.problems.trusses import problem_named


def peak_megabytes() -> int:
    """Linux's `ru_maxrss` starts from the parent's size, so ask /proc where there is one."""
    if sys.platform == "linux":
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) // 1000
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 10**6


def warm_up() -> None:
    """Load or compile the kernels, dense and sparse, so that no timing includes that."""
    fdipa.solve(fdipa.example("grid-26"), member_adding=True)
    fdipa.solve(problem_named("grid:28x5"), max_iter=3, newton="gsdp3")
    fdipa.solve(fdipa.example("grid-534"), newton="gsdp3-sparse")
    for name in "michell:9x5", "roof:5", "patches:6x8":
        fdipa.solve(problem_named(name))
    for name in "moving:32", "moving-elastic:32":
        fdipa.solve(problem_named(name), max_iter=3)
    fdipa.solve(fdipa.example("boom-3d"), newton="gsdp3-sparse")


def _child(pipe: Connection, job: Callable[..., Row], arguments: tuple[Any, ...]) -> None:
    warm_up()
    pipe.send(None)
    try:
        row = job(*arguments)
    except MemoryError as error:
        row = {"status": "too large", "detail": {"message": str(error)}}
    pipe.send({**row, "peak MB": peak_megabytes()})


def isolated(budget: float, job: Callable[..., Row], *arguments: Any) -> Row:
    """Return the job's row, or one that says it ran over its budget."""
    context = get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_child, args=(theirs, job, arguments))
    process.start()
    theirs.close()
    try:
        ours.recv()
        return ours.recv() if ours.poll(budget) else {"status": "over budget"}
    except EOFError:
        return {"status": "failed"}
    finally:
        process.kill()
        process.join()


def solve_row(name: str, options: dict[str, Any], repeats: int = 1) -> Row:
    """Solve a named problem, and report the run of median time."""
    problem, runs = problem_named(name), []
    for _ in range(repeats):
        began = time.perf_counter()
        result = fdipa.solve(problem, **options)
        runs.append((time.perf_counter() - began, result))
    seconds, result = sorted(runs, key=lambda run: run[0])[repeats // 2]
    return {
        "status": result.status,
        "candidates": result.candidates,
        "λ": rounded(result.objective, 7),
        "gap": rounded(result.gap, 1),
        "to feasible": sum(progress.stage == "start" for progress in result.history),
        "iterations": result.iterations,
        "rounds": result.history[-1].round if result.history else 0,
        "newton": result.solver["newton"],
        "order": result.solver["order"],
        "seconds": rounded(seconds),
        "phases": dict(result.timings),
    }
