"""Running independent jobs on any executor, so that one failure loses no other."""

from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, TypeVar

from fem import checks
from fem.checks import InputError

T = TypeVar("T")
NOT_RUN = "interrupted before it finished"


def _outcome(get: Callable[[], T]) -> T | BaseException:
    try:
        return get()
    except (Exception, CancelledError) as error:
        return error


def _on_executor(jobs: Sequence[Callable[[], T]], executor: Any) -> list[T | BaseException]:
    futures = [_outcome(lambda job=job: executor.submit(job)) for job in jobs]  # type: ignore[misc]
    try:
        return [f if isinstance(f, BaseException) else _outcome(f.result) for f in futures]
    except KeyboardInterrupt:
        pending: list[Future[T]] = [f for f in futures if not isinstance(f, BaseException)]
        unfinished = {f for f in pending if f.cancel() or not f.done()}
        return [
            f
            if isinstance(f, BaseException)
            else InterruptedError(NOT_RUN)
            if f in unfinished
            else _outcome(f.result)
            for f in futures
        ]


def _on_processes(jobs: Sequence[Callable[[], T]], workers: int) -> list[T | BaseException]:
    with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        outcomes = _on_executor(jobs, pool)
    # One dead worker breaks the whole pool: give each job that it took down a pool of its own.
    for k, outcome in enumerate(outcomes):
        if isinstance(outcome, BrokenExecutor) and len(jobs) > 1:
            outcomes[k] = _on_processes(jobs[k : k + 1], 1)[0]
    return outcomes


def run_all(jobs: Sequence[Callable[[], T]], executor: Any = None) -> list[T | BaseException]:
    """Return each job's value or its exception, in order. Ctrl-C keeps those that have finished.

    `executor` is a `concurrent.futures` executor, a Dask client, a number of processes, or None.
    """
    if isinstance(executor, int):
        return _on_processes(jobs, checks.integer(executor, "executor (the number of workers)", 1))
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if executor is not None:
        if not hasattr(executor, "submit"):
            raise InputError(
                f"executor: expected an Executor or a number, found {checks.show(executor)}"
            )
        return _on_executor(jobs, executor)
    outcomes: list[T | BaseException] = [InterruptedError(NOT_RUN)] * len(jobs)
    try:
        for k, job in enumerate(jobs):
            outcomes[k] = _outcome(job)
            if (
                getattr(outcomes[k], "status", None) == "interrupted"
            ):  # the job itself caught Ctrl-C
                break
    except KeyboardInterrupt:
        pass
    return outcomes
