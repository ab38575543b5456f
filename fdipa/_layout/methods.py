"""The choice between the sparse method and the dense ones."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from fdipa._core.versions import SPARSE
from fdipa._goal.run import Run
from fdipa._goal.space import Space
from fdipa._layout.bounded import Bounded
from fdipa._layout.dense import descent as dense
from fdipa._layout.sparse import descent as sparse
from fdipa._layout.sparse.halving import descend_on_half
from fem.checks import InputError
from kernels.errors import NumericalError
from kernels.types import Array

#: The sparse method is the faster from this many degrees of freedom, or this many candidates.
LEAST_ORDER, LEAST_BARS = 200, 800


def prefers_sparse(space: Space, run: Run) -> bool:
    version, order = run.options.version, space.structure.order
    if space.goal.stress:
        if version.classic or version.newton not in (None, SPARSE):
            raise InputError(f"newton: only {SPARSE} finds a layout under a limit on stress")
        return True
    if version.newton is not None or version.classic:
        return version.newton == SPARSE
    return order >= LEAST_ORDER or space.size >= LEAST_BARS


def descend(
    space: Space, start: Array, run: Run, saved: Mapping[str, Any] | None = None
) -> Iterator[Bounded]:
    """Yield iterates for as long as the caller wants them, or until `NumericalError`.

    Go on from a `saved` iterate; if that leads nowhere, from the volumes `start`. The first model
    holds the variables that are positive there.
    """
    method = sparse if run.sparse else dense
    if saved:
        with suppress(NumericalError):
            yield from method.resumed(space, start, saved, run)
    yield from (descend_on_half if run.sparse else dense.descend)(space, start, run)
