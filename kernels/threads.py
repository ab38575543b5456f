"""Who may use the cores: the kernels' thread pool, and limits on the BLAS pools.

Kernels release the GIL and run on a plain pool instead of `prange`. Numba's own layers spin against
BLAS between calls, and either die after a fork (OpenMP) or abort when two threads call at once
(workqueue); callers may do both.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from threading import Lock
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the pools are listed)
from threadpoolctl import ThreadpoolController

#: Operations below which waking another thread costs more than it saves.
PARALLEL_WORK = 4e6

_allowed: ContextVar[int | None] = ContextVar("threads", default=None)
_lock = Lock()
_saved: list[list[tuple[Any, int]]] = []


if hasattr(os, "register_at_fork"):  # a child must not inherit the lock from another thread
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def thread_count() -> int:
    """Return how many threads the current solve may use."""
    allowed = _allowed.get()
    if allowed is not None:
        return allowed
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, int(asked)) if asked.isdigit() and int(asked) > 0 else cores


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process: a forked child inherits no running threads."""
    return ThreadPoolExecutor(thread_name_prefix=f"fdipa-{process}")


def in_parallel(kernel: Callable[..., None], work: float, *arguments: Any) -> None:
    """Run `kernel(part, parts, *arguments)` for every part. Parts must write disjoint entries."""
    parts = max(1, min(thread_count(), int(2 * work / PARALLEL_WORK)))
    others = [_pool(os.getpid()).submit(kernel, k, parts, *arguments) for k in range(1, parts)]
    try:
        kernel(0, parts, *arguments)
    finally:
        for other in others:
            other.result()


@cache
def _blas_pools() -> list[Any]:
    with suppress(ImportError):  # CHOLMOD brings a BLAS of its own, which must be listed too
        import_module("sksparse.cholmod")
    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def limit_threads(count: int | None = None) -> Iterator[None]:
    """Give `count` threads to the kernels and to SciPy's BLAS, and one to any other BLAS.

    Idle BLAS threads spin, so two pools that alternate slow each other several times over.
    """
    count = count or thread_count()
    pools = _blas_pools()
    hot = [pool for pool in pools if "scipy.libs" in pool.filepath] or pools
    with _lock:
        _saved.append([(pool, pool.num_threads) for pool in pools])
        for pool in pools:
            pool.set_num_threads(count if pool in hot else 1)
    token = _allowed.set(count)
    try:
        yield
    finally:
        _allowed.reset(token)
        # A stack, so that solves on several threads leave the limits as the first one found them.
        with _lock:
            for pool, before in _saved.pop():
                pool.set_num_threads(before)
