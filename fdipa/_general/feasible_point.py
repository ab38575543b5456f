"""The search for a point strictly inside the inequalities of a general problem."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from fdipa._core.driver import Halt
from fdipa._core.phase_one import auxiliary_point
from fdipa._core.program import Curvature, Iterate, Program
from fdipa._core.steps.bfgs import Bfgs
from fdipa._core.steps.centred import central_start
from fdipa._core.systems.reduced import SPARSE_ORDER
from fdipa._general.nlp import Nlp, Rows
from fdipa._general.translation import Translation
from fem.checks import InputError
from kernels.errors import NumericalError
from kernels.types import Array

#: A violation below this, in scaled rows, is none.
TOUCHING = 1e-7
#: A violation is a local minimum if the optimality conditions hold to this share of it.
EVIDENCE = 1e-3

Iterates = Callable[[Iterate], Iterator[Iterate]]


def _least_violation(program: Program, x: Array, iterates: Iterates) -> Iterate:
    """Iterate on the auxiliary problem until it is inside, or at its minimum, or stuck."""
    start = auxiliary_point(program, x)
    # A large problem gets a plain proximal term, where BFGS would fill its Newton matrix.
    proximal = Curvature(sp.eye_array(len(start.x), format="csr") * (1e-3 / start.value))
    curvature = Bfgs() if len(start.x) < SPARSE_ORDER else lambda state: proximal
    start = replace(start, program=replace(start.program, curvature=curvature))
    first = state = central_start(start, start.value)
    with suppress(NumericalError):
        for state in iterates(first):
            if state.point.value < -TOUCHING and program.point(state.point.x[:-1]) is not None:
                break
            if _residual(state) < 1e-2 * TOUCHING:
                break
    return state


def _residual(state: Iterate) -> float:
    gradient = state.point.lagrangian_gradient(state.multipliers)
    return max(state.complementarity, float(np.abs(gradient).max()))


def _with_implied_equalities(nlp: Nlp, state: Iterate) -> Nlp:
    """Rows that hold the least violation at zero can only be met exactly, so they are equalities."""
    inequalities: list[Rows] = []
    equalities = list(nlp.equalities)
    for rows in nlp.inequalities:
        tight = state.multiplier[rows] > TOUCHING**0.5
        equalities += [rows.subset(tight)] if tight.any() else []
        inequalities += [] if tight.all() else [rows.subset(~tight)]
    if len(equalities) == len(nlp.equalities):
        raise Halt("no_interior", "no point makes the matrix constraints strictly definite")
    return replace(nlp, inequalities=inequalities, equalities=equalities)


def feasible_point(nlp: Nlp, x: Array, iterates: Iterates) -> tuple[Nlp, Array]:
    """Return a point strictly inside, and the problem with its implied equalities stated as such."""
    before = np.inf
    while True:
        translation = Translation(nlp)
        program = replace(translation.program(), objective=lambda x: 0.0)
        if program.point(x) is not None and nlp.inside(x, TOUCHING):
            return nlp, x
        for part in translation.parts:
            if not np.isfinite(part(x)).all():
                raise InputError(f"{part.function.name}: it is NaN or infinite at x0")
        state = _least_violation(program, x, iterates)
        x, shift = state.point.x[:-1], state.point.value
        if shift < -TOUCHING:
            return nlp, x
        if shift > TOUCHING and _residual(state) < EVIDENCE * shift:
            raise Halt(
                "infeasible",
                "no feasible point was found: the violation has a local minimum above zero",
            )
        if shift <= TOUCHING and (state.complementarity < TOUCHING or shift > before / 2):
            nlp, before = _with_implied_equalities(nlp, state), np.inf
        elif shift > before / 2:
            raise NumericalError("the search for a feasible point has stopped making headway")
        else:  # once more from here, with fresh curvature
            before = max(shift, 0.0)
