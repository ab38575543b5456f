"""Layouts under a limit on stress: plastic, elastic, and beside other limits."""

import numpy as np
import pytest
from reference import cantilever

import fdipa
from bench.problems.random_layouts import plastic_optimum, random_layout
from bench.studies.checking import checker
from fdipa._layout import vertex

TWO_LOADS = cantilever(6, 4, masses={5: 0.1}, load_cases=[{5: (0, -1)}, {23: (1, 0.5)}])


@pytest.fixture
def faults(shared):
    return checker(shared / "verify.py")


@pytest.mark.parametrize("seed", range(8))
def test_plastic_layouts_are_those_of_the_linear_program(seed):
    problem = random_layout(seed).replace(analysis="plastic")
    result = fdipa.solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(plastic_optimum(problem), rel=1e-6)


@pytest.mark.parametrize("seed", range(8, 14))
def test_elastic_layouts_keep_their_limits_and_one_load_case_costs_nothing(seed, faults):
    result = fdipa.solve(problem := random_layout(seed))
    assert result.success and not faults(problem, result)
    assert result.bound == pytest.approx(plastic_optimum(problem), rel=1e-5)
    assert result.status == "optimal" or len(problem.truss.load_cases) > 1


def test_two_bars_at_right_angles_are_michells_optimum_and_unequal_limits_count():
    truss = cantilever(3, 5, load_cases={8: (0, -1)})
    assert fdipa.solve(fdipa.Problem(truss, "min_volume", stress=1)).objective == pytest.approx(4)
    unequal = fdipa.Problem(truss, "min_volume", stress={"tension": 1, "compression": 0.5})
    assert fdipa.solve(unequal).objective == pytest.approx(2 + 4)


def test_a_chain_of_bars_is_returned_as_the_mechanism_that_it_is(tmp_path):
    result = fdipa.solve(
        fdipa.Problem(cantilever(4, 3, load_cases={7: (-2, 0)}), "min_volume", stress=4)
    )
    assert (len(result.bars), result.mechanism, result.status) == (3, True, "optimal")
    assert result.forces == pytest.approx(np.full((1, 3), -2))
    assert "mechanism" in str(result)
    for name in "r.json", "r.html", "r.png", "r.csv", "r.vtu":
        result.save(tmp_path / name)
    assert fdipa.load_result(tmp_path / "r.json").mechanism


@pytest.mark.parametrize("analysis", ["plastic", "elastic"])
@pytest.mark.parametrize(
    "goal",
    [
        {"objective": "min_mass", "min_frequency": 0.3},
        {"objective": "min_volume", "compliance": 1.5},
        {"objective": "min_volume", "max_area": 0.15},
        {"objective": "max_frequency", "volume": 3.5},
        {"objective": "min_compliance", "volume": 3.5},
    ],
)
def test_stress_joins_the_convex_limits_and_objectives(goal, analysis, faults):
    result = fdipa.solve(problem := fdipa.Problem(TWO_LOADS, stress=10, analysis=analysis, **goal))
    assert result.success and not faults(problem, result)
    assert result.gap <= (1e-5 if analysis == "plastic" else 0.25)


@pytest.mark.parametrize(
    "limits", [{"displacement": 0.5}, {"euler": 1.0, "stress": 10}, {"euler": 1.0}]
)
def test_displacement_and_euler_limits_need_no_least_area(limits, faults):
    result = fdipa.solve(problem := fdipa.Problem(TWO_LOADS, "min_volume", **limits))
    assert result.success and not faults(problem, result)
    assert len(result.bars) < len(TWO_LOADS.bars) / 3
    if "stress" in limits:  # the bound is the plastic optimum, which knows no buckling
        assert result.bound == pytest.approx(plastic_optimum(problem), rel=1e-5)
    elif "displacement" in limits:  # a compliance of Σ|p|·0.5 in the heavier case is implied
        implied = problem.replace(displacement=None, compliance=0.75)
        assert result.bound == pytest.approx(fdipa.solve(implied).objective, rel=2e-5)
    else:
        assert result.bound is None


def test_groups_share_an_area(faults):
    truss = cantilever(7, 3, load_cases={13: (0, -1)})
    problem = fdipa.Problem(
        truss.replace(groups=fdipa.symmetry_groups(truss, mirror="y")), "min_volume", stress=1
    )
    result = fdipa.solve(problem)
    assert result.objective == pytest.approx(plastic_optimum(problem), rel=1e-6)
    listed = problem.replace(truss=problem.truss.replace(bars=truss.bars))
    assert not faults(listed, result)


