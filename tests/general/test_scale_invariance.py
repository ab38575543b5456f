"""`minimize` and `fdipa sdp` find the same optimum in any units, and without an interior."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize
from hock_schittkowski import PROBLEMS
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning

import fdipa
from fdipa._core.driver import Limits
from fdipa._core.versions import Version
from fdipa._general.linear.sdpa import LinearSdp
from fdipa._general.linear.solve import solve_sdp

SEEDS = st.integers(0, 2**32 - 1)


def factors(rng, *shape):
    return 10 ** rng.uniform(-8, 8, shape or None)


def convex_problem(rng):
    """Return a quadratic program that is built from its solution, and that solution."""
    n = rng.integers(2, 6)
    x, root, rows = rng.normal(size=n), rng.normal(size=(n, n)), rng.normal(size=(n, n))
    hessian, active = root @ root.T + np.eye(n), rng.random(n) < 0.5
    slope = -(rng.uniform(0.5, 2, n) * active) @ rows - hessian @ x
    return hessian, slope, rows, rows @ x + ~active, x


@settings(max_examples=60)
@given(seed=SEEDS, from_zero=st.booleans(), derivatives=st.booleans())
def test_a_convex_problem_has_one_optimum_in_any_units(seed, from_zero, derivatives):
    rng = np.random.default_rng(seed)
    hessian, slope, rows, limits, solution = convex_problem(rng)
    s, r, f = factors(rng, len(slope)), factors(rng, len(slope)), factors(rng)
    result = fdipa.minimize(
        lambda y: f * ((y / s) @ hessian @ (y / s) / 2 + slope @ (y / s)),
        s * rng.normal(size=len(s)) * (not from_zero),
        jac=(lambda y: f * (hessian @ (y / s) + slope) / s) if derivatives else None,
        constraints=LinearConstraint(r[:, None] * rows / s, ub=r * limits),
    )
    assert result.success, result.message
    np.testing.assert_allclose(result.x / s, solution, atol=1e-4)
    np.testing.assert_allclose(result.jac * s / f, hessian @ solution + slope, atol=1e-3)


def in_other_units(arguments, rng):
    """Return the arguments of a problem with dict constraints, and the objective's factor."""
    s, f = factors(rng, len(arguments["x0"])), factors(rng)
    changed = {
        "fun": lambda y: f * arguments["fun"](y / s),
        "x0": s * arguments["x0"],
        "constraints": [],
    }
    for row in arguments.get("constraints", ()):
        r = factors(rng, np.size(row["fun"](np.array(arguments["x0"], float))))
        changed["constraints"].append(
            {**row, "fun": lambda y, r=r, c=row["fun"]: r * np.array(c(y / s))}
        )
    if arguments.get("bounds"):
        limits = np.array(arguments["bounds"], float).T
        changed["bounds"] = Bounds(*(s * np.where(np.isnan(limits), [[-np.inf], [np.inf]], limits)))
    return changed, f


@pytest.mark.parametrize("number", PROBLEMS)
@settings(max_examples=2)
@given(seed=SEEDS)
def test_hock_schittkowski_in_any_units(number, seed):
    arguments, optimum = PROBLEMS[number]
    changed, factor = in_other_units(arguments, np.random.default_rng([seed, number]))
    result = fdipa.minimize(**changed)
    assert result.success, result.message
    assert result.fun / factor == pytest.approx(optimum, rel=1e-6, abs=1e-6)


@given(seed=SEEDS)
def test_a_matrix_constraint_in_any_units(seed):
    """The least x + 4y with xy ≥ 1 is 4."""
    rng = np.random.default_rng(seed)
    s, r, f = factors(rng, 2), factors(rng, 2) ** 0.5, factors(rng)
    matrix = fdipa.MatrixConstraint(lambda y: -np.outer(r, r) * (np.diag(y / s - 1) + 1))
    result = fdipa.minimize(
        lambda y: f * (y / s) @ [1, 4], s * rng.choice([0, 1, 5]), constraints=matrix
    )
    assert result.success
    assert result.fun / f == pytest.approx(4, rel=1e-6)


@pytest.mark.parametrize("start", [1e-9, 1e6])
def test_a_start_of_the_wrong_size_misleads_no_test(start):
    result = fdipa.minimize(
        lambda x: (x[0] - 3) ** 4 + (x[0] - 3) ** 2 + (x[1] + 1) ** 2, [start, 2.0]
    )
    assert result.success
    np.testing.assert_allclose(result.x, [3, -1], atol=1e-5)


def test_no_method_calls_its_start_optimal_because_of_units():
    for method in ("otim", "penalty", "barrier", "zoutendijk", "rosen"):
        result = fdipa.minimize(lambda x: (x[0] / 1e9 - 2) ** 2, [1e8], method=method)
        assert not result.success or result.x[0] == pytest.approx(2e9, rel=1e-3)


@pytest.mark.parametrize(
    ("constraints", "optimum"),
    [
        ([LinearConstraint([[1, 1]], ub=1), LinearConstraint([[3, 3]], lb=3)], 2),
        ([{"type": "ineq", "fun": lambda x, k=k: k * (x @ x - 5 / 4)} for k in (1, -1)], 5 / 4),
        (LinearConstraint([[1, 0], [0, 1], [-1, -1]], [0.5, 0.5, -1]), 2.5),
    ],
)
def test_an_equality_written_as_inequalities_is_solved(constraints, optimum):
    result = fdipa.minimize(
        lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2, [2.0, 1.0], constraints=constraints
    )
    assert result.success
    assert result.fun == pytest.approx(optimum, rel=1e-6)


