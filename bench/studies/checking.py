"""An independent checker of results.

`--checker` names a Python file whose `verify(problem, result)` returns an objective and a list of
faults for two files. Without it, designs have only the solver's own final check.
"""

import runpy
import tempfile
from collections.abc import Callable
from pathlib import Path

import fdipa


def checker(path: str | None) -> Callable[[fdipa.Problem, fdipa.Result], str]:
    """Return a function that lists a result's faults."""
    verify = runpy.run_path(path)["verify"] if path else None

    def faults(problem: fdipa.Problem, result: fdipa.Result) -> str:
        with tempfile.TemporaryDirectory() as folder:
            paths = Path(folder, "problem.json"), Path(folder, "result.json")
            problem.save(paths[0])
            result.save(paths[1])
            return "; ".join(verify(*paths)[1]) if verify else ""

    return faults
