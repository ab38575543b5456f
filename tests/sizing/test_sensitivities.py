"""Every derivative of the sizing method against finite differences, and buckling against closed forms."""

import numpy as np
import pytest

import fdipa
from fdipa._goal.space import Space
from fdipa._sizing.dense.program import SizingProgram
from fdipa._sizing.dense.responses import Evaluator

LIMITS = {
    "compliance": 1.0,
    "stress": 2.0,
    "displacement": 0.5,
    "euler": "circle",
    "buckling": 2.0,
    "min_frequency": {1: 0.1, 3: 0.2},
}


def tower(symmetric):
    """A square tower. With equal areas round it, its bending modes come in pairs."""
    nodes, rng = fdipa.grid(2, 2, 3), np.random.default_rng(0)
    bars = fdipa.connect(nodes, 1.5)
    truss = fdipa.Truss(
        nodes,
        bars,
        supports=nodes[:, 2] == 0,
        young=100 if symmetric else rng.uniform(50, 150, len(bars)),
        density=1,
        masses=np.full(len(nodes), 0.1),
        gravity=(0, 0, -0.1),
        load_cases=[dict.fromkeys(range(8, 12), (0, 0, -1)), {8: (1, 0.3, -2)}],
    )
    space = Space(
        fdipa.Problem(truss.replace(groups=np.arange(len(bars)) % 7), min_area=0.01, **LIMITS)
    )
    return space, space.lengths * (0.3 if symmetric else rng.uniform(0.2, 0.5, space.size))


def central(function, x, step=1e-5):
    return np.array(
        [(function(x + d) - function(x - d)) / (2 * step) for d in step * np.eye(len(x))]
    ).T


@pytest.mark.parametrize("symmetric", [False, True], ids=["distinct", "repeated"])
@pytest.mark.parametrize("objective", ["max_frequency", "min_compliance"])
def test_first_derivatives(objective, symmetric):
    space, x = tower(symmetric)
    space = Space(space.goal.replace(objective=objective))
    evaluate = Evaluator(space)
    theta = evaluate(x).response.vibration(2)[0]
    assert np.isclose(*theta, rtol=1e-10) == symmetric
    limits = SizingProgram.of(evaluate, space.structure.order, x, 2.0).limits
    assert len(limits) >= 11
    x = np.append(x, 0.5)
    for limit in limits:
        slack = limit.at(x, None)
        expected = central(lambda y, limit=limit, slack=slack: limit.at(y, slack).value.ravel(), x)
        assert np.abs(slack.jacobian() - expected).max() <= 1e-6 * np.abs(expected).max(), (
            limit.name
        )


def test_second_derivatives():
    space, x = tower(symmetric=False)
    rng, evaluate = np.random.default_rng(1), Evaluator(space)
    for limit in SizingProgram.of(evaluate, space.structure.order, x, None).limits:
        if hasattr(limit, "width"):
            continue  # buckling's is an estimate; its exact parts are tested below
        if hasattr(limit, "modes"):  # one mode, so that the rest lie outside the cluster
            modes = slice(limit.modes.start, limit.modes.start + 1)
            limit = type(limit)(limit.name, evaluate, modes, space.structure.order, limit.size)
        slack = limit.at(x, None)
        weights = rng.uniform(1, 2, slack.value.shape)
        expected = -central(lambda y, limit=limit, w=weights: limit.at(y, None).adjoint(w), x)
        found = limit.hessian(x, slack, weights)
        assert np.abs(found - expected).max() <= 1e-6 * np.abs(expected).max(), limit.name


def test_derivatives_of_the_geometric_stiffness():
    space, x = tower(symmetric=False)
    evaluate, vector = Evaluator(space), np.random.default_rng(2).normal(size=space.structure.order)
    elements = space.structure.elements

    def applied(y):
        response = evaluate(y).response
        entries = elements.assemble(
            space.structure.geometric_terms, response.stresses[1] * response.volumes
        )
        return elements.pattern.sparse(entries) @ vector

    first = evaluate(x).geometric_applied(1, vector)
    second = evaluate(x).geometric_hessian(1, vector)
    np.testing.assert_allclose(first, central(applied, x), atol=1e-7)
    np.testing.assert_allclose(
        second, central(lambda y: vector @ evaluate(y).geometric_applied(1, vector), x), atol=1e-7
    )


def propped_column(areas):
    """A column of height 2 with a horizontal prop of length 3 at its top."""
    nodes, bars = [[0, 0], [0, 2], [3, 2]], [[0, 1], [1, 2]]
    return fdipa.Truss(
        nodes, bars, supports=[0, 2], young=600, density=1, areas=areas, load_cases={1: (0, -5)}
    )


def test_a_propped_column_buckles_at_the_props_stiffness_times_its_height():
    factors = fdipa.analyze(propped_column([1, 0.1]), buckling=2).buckling_factors
    assert factors[0] == pytest.approx([600 * 0.1 / 3 * 2 / 5, np.inf])


def test_a_shallow_arch_buckles_at_its_closed_form():
    """Two bars at an angle α: the linear factor is 2EA sin³α / (P cos²α)."""
    nodes, bars = [[-4, 0], [0, 1], [4, 0]], [[0, 1], [1, 2]]
    arch = fdipa.Truss(
        nodes, bars, supports=[0, 2], young=1e3, density=1, areas=2, load_cases={1: (0, -7)}
    )
    sin, cos = np.array([1, 4]) / np.sqrt(17)
    assert fdipa.analyze(arch, buckling=1).buckling_factors[0, 0] == pytest.approx(
        4e3 * sin**3 / (7 * cos**2)
    )


def test_sizing_against_both_kinds_of_buckling_has_its_closed_form():
    problem = fdipa.Problem(
        propped_column(None), "min_volume", min_area=1e-4, euler="square", buckling=3
    )
    column, prop = np.sqrt(12 * 5 * 2**2 / (np.pi**2 * 600)), 3 * 5 / 2 * 3 / 600
    np.testing.assert_allclose(fdipa.solve(problem).areas, [column, prop], rtol=1e-4)
