"""`minimize` on problems with known answers."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from hock_schittkowski import PROBLEMS
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import fdipa
from bench.problems.chain import chain_problem
from fdipa import MatrixConstraint


@pytest.mark.parametrize("number", PROBLEMS)
def test_hock_schittkowski(number):
    arguments, optimum = PROBLEMS[number]
    result = fdipa.minimize(**arguments)
    assert result.success, result.message
    assert result.fun == pytest.approx(optimum, rel=1e-6, abs=1e-6)
    assert result.maxcv < 1e-6


@pytest.mark.parametrize(
    ("number", "x0"),
    [
        (27, [6.1, -3.1, 2.8]),
        (27, [2.7, 3.6, 2.7]),
        (40, [1.5, 2.4, 1.5, -1.8]),
        (77, [0.7, 1.7, 5.3, 3.3, -1.3]),
        (77, [0.4, -0.6, 1.5, 2.8, 4.3]),
    ],
)
def test_curved_equalities_are_met_from_far_away(number, x0):
    arguments, optimum = PROBLEMS[number]
    result = fdipa.minimize(**{**arguments, "x0": x0})
    assert result.success
    assert result.fun == pytest.approx(optimum, abs=1e-6)


def test_an_objective_that_falls_only_off_the_equalities_is_not_unbounded():
    arguments, _ = PROBLEMS[40]
    assert fdipa.minimize(**{**arguments, "x0": [1.2, -0.2, 0, -4.1]}).reason != "unbounded"


@pytest.mark.parametrize("seed", range(12))
def test_a_linear_program_with_equalities_gets_the_verdict_of_highs(seed):
    rng = np.random.default_rng(seed)
    cost, rows, inside = rng.normal(size=6), rng.normal(size=(2, 6)), rng.uniform(0.5, 2, 6)
    expected = scipy.optimize.linprog(cost, A_eq=rows, b_eq=rows @ inside)
    result = fdipa.minimize(
        lambda x: cost @ x,
        np.ones(6),
        jac=lambda x: cost,
        bounds=Bounds(0, np.inf),
        constraints=LinearConstraint(rows, rows @ inside, rows @ inside),
    )
    assert result.reason == {0: "optimal", 3: "unbounded"}[expected.status]
    assert expected.status or result.fun == pytest.approx(expected.fun, abs=1e-6)


@pytest.mark.parametrize("step", ["centred", "classic"])
@pytest.mark.parametrize("newton", ["sdp", "gsdp1", "gsdp2", "gsdp3"])
@pytest.mark.parametrize("number", [14, 43])
def test_every_version_serves_as_a_scipy_method(number, newton, step):
    arguments, optimum = PROBLEMS[number]
    options = {"newton": newton, "step": step}
    result = scipy.optimize.minimize(**arguments, method=fdipa.minimize, options=options)
    assert result.success
    assert result.fun == pytest.approx(optimum, rel=1e-3)


def test_iterates_are_feasible_and_descend_and_a_callback_can_stop_them():
    arguments, _ = PROBLEMS[100]
    seen = []

    def watch(intermediate_result):
        seen.append(intermediate_result)
        if len(seen) == 8:
            raise StopIteration

    result = fdipa.minimize(**arguments, callback=watch)
    assert (result.reason, result.status, result.nit) == ("stopped", 99, 8)
    assert all(min(arguments["constraints"][0]["fun"](point.x)) > 0 for point in seen)
    assert (np.diff([point.fun for point in seen]) <= 0).all()


def test_multipliers_have_scipys_signs():
    """At (1, 2): ∇f + v₀·(1, 0) + v₁·(0, 1) = 0."""
    rows = [LinearConstraint([[1, 0]], 1, 5), NonlinearConstraint(lambda x: x[1], 2, 2)]
    result = fdipa.minimize(
        lambda x, k: (k * x @ x, 2 * k * x), [3, 3], 1e-4, jac=True, constraints=rows
    )
    np.testing.assert_allclose(result.x, [1, 2], rtol=1e-6)
    np.testing.assert_allclose(np.concatenate(result.v), [-2e-4, -4e-4], rtol=1e-4)


@pytest.mark.parametrize("form", ["differences", "dense", "sparse"])
def test_the_largest_eigenvalue_as_a_semidefinite_program(form):
    matrix = np.array([[2.0, -1, 0], [-1, 2, -1], [0, -1, 2]])
    jac = {
        "differences": None,
        "dense": lambda x: [-np.eye(3)],
        "sparse": lambda x: [-sp.eye_array(3)],
    }
    constraint = MatrixConstraint(lambda x: matrix - x[0] * np.eye(3), jac[form])
    result = fdipa.minimize(lambda x: x[0], [0.0], constraints=constraint)
    assert result.fun == pytest.approx(2 + np.sqrt(2), rel=1e-7)
    assert result.nit_feasible > 0
    mode = np.array([1, -np.sqrt(2), 1]) / 2
    np.testing.assert_allclose(result.v[0], np.outer(mode, mode), atol=1e-5)


@pytest.mark.parametrize("step", ["centred", "classic"])
def test_a_bilinear_matrix_inequality(step):
    """Goh, Safonov and Papavassilopoulos (1994): the global minimum is −0.9565 at (1.0488, 1.4178)."""
    f00 = np.array([[-10, -0.5, -2], [-0.5, 4.5, 0], [-2, 0, 0]])
    f10 = np.array([[9, 0.5, 0], [0.5, 0, -3], [0, -3, -1]])
    f01 = np.array([[-1.8, -0.1, -0.4], [-0.1, 1.2, -1], [-0.4, -1, 0]])
    f11 = np.array([[0, 0, 2], [0, -5.5, 3], [2, 3, 0]])
    matrix = MatrixConstraint(
        lambda v: f00 + v[0] * f10 + v[1] * f01 + v[0] * v[1] * f11 - v[2] * np.eye(3)
    )
    bounds = [(-0.5, 2), (-3, 7), (None, None)]
    result = fdipa.minimize(
        lambda v: v[2], [1, 1.5, 0], bounds=bounds, constraints=matrix, step=step
    )
    np.testing.assert_allclose(result.x, [1.0488, 1.4178, -0.9565], atol=5e-4)


def test_a_nonlinear_matrix_constraint_with_an_equality():
    """[[1, r], [r, 1]] ⪰ 0 with r = x² + y² is the unit disc; on y = 2x, x + y is least at −3/√5."""
    disc = MatrixConstraint(lambda v: -np.array([[1, v @ v], [v @ v, 1]]))
    result = fdipa.minimize(
        np.sum, [2.0, 1.0], constraints=[disc, LinearConstraint([[2, -1]], 0, 0)]
    )
    assert result.success
    assert result.fun == pytest.approx(-3 / np.sqrt(5), rel=1e-6)


def test_many_small_matrix_constraints_give_a_sparse_newton_matrix(backend):
    """[[xᵢ, 1], [1, xᵢ₊₁]] ⪰ 0 round an odd cycle: Σx is least at x = 1."""
    n = 301
    k = np.arange(n)
    jacobian = sp.csr_array((-np.ones(2 * n), (np.r_[4 * k, 4 * k + 3], np.r_[k, (k + 1) % n])))
    zero = sp.csr_array((n, n))
    blocks = MatrixConstraint(
        lambda x: (jacobian @ x).reshape(n, 2, 2) - [[0, 1], [1, 0]],
        lambda x: jacobian,
        lambda x, m: zero,
    )
    result = fdipa.minimize(
        np.sum, 2 + np.sin(k), jac=np.ones_like, hess=lambda x: zero, constraints=blocks
    )
    assert (result.success, result.factorization) == (True, backend)
    assert result.fun == pytest.approx(n, rel=1e-7)


@pytest.mark.parametrize("feasible", [True, False])
def test_a_banded_problem_is_factored_sparsely(feasible, backend):
    arguments, solution = chain_problem(3000, feasible)
    result = fdipa.minimize(**arguments)
    assert (result.success, result.factorization) == (True, backend)
    np.testing.assert_allclose(result.x, solution, atol=1e-5)


def test_a_dense_row_does_not_fill_a_sparse_problem():
    """The projection of a point onto Σx = 0 subtracts its mean."""
    target = np.linspace(0, 1, 2000)
    result = fdipa.minimize(
        lambda x: np.sum((x - target) ** 2) / 2,
        np.zeros(2000),
        jac=lambda x: x - target,
        hess=lambda x: sp.eye_array(2000),
        constraints=LinearConstraint(np.ones((1, 2000)), 0, 0),
    )
    assert result.factorization != "LAPACK"
    np.testing.assert_allclose(result.x, target - 0.5, atol=1e-6)


def test_an_indefinite_hessian_still_leads_to_a_minimum():
    rosen = {"jac": scipy.optimize.rosen_der, "hess": scipy.optimize.rosen_hess}
    result = fdipa.minimize(scipy.optimize.rosen, [0.0, 3.0], check_derivatives=True, **rosen)
    np.testing.assert_allclose(result.x, 1, atol=1e-5)


def test_nan_at_a_trial_point_shortens_the_step():
    values = []

    def entropy(x):
        values.append(100 * x[0] - np.log(x[0]))
        return values[-1]

    root = NonlinearConstraint(lambda x: np.sqrt(x[0]), -np.inf, 5)
    for constraints in ((), root):
        assert fdipa.minimize(entropy, [3.0], constraints=constraints).x == pytest.approx(
            [0.01], rel=1e-4
        )
    assert np.isnan(values).any()


def test_functions_are_never_called_outside_the_bounds():
    def inside(x):
        assert 0 <= x[0] <= 1 and x[1] == 2
        return x @ x + x[0]

    assert fdipa.minimize(inside, [5, 5], bounds=Bounds([0, 2], [1, 2])).x == pytest.approx(
        [0, 2], abs=1e-7
    )


@pytest.mark.parametrize(
    ("constraints", "reason"),
    [
        (NonlinearConstraint(lambda x: x @ x, -np.inf, -1), "infeasible"),
        (NonlinearConstraint(lambda x: x @ x, -1, -1), "infeasible"),
        ([LinearConstraint([[1, 0]], 1), LinearConstraint([[1, 0]], ub=1)], "unbounded"),
        (LinearConstraint([[1, -1]], 0), "unbounded"),
        (LinearConstraint([[1, -1]], 0, 0), "unbounded"),
        (LinearConstraint([[1, 0]], 2, 2), "unbounded"),
        (NonlinearConstraint(lambda x: x[0] - np.arctan(x[1]), 0, 0), "unbounded"),
    ],
)
def test_a_problem_without_a_solution_is_told_so(constraints, reason):
    result = fdipa.minimize(np.sum, [3.0, 1.0], constraints=constraints)
    assert (result.success, result.reason) == (False, reason)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"jac": lambda x: x * [2, 3], "check_derivatives": True},
            r"fun: .*x\[1\] is given as 6, but .* 4",
        ),
        ({"jac": lambda x: np.ones(3)}, r"fun: expected a derivative of shape \(1, 2\)"),
        ({"fun": lambda x: x}, "return one number"),
        ({"fun": lambda x: np.nan}, "NaN or infinite"),
        ({"bounds": [(1, 0), (0, 1)]}, r"bounds\[0\]"),
        ({"constraints": MatrixConstraint(lambda x: np.triu(np.ones((2, 2))))}, "not symmetric"),
        ({"options": {"max_iter": 3}}, "did you mean 'maxiter'"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(fdipa.InputError, match=message):
        fdipa.minimize(**{"fun": lambda x: x @ x, "x0": [1.0, 2.0], **changes})
