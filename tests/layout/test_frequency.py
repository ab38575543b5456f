"""The main job: the highest frequency for a volume and a compliance limit, with its proof."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_sound, cantilever, response

import fdipa
from bench.problems.random_trusses import random_problem
from fdipa._core import driver
from fdipa._goal import run
from fdipa._goal.bound import lower_bound
from fdipa._goal.space import Space
from fdipa._layout.dense.formulation import Formulation, Prices
from kernels import memory


@pytest.mark.parametrize(
    ("name", "bars", "optimum"),
    [("grid-26", 26, 0.0503521), ("grid-534", 534, 0.883304), ("grid-1581", 1581, 0.675192)],
)
def test_thesis_trusses_reach_their_optima(name, bars, optimum, capsys):
    problem = fdipa.example(name)
    result = fdipa.solve(problem, member_adding=False)
    assert (result.status, result.candidates) == ("optimal", bars)
    assert result.objective == pytest.approx(optimum, rel=1e-5)
    assert optimum * (1 - 2e-6) <= result.bound <= result.objective * (1 + 1e-5)
    assert len(result.bars) < bars / 4
    assert_sound(problem, result)
    assert capsys.readouterr() == ("", "")


def test_two_bars_match_the_closed_form():
    """Two bars at right angles carry a mass: λ = E(V/2)/L² over m + ρV/3, twice."""
    nodes, bars = [[0, 0], [-2, 0], [0, -2]], [[0, 1], [0, 2]]
    truss = fdipa.Truss(nodes, bars, supports=[1, 2], young=7, density=3, masses={0: 0.5})
    result = fdipa.solve(fdipa.Problem(truss, volume=4))
    assert result.objective == pytest.approx(7 * 2 / 4 / (0.5 + 3 * 4 / 3), rel=1e-5)
    np.testing.assert_allclose(result.areas, 1, rtol=1e-4)


def test_random_trusses_are_proved_in_few_iterations():
    """A quick part of `python -m bench study`."""
    iterations = []
    for seed in range(40):
        problem, slack = random_problem(seed)
        result = fdipa.solve(problem, threads=1)
        if slack < 1:
            assert result.status == "infeasible"
            assert result.least_volume == pytest.approx(problem.volume / slack, rel=2e-5)
            continue
        assert result.status == "optimal", seed
        assert result.gap <= 1e-5
        assert_sound(problem, result)
        iterations.append(result.iterations)
    assert np.median(iterations) <= 30


@pytest.mark.parametrize("step", ["centred", "classic"])
@pytest.mark.parametrize("seed", [1, 2, 4, 7])
def test_every_iterate_is_strictly_feasible_and_no_worse(seed, step, monkeypatch):
    rounds = []

    def watched(start, *others):
        rounds.append([start])
        for state in driver.iterate(start, *others):
            rounds[-1].append(state)
            yield state

    monkeypatch.setattr(run, "iterate", watched)
    fdipa.solve(random_problem(seed)[0], step=step, max_iter=60)
    assert sum(map(len, rounds)) > 10
    for states in rounds:
        assert all(b.point.value <= a.point.value for a, b in pairwise(states))
        for slack in (slack for state in states for slack in state.point.slacks):
            blocks = slack.blocks()
            unit = np.einsum("kii->ki", blocks) ** -0.5
            assert np.linalg.eigvalsh(blocks * unit[:, :, None] * unit[:, None]).min() > 0


@given(st.integers(0, 2**32 - 1))
def test_any_multipliers_bound_any_feasible_design(seed):
    rng = np.random.default_rng(seed)
    truss = cantilever(3, 2, masses={2: rng.uniform(0, 1)})
    areas = rng.uniform(0.1, 1, len(truss.bars))
    eigenvalues, compliances = response(truss, areas)
    limits = {"min_area": 0.1, "max_area": 1.0} if seed % 2 else {}
    space = Space(
        fdipa.Problem(truss, volume=areas @ truss.lengths, compliance=compliances[0], **limits)
    )
    cuts = []
    for block in Formulation(space.restricted(space.useful), Prices()).blocks:
        order = space.structure.order + (not cuts)
        root = rng.normal(size=(order, 2)) * 10 ** rng.uniform(-2, 2)
        cuts.append(block.inequality(root @ root.T))
    assert -lower_bound(space, cuts[0] + cuts[1]) >= eigenvalues[0]


def test_units_change_neither_the_design_nor_the_iterations():
    unit = fdipa.Problem(cantilever(masses={3: 0.2}), volume=2.0, compliance=1.5)
    length, young, density, force, volume = 1500.0, 700.0, 2.7e-9, 1e4, 3e7
    truss = unit.truss.replace(
        nodes=unit.truss.nodes * length,
        young=100 * young,
        density=density,
        load_cases=unit.truss.load_cases * force,
        masses=unit.truss.masses * density * volume,
    )
    compliance = 1.5 * (force * length) ** 2 / (young * volume)
    one, two = (
        fdipa.solve(unit),
        fdipa.solve(fdipa.Problem(truss, volume=2 * volume, compliance=compliance)),
    )
    assert two.iterations == one.iterations
    assert two.objective == pytest.approx(one.objective * young / (density * length**2), rel=1e-8)
    assert np.array_equal(one.bars, two.bars)


def test_too_little_volume_is_infeasible_and_says_how_much_would_do():
    problem = fdipa.example("grid-26")
    result = fdipa.solve(problem.replace(volume=0.3))
    assert (result.status, result.objective, result.design) == ("infeasible", None, None)
    assert result.least_volume == pytest.approx(0.4, rel=1e-5)  # (pL)² / Eγ
    assert "compliance and volume" in result.message
    assert fdipa.solve(problem.replace(volume=result.least_volume * 1.001)).status == "optimal"


def interrupt(progress):
    if progress.iteration == 12:
        raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("options", "status", "iterations"),
    [
        ({"max_iter": 12}, "iteration_limit", 12),
        ({"time_limit": 0}, "time_limit", 0),
        ({"callback": lambda progress: progress.iteration == 12}, "stopped", 12),
        ({"callback": interrupt}, "interrupted", 12),
    ],
)
def test_stopping_short_returns_a_feasible_design(options, status, iterations):
    problem = fdipa.example("grid-534")
    result = fdipa.solve(problem, member_adding=False, **options)
    assert (result.status, result.iterations, result.success) == (status, iterations, False)
    assert_sound(problem, result)
    if iterations:
        earlier = fdipa.solve(problem, max_iter=6, member_adding=False)
        assert earlier.objective < result.objective < 0.8834 <= result.bound


def test_both_back_ends_prove_a_long_truss(backend):
    nodes = fdipa.grid(36, 4)
    model = {"supports": nodes[:, 0] == 0, "young": 1e4, "density": 1, "load_cases": {71: (0, -1)}}
    problem = fdipa.Problem(
        fdipa.Truss(nodes, fdipa.connect(nodes, 1.5), **model), volume=50, compliance=1
    )
    result = fdipa.solve(problem)
    assert result.status == "optimal"
    assert f"sparse factors by {backend}" in str(result)
    assert_sound(problem, result)


def test_a_problem_too_large_for_memory_is_refused(monkeypatch):
    problem = fdipa.example("grid-10940")
    monkeypatch.setattr(memory, "available_bytes", lambda: 5e8)
    with pytest.raises(MemoryError, match=r"needs about 1\.0 GB of memory, and 0\.5 GB are free"):
        fdipa.solve(problem, newton="gsdp3", member_adding=False)
