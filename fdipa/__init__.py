"""Large-scale truss optimization by feasible-direction interior points.

    import fdipa

    result = fdipa.solve(fdipa.example("grid-1581"))
    print(result)

The names in `__all__` are the whole public interface. Each is imported when first used.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from fdipa._front.api import analyze as analyze
    from fdipa._front.api import solve as solve
    from fdipa._front.examples import example as example
    from fdipa._front.files import load as load
    from fdipa._front.files import load_result as load_result
    from fdipa._front.general import minimize as minimize
    from fdipa._front.multistart import multistart as multistart
    from fdipa._front.sweep import Sweep as Sweep
    from fdipa._front.sweep import sweep as sweep
    from fdipa._general.nlp import MatrixConstraint as MatrixConstraint
    from fdipa._truss.problem import Problem as Problem
    from fdipa._truss.result import Limit as Limit
    from fdipa._truss.result import Result as Result
    from fdipa._truss.run import Progress as Progress
    from fem.analysis import Analysis as Analysis
    from fem.checks import InputError as InputError
    from fem.ground import connect as connect
    from fem.ground import grid as grid
    from fem.model import Truss as Truss
    from fem.regions import box as box
    from fem.regions import polygon as polygon
    from fem.symmetry import symmetry_groups as symmetry_groups

__version__ = "0.1.0"

_HOMES = {
    "Analysis": "fem.analysis",
    "InputError": "fem.checks",
    "Limit": "fdipa._truss.result",
    "MatrixConstraint": "fdipa._general.nlp",
    "Problem": "fdipa._truss.problem",
    "Progress": "fdipa._truss.run",
    "Result": "fdipa._truss.result",
    "Sweep": "fdipa._front.sweep",
    "Truss": "fem.model",
    "analyze": "fdipa._front.api",
    "box": "fem.regions",
    "connect": "fem.ground",
    "example": "fdipa._front.examples",
    "grid": "fem.ground",
    "load": "fdipa._front.files",
    "load_result": "fdipa._front.files",
    "minimize": "fdipa._front.general",
    "multistart": "fdipa._front.multistart",
    "polygon": "fem.regions",
    "solve": "fdipa._front.api",
    "sweep": "fdipa._front.sweep",
    "symmetry_groups": "fem.symmetry",
}
__all__ = list(_HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'fdipa' has no attribute {name!r}")
        return getattr(_import_module(_HOMES[name]), name)
