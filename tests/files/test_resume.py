"""A resumed solve never returns or saves something worse than its checkpoint held."""

import numpy as np
import pytest
from reference import cantilever, ten_bar

import fdipa

HEAVY = cantilever(7, 4, masses={6: 0.5})
PROBLEMS = {
    "frequency": fdipa.Problem(cantilever(11, 5), volume=20, compliance=4),
    "volume": fdipa.Problem(HEAVY, "min_volume", compliance=2, min_frequency=0.12),
    "sizing": fdipa.Problem(ten_bar(), "min_mass", stress=25e3, displacement=2, min_area=0.1),
    "modes": fdipa.Problem(
        ten_bar(masses=dict.fromkeys(range(4), 5.0)),
        "min_mass",
        min_frequency={1: 1, 3: 3},
        min_area=0.1,
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_rerunning_a_finished_solve_returns_the_same_design(name, tmp_path):
    options = {"checkpoint": tmp_path / "c.npz", "resume": True}
    first = fdipa.solve(PROBLEMS[name], **options)
    for more in ({}, {"max_iter": 1}, {}, {}):
        again = fdipa.solve(PROBLEMS[name], **options, **more)
        assert more or again.status == "optimal"
        assert again.objective == first.objective
        assert np.array_equal(again.areas, first.areas)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_solve_in_pieces_never_steps_back(name, tmp_path):
    problem, options = PROBLEMS[name], {"checkpoint": tmp_path / "c.npz", "resume": True}
    pieces = [
        fdipa.solve(problem, max_iter=most, **options) for most in (7, 0, 9, 1, 12, 3, 25, None)
    ]
    sign = -1 if name == "frequency" else 1
    assert (np.diff([sign * r.objective for r in pieces if r.design]) <= 0).all()
    assert pieces[-1].status == "optimal"
    assert pieces[-1].objective == pytest.approx(fdipa.solve(problem).objective, rel=1e-5)
