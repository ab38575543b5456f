"""The four Newton systems and the two step rules."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_sound, cantilever

import fdipa
from fdipa._core.clock import Clock
from fdipa._core.newton import Newton, Rhs
from fdipa._core.program import Curvature, Iterate
from fdipa._core.steps.classic import _commuting
from fdipa._core.versions import SYSTEMS
from fdipa._goal.space import Space
from fdipa._layout.dense.starts import cold_start

FOUR = ("sdp", "gsdp1", "gsdp2", "gsdp3")


def random_state(rng, step):
    truss = cantilever(3, 2, masses={2: rng.uniform(0, 1)})
    space = Space(fdipa.Problem(truss, volume=10, compliance=50))
    x = rng.uniform(0.2, 0.7, space.size) * space.useful
    point = cold_start(space.restricted(space.useful), x, 1e-3 if step == "centred" else None)[
        1
    ].point
    multipliers = []
    for slack in point.slacks:
        root = rng.normal(size=slack.identity().shape)
        estimate = root**2 + 0.1 if root.ndim == 1 else root @ root.T + 0.1 * slack.identity()
        multipliers.append(_commuting(slack, estimate, 0.1, 0) if step == "classic" else estimate)
    return Iterate(point, multipliers)


@given(st.integers(0, 2**32 - 1), st.sampled_from(["centred", "classic"]))
def test_the_four_systems_give_the_same_directions_and_multipliers(seed, step):
    rng = np.random.default_rng(seed)
    state = random_state(rng, step)
    root = rng.normal(size=(len(state.point.x),) * 2)
    curvature = (
        Curvature(root @ root.T) if step == "classic" else state.point.program.curvature(state)
    )
    deflect = Rhs(shifts=state.multipliers) if step == "classic" else Rhs(centre=1.0)
    answers, orders = [], []
    for name in FOUR:
        system = SYSTEMS[name]()
        newton = Newton(system, state, curvature, Clock())
        answers.append([])
        for direction in newton.descent, newton.solve(deflect):
            answers[-1] += [direction.d, *newton.multipliers(direction, newton.changes(direction))]
        orders.append(system.order)
    for other in answers[:-1]:
        for found, expected in zip(other, answers[-1], strict=True):
            assert np.abs(found - expected).max() <= 1e-8 * np.abs(expected).max()
    n, m, q = len(state.point.x), sum(len(v) for v in state.multipliers if v.ndim == 1), 17
    assert orders == [n + (m + q) ** 2, n + m + q**2, n + m, n]


@pytest.mark.parametrize("newton", FOUR)
@pytest.mark.parametrize(("step", "within"), [("centred", 1e-5), ("classic", 3e-3)])
def test_every_version_solves_the_smallest_truss(newton, step, within):
    problem = fdipa.example("grid-26")
    result = fdipa.solve(problem, newton=newton, step=step)
    assert result.success
    assert result.objective == pytest.approx(0.0503521, rel=within)
    assert (result.status == "optimal") == (result.gap <= 1e-5) or result.status == "converged"
    assert_sound(problem, result)


@pytest.mark.parametrize("newton", ["gsdp2", "gsdp3"])
@pytest.mark.slow
def test_the_classic_rule_solves_the_middle_truss(newton):
    result = fdipa.solve(fdipa.example("grid-534"), newton=newton, step="classic")
    assert result.objective == pytest.approx(0.883304, rel=1e-3)


def test_the_classic_rule_takes_steps_that_are_powers_of_nu(cli):
    status, _, table = cli("example", "grid-26", "--step", "classic", "--nu", 0.5, "--table")
    header, *lines = table.splitlines()
    assert status == 0
    assert header.split()[-2:] == ["t", "itlin"]
    for step, trials in (line.split()[-2:] for line in lines):
        assert float(step) == pytest.approx(0.5 ** (int(trials) - 1), rel=1e-2)


@pytest.mark.parametrize("newton", ["sdp", "gsdp1"])
def test_a_system_too_large_is_refused_with_its_order(newton, cli):
    status, _, err = cli("example", "grid-10940", "--newton", newton)
    assert status == 2
    assert f"the {newton} system of order " in err
