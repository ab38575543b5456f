"""Moving a point onto the equalities without leaving the inequalities.

Iterates that diverge do so beside the equalities, not on them. Only a point brought back onto them
shows whether the objective is unbounded, or the prices were merely too low.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from scipy.optimize import least_squares
from scipy.sparse.linalg import lsqr, norm

from fdipa._general.nlp import Nlp
from fdipa._general.translation import Translation
from kernels.types import Array

#: The most Gauss–Newton steps, and the most halvings of each.
STEPS = 20


def _step(nlp: Nlp, x: Array) -> Array:
    """Return the shortest step to the linearized equalities, in units of the room that x has."""
    room = nlp.domain.room(x)
    parts = [*nlp.equalities, *nlp.inequalities]
    values = np.concatenate([rows(x) for rows in parts])
    equal = np.arange(len(values)) < sum(len(rows.index) for rows in nlp.equalities)
    slopes = sp.vstack([sp.csr_array(rows.jacobian(x)) for rows in parts]) @ sp.diags_array(room)
    matrix = sp.hstack([slopes, sp.diags_array(np.where(equal, 0.0, values))], format="csr")
    sizes = norm(matrix, axis=1)
    scale = 1 / np.where(sizes > 0, sizes, 1.0)
    solution = lsqr(sp.diags_array(scale) @ matrix, -scale * values * equal, atol=0, btol=0)[0]
    return room * solution[: len(x)]


def towards_equalities(nlp: Nlp, x: Array) -> Iterator[Array]:
    """Yield x and its Gauss–Newton successors, all strictly inside the inequalities."""
    program = Translation(nlp).program()
    for _ in range(STEPS):
        yield x
        with np.errstate(all="ignore"):
            step = _step(nlp, x)
            trials = (x + step / 2**k for k in range(STEPS))
            inside = next((trial for trial in trials if program.point(trial)), None)
        if inside is None:
            return
        x = inside


def least_violation(nlp: Nlp, x: Array) -> Array | None:
    """Return a local minimum of the squared violation, with inequalities weighted far above
    equalities; None if the search for one does not end.
    """

    def violations(x: Array) -> Array:
        beyond = [np.maximum(rows(x), 0) for rows in nlp.inequalities]
        beyond += [np.maximum(np.linalg.eigvalsh(m(x))[:, -1], 0) for m in nlp.matrices]
        return np.concatenate([*(rows(x) for rows in nlp.equalities), *(1e3 * b for b in beyond)])

    with np.errstate(all="ignore"), suppress(ValueError, np.linalg.LinAlgError):
        if (
            found := least_squares(violations, x, bounds=(nlp.domain.lower, nlp.domain.upper))
        ).success:
            return found.x
    return None
