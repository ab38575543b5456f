"""The sizing loop, against the FDIPA driver."""

from types import SimpleNamespace

import numpy as np
import pytest
from reference import cantilever

import fdipa
from bench.problems.random_layouts import random_layout
from bench.problems.roofs import roof
from fdipa._sizing import descent, sizing

SPARSE = "gsdp3-sparse"
NEAR = cantilever(5, 2, masses={4: 0.3}, load_cases=[{4: (0, -0.05)}, {9: (-0.2, 0)}])
NEAR = NEAR.replace(bars=fdipa.connect(NEAR.nodes, 1.5))


@pytest.mark.parametrize(
    "goal",
    [
        {"objective": "min_mass", "stress": 1},
        {"objective": "min_mass", "displacement": 0.2, "max_area": 1},
        {"objective": "min_mass", "stress": 2, "euler": "circle", "compliance": 0.01},
        {"objective": "min_mass", "stress": 1, "min_frequency": 0.2},
        {"objective": "min_mass", "stress": 5, "min_frequency": {2: 0.6}},
        {"objective": "min_mass", "stress": 5, "buckling": 30},
        {"objective": "max_frequency", "stress": 1, "volume": 3},
        {"objective": "min_compliance", "stress": 1, "volume": 3},
    ],
)
@pytest.mark.parametrize(
    "change",
    [{}, {"gravity": (0, -0.01), "groups": np.arange(len(NEAR.bars)) // 2}],
    ids=["plain", "grouped"],
)
def test_the_loop_and_the_driver_reach_one_optimum(goal, change, monkeypatch):
    monkeypatch.setattr(sizing, "WORK", 0)  # so that no other start decides
    problem = fdipa.Problem(NEAR.replace(**change), min_area=0.01, **goal)
    sparse, dense = (fdipa.solve(problem, newton=name) for name in (SPARSE, "gsdp3"))
    assert sparse.status == "optimal"
    assert (sparse.solver["newton"], dense.solver["newton"]) == (SPARSE, "gsdp3")
    assert sparse.objective == pytest.approx(dense.objective, rel=2e-3)
    assert max(limit.used for limit in sparse.limits) <= 1 + 1e-9


def test_a_roof_takes_the_sparse_step_by_default_and_matches_the_dense_one():
    sparse, dense = fdipa.solve(roof(5, True)), fdipa.solve(roof(5, True), newton="gsdp3")
    assert sparse.solver["newton"] == SPARSE
    assert sparse.objective == pytest.approx(dense.objective, rel=1e-4)
    gains = [[limit.gain for limit in result.limits] for result in (sparse, dense)]
    assert gains[0] == pytest.approx(gains[1], abs=2e-4 * dense.objective)


def test_a_stopped_solve_returns_a_checked_design_near_its_iterate():
    whole, stopped = fdipa.solve(roof(9)), fdipa.solve(roof(9), max_iter=9)
    assert stopped.status == "iteration_limit"
    assert abs(stopped.analysis.stresses).max() <= 235e6 * (1 + 1e-9)
    assert whole.objective < stopped.objective < 1.05 * stopped.history[-1].objective


def test_limits_that_no_design_keeps_are_reported():
    result = fdipa.solve(
        fdipa.Problem(NEAR, "min_mass", stress=1e-3, min_area=0.01, max_area=0.1), newton=SPARSE
    )
    assert result.status == "infeasible" and "stress" in result.message


def test_thin_bars_do_not_keep_the_steps_circling():
    result = fdipa.solve(random_layout(287))
    assert result.status == "local_optimum"


@pytest.mark.parametrize(
    ("all_limits", "change"),
    [
        (False, {}),
        (False, {"max_area": 4e-4}),
        (False, {"buckling": 40}),
        (True, {}),
        (True, {"compliance": 4e3}),
    ],
)
def test_optimality_criteria_come_near_the_optimum_and_newton_finishes(
    all_limits, change, monkeypatch
):
    monkeypatch.setattr(sizing, "WORK", 0)
    problem = roof(8, all_limits).replace(**change)
    plain = fdipa.solve(problem)
    monkeypatch.setattr(sizing, "MANY", 0)
    monkeypatch.setattr(sizing, "CHEAP_STEPS", 4)
    result = fdipa.solve(problem)
    assert result.status == plain.status == "optimal" and result.history[-1].round == 1
    assert result.objective == pytest.approx(plain.objective, rel=1e-3)
    cheap = [progress for progress in result.history if progress.trials == sizing.BATCH]
    stopped = fdipa.solve(problem, max_iter=len(cheap))
    assert "factorization" not in stopped.timings
    assert 0.999 * plain.objective < stopped.objective < 1.05 * plain.objective


def test_a_large_solve_that_stalls_ends_with_its_design(monkeypatch):
    best = fdipa.solve(roof(8))
    monkeypatch.setattr(sizing, "MANY", 0)
    monkeypatch.setattr(sizing, "Streak", lambda _: SimpleNamespace(after=bool, count=0))
    monkeypatch.setattr(sizing, "other_starts", lambda *_: iter(()))
    result = fdipa.solve(roof(8), tol=1e-9)
    assert result.status == "stalled" and "no headway" in result.message
    assert 0.999 * best.objective < result.objective < 1.1 * best.objective


def test_a_stopped_solve_stays_near_its_iterate_where_self_weight_governs():
    light = roof(9)
    problem = light.replace(truss=light.truss.replace(density=10 * 7850.0))
    for steps in range(6, 16):
        stopped = fdipa.solve(problem, max_iter=steps)
        assert stopped.objective < 1.1 * stopped.history[-1].objective


def test_steps_that_pass_over_some_limits_end_at_an_optimum_too(monkeypatch):
    monkeypatch.setattr(sizing, "WORK", 0)
    strict = fdipa.solve(roof(8))
    monkeypatch.setattr(descent, "MANY_AREAS", 0)
    sparing = fdipa.solve(roof(8))
    assert sparing.status == "optimal"
    assert sparing.objective == pytest.approx(strict.objective, rel=2e-3)
    assert min(row.step for row in sparing.history) > min(row.step for row in strict.history)
