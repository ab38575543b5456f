"""The one way in which kernels are compiled.

Numba's cache notices edits to a kernel's own file only, so a kernel never calls into another file.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numba
from numba.core import event

# Reassociation lets sums vectorize. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, and cache on disk if Numba finds a writable place."""
    try:
        return numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS, **options)(function)


def bare(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same for one that allocates nothing. It counts no references, and so compiles faster."""
    return kernel(function, _nrt=False)


def leaf(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `bare` helper of other kernels."""
    return kernel(function, _nrt=False, forceinline=True)


class _Notice(event.Listener):
    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell

    def on_start(self, compiling: event.Event) -> None:
        self._tell(compiling.data["dispatcher"].py_func.__module__)

    def on_end(self, compiled: event.Event) -> None:
        pass


def while_compiling(tell: Callable[[str], None]) -> AbstractContextManager[Any]:
    """Within this context, tell the module of each function that is not found in the cache."""
    return event.install_listener("numba:compile", _Notice(tell))