@pytest.mark.parametrize(
    "limits",
    [{"objective": "min_volume", "max_area": 1e-3}, {"objective": "max_frequency", "volume": 0.5}],
)
def test_too_little_material_is_infeasible(limits):
    result = fdipa.solve(fdipa.Problem(TWO_LOADS, stress=10, analysis="plastic", **limits))
    assert result.status == "infeasible" and "stress" in result.message


def test_a_span_that_cannot_carry_its_own_weight_is_infeasible():
    truss = cantilever(9, 2, load_cases={8: (0, -1)}, gravity=(0, -5))
    assert fdipa.solve(fdipa.Problem(truss, "min_volume", stress=1)).status == "infeasible"


def test_a_plastic_result_keeps_its_forces_through_a_file_and_a_resume(tmp_path):
    problem = fdipa.Problem(TWO_LOADS, "min_volume", stress=10, analysis="plastic")
    first, again = (
        fdipa.solve(problem, checkpoint=tmp_path / "c.npz", resume=True) for _ in range(2)
    )
    first.save(tmp_path / "r.json")
    for other in again, fdipa.load_result(tmp_path / "r.json"):
        assert other.forces == pytest.approx(first.forces, abs=1e-9)


def test_a_load_that_nothing_can_carry_is_named():
    truss = fdipa.Truss(
        [(0, 0), (1, 0)],
        [(0, 1)],
        supports=[0],
        young=1,
        density=1,
        load_cases=[{1: (1, 0)}, {1: (0, 1)}],
    )
    with pytest.raises(fdipa.InputError, match="load on node 1 in load case 1"):
        fdipa.solve(fdipa.Problem(truss, "min_volume", stress=1))


def steel_span(columns, rows, **more):
    nodes = fdipa.grid(columns, rows, spacing=10 / (columns - 1))
    supports = {0: "xy", columns - 1: "y"}
    truss = fdipa.Truss(nodes, "all", supports=supports, young=2.1e11, density=7850, **more)
    return fdipa.Problem(truss, "min_mass", stress=235e6)


def test_a_fine_layout_under_its_own_weight_is_elastic_and_proved(faults):
    problem = steel_span(29, 11, load_cases={14: (0, -1e5)}, gravity=(0, -9.81))
    result = fdipa.solve(problem)
    assert result.status == "optimal" and not faults(problem, result)
    assert all(progress.stage == "optimize" for progress in result.history)


def test_hairs_in_a_plastic_layout_do_not_set_the_scale_of_its_sizing():
    cases = [{10: (0, -1e5)}, {5: (0, -1e5)}, {15: (5e4, -5e4)}]
    result = fdipa.solve(steel_span(21, 9, load_cases=cases))
    first = next(progress for progress in result.history if progress.stage == "size")
    assert first.objective < 3 * result.bound and result.gap < 0.15


def test_a_simplex_method_that_runs_out_of_time_loses_no_design(monkeypatch):
    def late(*arguments):
        raise TimeoutError

    monkeypatch.setattr("fdipa._layout.vertex._vertex", late)
    problem = random_layout(0).replace(analysis="plastic")
    result = fdipa.solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(plastic_optimum(problem), rel=1e-5)


def test_a_vertex_that_fails_its_check_is_braced(monkeypatch):
    exact, determinate, offered = vertex._vertex, vertex.determinate, []

    def without_its_thinnest_bar(*arguments):
        x, forces = exact(*arguments)
        x[np.where(x > 0, x, np.inf).argmin()] = 0.0
        return x, forces

    nodes = fdipa.grid(9, 5)
    truss = fdipa.Truss(
        nodes, "all", supports=nodes[:, 0] == 0, young=1, density=1, load_cases={26: (0, -1)}
    )
    problem = fdipa.Problem(truss, "min_volume", stress=1, analysis="plastic")
    best = fdipa.solve(problem)
    monkeypatch.setattr(vertex, "_vertex", without_its_thinnest_bar)
    monkeypatch.setattr(
        vertex, "determinate", lambda *a: offered.append(determinate(*a)) or offered[0]
    )
    braced = fdipa.solve(problem)
    assert braced.objective == pytest.approx(best.objective, rel=1e-5)
    assert braced.status == "optimal"
    assert len(braced.bars) == np.count_nonzero(offered[0][0])
