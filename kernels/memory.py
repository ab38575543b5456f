"""Refusing work that would not fit in memory, before allocating it."""

from pathlib import Path


class TooLargeError(MemoryError):
    """The work needs more memory than the machine has free."""


def available_bytes() -> float:
    """Return the free memory, within the container's limit if there is one."""
    import psutil

    free = float(psutil.virtual_memory().available)
    try:
        return min(free, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return free


def require_memory(needed: float, what: str, advice: str) -> None:
    """Raise `TooLargeError` unless `needed` bytes are free."""
    if needed > 2e7 and needed > (free := available_bytes()):
        raise TooLargeError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB are free; {advice}"
        )
