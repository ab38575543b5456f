"""The classical methods against the true optima of OTIM's problems."""

import numpy as np
import pytest

import fdipa
from bench.problems.classical_problems import ENGINEERING, SECTION_6_2
from fdipa._baselines.inner import INNER
from fdipa._baselines.line_search import line_minimum

CASES = SECTION_6_2 | ENGINEERING
METHODS = ["fdipa", "otim", "penalty", "barrier", "zoutendijk", "rosen"]


@pytest.mark.parametrize(
    ("name", "method"), [(n, m) for n in CASES for m in METHODS if CASES[n].suits(m)]
)
def test_each_method_solves_the_problems_of_its_class(name, method):
    result = fdipa.minimize(**CASES[name].arguments(), method=method)
    assert result.success, result.message
    assert result.fun == pytest.approx(CASES[name].optimum, rel=1e-5, abs=1e-5)
    assert result.maxcv < 1e-5


@pytest.mark.parametrize("method", ["zoutendijk", "rosen"])
def test_a_problem_outside_a_methods_class_is_refused(method):
    with pytest.raises(fdipa.InputError, match="LinearConstraint"):
        fdipa.minimize(**CASES["l"].arguments(), method=method)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("inner", INNER)
@pytest.mark.slow
def test_the_inner_solver_is_a_choice(inner):
    """The point of x + y ≥ 2 nearest the origin, with x at most 1/2."""
    line = {"type": "ineq", "fun": lambda x: x.sum() - 2}
    bounds = [(None, 0.5), (None, None)]
    result = fdipa.minimize(
        lambda x: x @ x,
        [0.0, 3.0],
        method="otim",
        bounds=bounds,
        constraints=line,
        inner=inner,
        tol=1e-6,
        maxiter=25,
    )
    np.testing.assert_allclose(result.x, [0.5, 1.5], atol=1e-3)


def test_wolfes_dual_bounds_a_convex_problem_from_below():
    for iterations in (1, 3, 6):
        result = fdipa.minimize(**CASES["m-I"].arguments(), method="barrier", maxiter=iterations)
        assert result.dual_bound < 6 < result.fun
        assert result.fun - result.dual_bound == pytest.approx(3 * 5.0 ** (1 - iterations))


def test_scaling_rescues_variables_of_very_different_sizes_and_calls_are_counted():
    calls = []

    def fun(x):
        calls.append(x)
        return (x[0] / 1e5 - 2) ** 2 + (x[1] - 3) ** 2

    result = fdipa.minimize(fun, [1e5, 1.0], method="otim", inner="steepest", scale=True)
    np.testing.assert_allclose(result.x, [2e5, 3], rtol=1e-6)
    assert result.nfev == len(calls)


def test_the_line_search_is_exact_on_a_cubic_and_stops_at_a_limit():
    assert line_minimum(lambda t: t**3 - 3 * t, 0.0, 0.01, np.inf) == pytest.approx(
        (1, -2), abs=1e-9
    )
    assert line_minimum(lambda t: -t, 0.0, 0.01, 7.0) == (7, -7)


def test_a_method_that_stops_at_an_infeasible_point_does_not_claim_success():
    impossible = {"type": "ineq", "fun": lambda x: -1 - x @ x}
    assert not fdipa.minimize(np.sum, [1.0], method="penalty", constraints=impossible).success
