"""A sparse nonlinear problem of any size, with a banded Jacobian and Hessian and a known answer."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, NonlinearConstraint

from kernels.types import Array, Sparse


def chain_problem(size: int, feasible: bool = True) -> tuple[dict[str, Any], Array]:
    """Return `minimize`'s arguments, and the solution.

    Minimize a strictly convex quadratic subject to xᵢ² + xᵢ₊₁² ≤ rᵢ. The radii and the linear term
    are chosen so that a given point meets the optimality conditions, with every other row active.
    """
    solution = 0.6 + 0.3 * np.sin(np.arange(size))
    active = np.arange(size - 1) % 2 == 0
    pairs = sp.diags_array([1.0, 1.0], offsets=[0, 1], shape=(size - 1, size), format="csr")
    quadratic = sp.diags_array(
        [-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(size, size), format="csr"
    )

    def jacobian(x: Array) -> Sparse:
        return pairs @ sp.diags_array(2 * x)

    linear = quadratic @ solution + active @ jacobian(solution)
    rows = NonlinearConstraint(
        lambda x: pairs @ x**2,
        -np.inf,
        pairs @ solution**2 + 0.5 * ~active,
        jac=jacobian,
        hess=lambda x, weights: sp.diags_array(2 * (weights @ pairs)),
    )
    arguments = {
        "fun": lambda x: x @ (quadratic @ x) / 2 - linear @ x,
        "x0": np.full(size, 0.1 if feasible else 2.0),
        "jac": lambda x: quadratic @ x - linear,
        "hess": lambda x: quadratic,
        "bounds": Bounds(0, np.inf),
        "constraints": rows,
    }
    return arguments, solution