def test_a_matrix_with_a_fixed_null_space_is_solved():
    """The Laplacian of a path of three nodes has the algebraic connectivity 1."""
    laplacian = np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]])
    matrix = fdipa.MatrixConstraint(lambda x: x[0] * (np.eye(3) - 1 / 3) - laplacian)
    assert fdipa.minimize(lambda x: -x[0], [4.0], constraints=matrix).x == pytest.approx(
        [1], rel=1e-6
    )


def bowl(x):
    return (x[0] + 1) ** 2 + (x[1] - 3) ** 2


@pytest.mark.parametrize(
    "arguments",
    [
        {"callback": lambda *, intermediate_result: None},
        {"constraints": {"type": "Eq", "fun": lambda x, k: x[1] - k, "args": [1]}},
        {"constraints": np.array([NonlinearConstraint(np.sum, -np.inf, 1)])},
        {"bounds": [(1, 1), (0, 0)]},
        {"bounds": [(1, 1), (0, 9)], "constraints": {"type": "ineq", "fun": lambda x: 1 - x[0]}},
        {"options": {"ftol": 1e-12, "eps": 1e-7, "iprint": 0, "maxiter": 99}},
        {"jac": "3-point", "options": {"finite_diff_rel_step": 1e-5}},
    ],
)
def test_what_slsqp_takes_gives_what_slsqp_gives(arguments):
    ours = fdipa.minimize(bowl, [1.0, 0.0], **arguments)
    theirs = scipy.optimize.minimize(bowl, [1.0, 0.0], method="SLSQP", **arguments)
    assert ours.success
    np.testing.assert_allclose(ours.x, theirs.x, atol=1e-4)
    np.testing.assert_allclose(ours.jac, theirs.get("jac", np.nan), atol=1e-3)


def test_keep_feasible_is_kept_or_warned_of():
    class Seen(list):
        def __call__(self, x):
            self.append(x)

    limit, calls, iterates = LinearConstraint([[1, 1]], ub=1, keep_feasible=True), Seen(), Seen()
    result = fdipa.minimize(
        lambda x: calls(x) or bowl(x), [0.0, 0.0], constraints=limit, callback=iterates
    )
    assert len(iterates) == result.nit
    assert np.sum(calls, axis=1).max() <= 1
    with pytest.warns(OptimizeWarning, match="keep_feasible"):
        fdipa.minimize(bowl, [0.0, 0.0], method="otim", constraints=limit)


def sdp_of(cost, blocks):
    """Each block lists the dense F₀, F₁, …"""
    entries = [
        (m, b, i, j, matrix[i, j])
        for b, block in enumerate(blocks)
        for m, matrix in enumerate(block)
        for i, j in np.argwhere(np.triu(matrix))
    ]
    table, sizes = np.array(entries), np.array([len(block[0]) for block in blocks])
    return LinearSdp(np.array(cost, float), sizes, table[:, :4].astype(int), table[:, 4])


def known_sdp(rng, kind):
    """Build a program from a complementary pair, then add what makes it hard. Return its optimum too."""
    n, order = rng.integers(2, 5), rng.integers(4, 7)
    x, turn = rng.normal(size=n), np.linalg.qr(rng.normal(size=(order, order)))[0]
    matrices = [m + m.T for m in rng.normal(size=(n, order, order))]
    matrices[0] = np.eye(order)
    slack, multiplier = (turn[:, part] @ turn[:, part].T for part in (slice(2), slice(2, None)))
    cost = np.array([np.vdot(multiplier, matrix) for matrix in matrices])
    blocks = [[np.tensordot(x, matrices, 1) - slack, *matrices]]
    if kind == "loose bounds":
        blocks += [
            [np.array([[v]]) for v in (-1e12, *row)] for row in np.vstack([np.eye(n), -np.eye(n)])
        ]
    elif kind == "equality":
        row = rng.normal(size=n)
        blocks += [[np.array([[k * v]]) for v in (row @ x, *row)] for k in (1, -2)]
    elif kind == "null space":
        lift = rng.normal(size=(order + 1, order))
        blocks = [[lift @ matrix @ lift.T for matrix in blocks[0]]]
    return sdp_of(cost, blocks), cost @ x


@pytest.mark.parametrize("kind", ["plain", "loose bounds", "equality", "null space"])
@given(seed=SEEDS)
def test_a_semidefinite_program_has_one_optimum_in_any_units(kind, seed):
    rng = np.random.default_rng(seed)
    sdp, optimum = known_sdp(rng, kind)
    s, f = np.append(1.0, factors(rng, len(sdp.cost))), factors(rng)
    r, (m, b, i, j) = factors(rng, len(sdp.sizes), sdp.sizes.max()) ** 0.5, sdp.where.T
    changed = replace(sdp, cost=f * sdp.cost * s[1:], values=sdp.values * s[m] * r[b, i] * r[b, j])
    result = solve_sdp(changed, Version(), Limits())
    assert result.status == "optimal"
    assert [result.objective / f, result.dual_objective / f] == pytest.approx(
        [optimum] * 2, rel=3e-6
    )


@pytest.mark.parametrize(("sign", "optimum"), [(1, 1e13), (-1, -1e13)])
def test_a_far_bound_that_is_active_is_neither_infeasible_nor_unbounded(sign, optimum):
    rows = [(sign * 1e13, sign, 0), (1, 0, 1), (0, 1, -1)]
    result = solve_sdp(
        sdp_of([sign, 1], [[np.array([[v]]) for v in row] for row in rows]), Version(), Limits()
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))
