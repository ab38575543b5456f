"""Checkpoints, format 1: enough of a solve to take it up again after a kill.

A checkpoint only chooses where the iteration starts. No bound is read from it, so a damaged one can
cost time but cannot make a proof wrong.
"""

import hashlib
import time
import zipfile
from pathlib import Path

import numpy as np

from fdipa._truss.problem import Problem
from fdipa._truss.problem_file import problem_document
from fdipa._truss.starts import Warm
from fem.checks import InputError
from fem.files.document import dump_document
from fem.files.text import atomic, require_writable
from kernels.types import Array

FORMAT = 1
#: Writing takes at most about this share of the time.
OVERHEAD = 0.05
_SCALARS = ("level", "gap", "volume_price", "spring_price", "floor")


class Checkpoint:
    """A NumPy archive. `start` and `warm` are what it holds to go on from.

    `best` is the best design that any solve with it has returned, and `finished` tells whether that
    solve met its stopping test.
    """

    def __init__(self, path: Path, problem: Problem, resume: bool) -> None:
        require_writable(path)
        document = {key: v for key, v in problem_document(problem).items() if key != "name"}
        self._path, self._due = path, 0.0
        self._fingerprint = hashlib.sha256(dump_document(document).encode()).hexdigest()
        self.start: Array | None = None
        self.warm: Warm | None = None
        self.best: Array | None = None
        self.finished = False
        if path.exists():
            if not resume:
                raise InputError(
                    f"{path}: this file exists; resume from it, or delete it to start over"
                )
            self._read()

    def _read(self) -> None:
        try:
            with self._path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                saved = dict(archive)
            version, fingerprint = int(saved["format"]), str(saved["problem"])
            self.start = saved["start"]
            self.best, self.finished = saved.get("best"), bool(saved.get("finished", False))
            if "x" in saved:
                self.warm = Warm(
                    saved["x"],
                    saved["reduced_costs"],
                    multipliers=[saved[f"multiplier_{k}"] for k in range(int(saved["blocks"]))],
                    **{name: float(saved[name]) for name in _SCALARS},
                )
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise InputError(f"{self._path}: this is not a checkpoint, or it is damaged") from None
        if version != FORMAT:
            raise InputError(
                f"{self._path}: checkpoint format {version} is newer than this release"
            )
        if fingerprint != self._fingerprint:
            raise InputError(f"{self._path}: this checkpoint belongs to another problem")

    @property
    def due(self) -> bool:
        return time.perf_counter() >= self._due

    def keep(self, best: Array, finished: bool) -> None:
        """Save the design that a solve returns."""
        self.best, self.finished = best, finished
        self.write(best if self.start is None else self.start, self.warm)

    def write(self, start: Array, warm: Warm | None) -> None:
        """Save a feasible design and, if given, the iterate to go on from."""
        began, self.start, self.warm = time.perf_counter(), start, warm
        saved: dict[str, object] = {"format": FORMAT, "problem": self._fingerprint, "start": start}
        if self.best is not None:
            saved |= {"best": self.best, "finished": self.finished}
        if warm is not None:
            saved |= {name: getattr(warm, name) for name in ("x", "reduced_costs", *_SCALARS)}
            saved |= {
                f"multiplier_{k}": multiplier for k, multiplier in enumerate(warm.multipliers)
            }
            saved["blocks"] = len(warm.multipliers)
        with atomic(self._path) as scratch, scratch.open("wb") as file:
            np.savez(file, **saved)  # type: ignore[arg-type]
        self._due = began + (time.perf_counter() - began) / OVERHEAD
