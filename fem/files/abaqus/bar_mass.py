"""The bars' mass as point masses, in the decks that we write.

CalculiX turns a truss element into a solid beam, whose spin about its own axis gives false modes,
and whose mass matrix is none of ours. So the bars get next to no density, and their mass sits on
extra nodes that equations tie to the joints. Reading such a deck undoes that.
"""

from dataclasses import dataclass

import numpy as np

from fem.model import Truss
from kernels.types import Array

#: The name of the sets of those nodes and masses, and the share of its density that a bar keeps.
BAR_MASS, DENSITY_SHARE = "FDIPA_BAR_MASS", 1e-15


@dataclass(frozen=True)
class Carrier:
    """A point mass that moves by Σ `maps`[k]·u[`nodes`[k]]."""

    mass: float
    nodes: list[int]
    maps: list[Array]


def carriers(truss: Truss) -> list[Carrier]:
    """Return point masses whose kinetic energy is that of the bars."""
    assert truss.areas is not None
    masses, identity = truss.density * truss.areas * truss.lengths, np.eye(3)
    at_ends = {"lumped": 1 / 2, "consistent": 1 / 6, "coupled": 1 / 3}[truss.mass_matrix]
    nodal = np.bincount(truss.bars.ravel(), np.repeat(at_ends * masses, 2))
    found = [Carrier(nodal[node], [node], [identity]) for node in np.flatnonzero(nodal).tolist()]
    for bar in np.flatnonzero(masses):
        mass, ends = masses[bar], truss.bars[bar].tolist()
        if truss.mass_matrix == "consistent":  # Simpson's rule
            found.append(Carrier(2 * mass / 3, ends, [identity / 2] * 2))
        elif truss.mass_matrix == "coupled":
            cosines = (
                np.pad(np.diff(truss.nodes[ends], axis=0)[0], (0, 3 - truss.dim))
                / truss.lengths[bar]
            )
            along = np.outer(cosines, cosines)
            found.append(Carrier(mass / 3, ends, [along / 2] * 2))
            found += [Carrier(mass / 6, [end], [identity - along]) for end in ends]
    return found
