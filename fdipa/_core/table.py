"""The thesis's iteration table."""

from collections.abc import Sequence

import numpy as np

from fdipa._core.program import Point, Row
from kernels.types import Array

HEADER = " iter              f      |d0|  |grad L|  |G gam0| |tr L0 A|         t itlin"


def table_row(
    point: Point, multipliers: Sequence[Array], descent: Array, step: float, trials: int
) -> Row:
    """Measure the optimality conditions at a point."""
    vector = matrix = 0.0
    for slack, multiplier in zip(point.slacks, multipliers, strict=True):
        if multiplier.ndim == 1:
            vector += float(np.sum((multiplier * slack.value) ** 2))
        else:
            matrix += slack.inner(multiplier, slack.value)
    residual = float(np.linalg.norm(point.lagrangian_gradient(multipliers)))
    return Row(float(np.linalg.norm(descent)), residual, vector**0.5, abs(matrix), step, trials)


def table_line(iteration: int, objective: float | None, row: Row) -> str:
    """Format one line under `HEADER`."""
    norms = (
        row.direction_norm,
        row.lagrangian_norm,
        row.vector_complementarity,
        row.matrix_complementarity,
        row.step,
    )
    value = "(start)" if objective is None else f"{objective:.7e}"
    return (
        f"{iteration:5d} {value:>14}" + "".join(f" {v:9.2e}" for v in norms) + f" {row.trials:5d}"
    )
