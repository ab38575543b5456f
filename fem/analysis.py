"""Static and modal analysis of a truss whose areas are known."""

from dataclasses import dataclass

import numpy as np

from fem import checks
from fem.checks import InputError
from fem.model import Truss
from fem.response import Response, hertz
from fem.rigidity import require_reached, require_rigid
from fem.structure import Structure
from kernels.types import Array

#: A bar is a hair below this share of the largest area; a mode depends on hairs if they hold this
#: share of its strain energy.
HAIR = 1e-3


@dataclass(frozen=True, eq=False)
class Analysis:
    """What a truss does under its loads, and how it vibrates.

    Attributes:
        eigenvalues: The lowest λ = ω², rising.
        modes: Their shapes with unit modal mass, indexed by mode, node and axis.
        displacements: Indexed by load case, node and axis.
        stresses: Indexed by load case and bar; positive in tension.
        forces: The axial forces, indexed likewise.
        compliances: p·u of each load case.
        buckling_factors: The lowest positive factors on each load case at which the truss buckles
            as a whole, indexed by load case and mode; infinity where there are no more.
    """

    __module__ = "fdipa"

    eigenvalues: Array
    modes: Array
    displacements: Array
    stresses: Array
    forces: Array
    compliances: Array
    buckling_factors: Array

    @property
    def frequencies_hz(self) -> Array:
        """The eigenvalues as frequencies."""
        return hertz(self.eigenvalues)


def analyze_truss(truss: Truss, modes: int, buckling: int = 0) -> Analysis:
    """Analyze a truss, or raise `InputError` if it has no areas or is a mechanism."""
    count = checks.integer(modes, "modes", 1)
    if truss.areas is None:
        raise InputError("areas: analysis needs the area of every bar, and the model has none")
    require_reached(truss)
    structure = Structure(truss)
    if not structure.order:
        raise InputError("supports: every node that a bar reaches is fixed, so nothing can move")
    require_rigid(truss)
    response = Response.of(structure, truss.areas * truss.lengths)
    if response is None:
        raise InputError("the stiffness matrix is singular to rounding: the bars differ too widely")
    eigenvalues, shapes = response.modes(count)
    factors = np.full((len(response.forces), checks.integer(buckling, "buckling", 0)), np.inf)
    for case, row in enumerate(factors if buckling else ()):
        theta = response.buckling(case, buckling)[0]
        theta = theta[theta > 1e-12 * np.abs(response.stresses[case] / truss.young).max()]
        row[: len(theta)] = 1 / theta
    return Analysis(
        eigenvalues,
        structure.by_node(shapes),
        structure.by_node(response.displacements),
        response.stresses,
        response.stresses * truss.areas,
        response.compliances,
        factors,
    )


def modes_without_hairs(truss: Truss, analysis: Analysis) -> int:
    """Count the lowest modes before the first that depends on hair-thin bars."""
    assert truss.areas is not None
    tail, head = truss.bars.T
    motions, spans = (a[..., head, :] - a[..., tail, :] for a in (analysis.modes, truss.nodes))
    energies = truss.young * truss.areas * np.sum(motions * spans, axis=2) ** 2 / truss.lengths**3
    hairs = truss.areas < HAIR * truss.areas.max()
    return int(np.cumprod(energies @ hairs < HAIR * energies.sum(axis=1)).sum())
