"""Objectives and limits in combination, and what a result says about them."""

import numpy as np
import pytest
import scipy.optimize
from reference import assert_sound, cantilever, matrices, response, ten_bar

import fdipa
from bench.problems.random_trusses import least_volume
from fdipa._sizing import sizing
from kernels.linalg.pattern import Pattern


def test_least_volume_and_least_compliance_match_the_plastic_design_lp():
    truss = cantilever(5, 3)
    volume = least_volume(truss, 2.0)
    for goal, optimum in [
        ({"objective": "min_volume", "compliance": 2}, volume),
        ({"objective": "min_compliance", "volume": volume}, 2),
    ]:
        result = fdipa.solve(fdipa.Problem(truss, **goal))
        assert (
            result.bound
            <= optimum * (1 + 1e-9)
            <= result.objective * (1 + 2e-9)
            <= result.bound * (1 + 1.1e-5)
        )


def test_least_mass_and_least_volume_choose_different_materials():
    """Steel is the stiffer by volume, and this composite by mass."""
    model = {
        "supports": {0: "xy", 1: "y"},
        "young": [200, 100],
        "density": [8, 2],
        "load_cases": {1: (3, 0)},
    }
    truss = fdipa.Truss([[0, 0], [2, 0]], [[0, 1], [0, 1]], **model)
    for objective, young, optimum in [
        ("min_volume", 200, 36 / 200),
        ("min_mass", 100, 2 * 36 / 100),
    ]:
        result = fdipa.solve(fdipa.Problem(truss, objective, compliance=1))
        assert result.design.young.tolist() == [young]
        assert result.objective == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("adding", [False, True])
def test_self_weight_of_a_hanging_bar_has_its_closed_form(adding):
    """(P + ρgV/2)² L² / EV = γ, at its smaller root."""
    model = {"supports": {0: "xy", 1: "x"}, "young": 50, "density": 2, "load_cases": {1: (0, -1)}}
    truss = fdipa.Truss([[0, 0], [0, -3]], [[0, 1]], gravity=(0, -0.5), **model)
    result = fdipa.solve(fdipa.Problem(truss, "min_volume", compliance=1), member_adding=adding)
    assert result.objective == pytest.approx(np.roots([0.25, 1 - 50 / 9, 1]).min(), rel=1e-5)


COMBINATIONS = [
    {"volume": 2, "compliance": 3, "min_area": 0.002, "max_area": 0.2},
    {"volume": 2, "compliance": 3, "min_frequency": 0.1},
    {"max_area": 0.05},
    {"objective": "min_compliance", "volume": 2, "min_frequency": 0.18, "compliance": 5},
    {"objective": "min_mass", "compliance": 2, "volume": 5, "min_frequency": 0.2},
    {"objective": "min_volume", "min_frequency": 0.3},
]


@pytest.mark.parametrize("goal", COMBINATIONS)
@pytest.mark.parametrize("variant", ["plain", "grouped", "heavy"])
def test_convex_limits_compose_and_are_proved(goal, variant):
    truss = cantilever(masses={3: 0.3}, load_cases=[{3: (0, -1)}, {11: (1, 0)}])
    if variant == "grouped":
        truss = truss.replace(groups=fdipa.symmetry_groups(truss, mirror="y"))
    problem = fdipa.Problem(
        truss.replace(gravity=(0, -0.2)) if variant == "heavy" else truss, **goal
    )
    result = fdipa.solve(problem)
    assert result.status == "optimal"
    assert result.gap <= 1e-5
    assert_sound(problem, result)
    if variant == "grouped":
        assert all(
            np.ptp(result.areas[result.design.groups == g]) == 0 for g in result.design.groups
        )


@pytest.mark.parametrize("objective", ["max_frequency", "min_compliance", "min_mass"])
def test_the_layout_and_sizing_agree_where_both_apply(objective):
    """A limit on stress that is never reached makes a convex goal one of sizing."""
    limits = (
        {"compliance": 3, "min_frequency": 0.2}
        if objective == "min_mass"
        else {"volume": 3, "compliance": 3}
    )
    problem = fdipa.Problem(
        cantilever(masses={3: 0.3}, gravity=(0, -0.1)), objective, min_area=0.005, **limits
    )
    proved, sized = fdipa.solve(problem), fdipa.solve(problem.replace(stress=1e4))
    assert proved.gap <= 1e-5 and (sized.status, sized.gap) == ("optimal", None)
    assert sized.objective == pytest.approx(proved.objective, rel=1e-5)
    for one, two in zip(proved.limits, sized.limits[:-2], strict=True):
        assert one.gain == pytest.approx(two.gain, abs=2e-4 * proved.objective)


def test_least_areas_alone_are_proved():
    truss = cantilever()
    result = fdipa.solve(fdipa.Problem(truss, "min_volume", min_area=0.1))
    assert result.gap <= 1e-5 and result.bound == pytest.approx(0.1 * truss.lengths.sum())


@pytest.mark.parametrize("first_gap", [0.03, 0.1, 0.3, 1.0, 3.0])
def test_the_ten_bar_truss_reaches_its_published_mass_and_says_it_is_local(first_gap, monkeypatch):
    """The path decides whether the first descent ends there or at the local optimum of 5,076.67."""
    monkeypatch.setattr(sizing, "FIRST_GAP", first_gap)
    result = fdipa.solve(
        fdipa.Problem(ten_bar(), "min_mass", min_area=0.1, stress=25e3, displacement=2)
    )
    assert result.objective == pytest.approx(5060.85, rel=1e-5)
    assert (result.status, result.bound) == ("optimal", None)
    assert "local" in str(result)
    stiffness, _, loads = matrices(result.design)
    assert np.abs(np.linalg.solve(stiffness, loads[0])).max() == pytest.approx(2, rel=1e-5)


def test_all_the_nonconvex_limits_together_reach_a_point_that_slsqp_cannot_improve():
    limits = {
        "stress": 25e3,
        "displacement": 3.0,
        "euler": 1.0,
        "buckling": 600.0,
        "min_frequency": {2: 2.1},
    }
    truss = ten_bar()
    result = fdipa.solve(fdipa.Problem(truss, "min_volume", min_area=0.1, **limits))

    def margins(areas):
        found = fdipa.analyze(truss.replace(areas=areas), buckling=3)
        euler = np.pi**2 * 1e7 * areas / truss.lengths**2
        parts = [
            1 - abs(found.stresses[0]) / 25e3,
            1 - abs(found.displacements.ravel()) / 3,
            1 + found.stresses[0] / euler,
        ]
        return np.concatenate(
            [*parts, 1 - 600 / found.buckling_factors[0], found.frequencies_hz[1:4] / 2.1 - 1]
        )

    assert result.status == "optimal"
    assert margins(result.areas).min() >= -1e-9
    rival = scipy.optimize.minimize(
        lambda a: a @ truss.lengths / result.volume,
        result.areas,
        method="SLSQP",
        bounds=[(0.1, None)] * 10,
        constraints={"type": "ineq", "fun": margins},
        options={"ftol": 1e-10},
    )
    assert rival.fun > 1 - 1e-4


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_random_sizing_problems_do_not_jam_against_their_limits(seed):
    """Equal areas keep the limits, so there is a design, and it bounds the optimum."""
    rng = np.random.default_rng(seed)
    nodes = fdipa.grid(5, 3)
    truss = cantilever(5, 3).replace(
        nodes=nodes + rng.uniform(-0.15, 0.15, nodes.shape),
        bars=fdipa.connect(nodes, 1.5),
        load_cases=[{node: rng.normal(size=2)} for node in (4, 13)],
        masses={9: 1.0},
    )
    plain = fdipa.analyze(truss.replace(areas=1.0), buckling=1)
    limits = {
        "stress": 1.1 * abs(plain.stresses).max(),
        "displacement": 1.1 * abs(plain.displacements).max(),
        "buckling": 0.8 * np.min(plain.buckling_factors),
        "min_frequency": {2: 0.8 * plain.frequencies_hz[1]},
    }
    result = fdipa.solve(problem := fdipa.Problem(truss, "min_volume", min_area=0.01, **limits))
    assert result.status == "optimal"
    assert result.objective < 0.8 * truss.lengths.sum()
    assert_sound(problem, result)


@pytest.mark.slow
def test_few_groups_on_a_large_truss_form_no_dense_matrix(monkeypatch):
    nodes = fdipa.grid(3, 3, 120)
    bars = fdipa.connect(nodes, 1.5)
    model = {
        "supports": nodes[:, 2] == 0,
        "young": 1e8,
        "density": 1,
        "load_cases": {len(nodes) - 1: (1, 0, 0)},
    }
    truss = fdipa.Truss(nodes, bars, groups=nodes[bars[:, 0], 2] // 30, **model)
    monkeypatch.setattr(Pattern, "dense", None)
    result = fdipa.solve(
        fdipa.Problem(truss, "min_mass", min_area=1e-3, displacement=0.02, min_frequency=0.2)
    )
    assert result.status == "optimal"
    assert np.abs(result.analysis.displacements).max() <= 0.02
    assert result.frequencies_hz[0] >= 0.2


@pytest.mark.parametrize(
    ("problem", "changes"),
    [
        (
            fdipa.Problem(cantilever(masses={3: 0.3}), volume=2, compliance=1.2, max_area=0.25),
            {
                "volume": {"volume": 2.02},
                "compliance in load case 0": {"compliance": 1.212},
                "largest area": {"max_area": 0.2525},
            },
        ),
        (
            fdipa.Problem(
                cantilever(masses={3: 0.3}), "min_volume", compliance=9, min_frequency=0.3
            ),
            {"frequency of mode 1": {"min_frequency": 0.297}},
        ),
        (
            fdipa.Problem(ten_bar(), "min_mass", min_area=1, stress=25e3, displacement=2),
            {"displacement": {"displacement": 2.02}, "least area": {"min_area": 0.99}},
        ),
    ],
)
def test_the_gain_of_a_limit_is_what_relaxing_it_gains(problem, changes):
    result = fdipa.solve(problem)
    gains = {limit.name: limit.gain for limit in result.limits}
    for name, change in changes.items():
        found = abs(fdipa.solve(problem.replace(**change)).objective - result.objective)
        assert gains[name] == pytest.approx(found, rel=0.1, abs=2e-5 * result.objective), name
    assert max(gains.values()) > 1e-3 * result.objective


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ({"compliance": 1, "max_area": 1e-3}, "limits on compliance and area"),
        ({"min_frequency": 50}, "limit on frequency"),
        (
            {"min_frequency": 0.5, "compliance": 5, "volume": 0.5},
            "frequency, compliance and volume; a volume of",
        ),
        ({"min_area": 1, "volume": 1}, "volume and area"),
        ({"min_area": 1e-3, "max_area": 0.01, "stress": 5}, "largest area, stress in"),
    ],
)
def test_conflicting_limits_are_named(goal, words):
    result = fdipa.solve(fdipa.Problem(cantilever(masses={3: 0.3}), "min_mass", **goal))
    assert result.status == "infeasible"
    assert words in result.message


@pytest.mark.parametrize(
    ("goal", "advice"),
    [
        ({"objective": "min_mass", "max_frequency": 2, "stress": 1}, "least area"),
        ({"volume": 1, "min_frequency": {2: 1}}, "above the first jumps"),
        ({"objective": "min_mass", "min_frequency": 0.1}, "nothing keeps the material"),
        ({"objective": "min_compliance"}, "limit on the volume"),
    ],
)
def test_an_ill_posed_goal_is_refused_with_what_to_change(goal, advice):
    with pytest.raises(fdipa.InputError, match=advice):
        fdipa.solve(fdipa.Problem(cantilever(), **goal))


def test_a_polygon_with_a_hole_keeps_its_bars_inside():
    outline, hole = [(0, 0), (6, 0), (6, 2), (3, 4), (0, 4)], [(2, 1), (4, 1), (4, 2), (2, 2)]
    nodes, bars = fdipa.polygon(outline, 1, holes=[hole])
    x, y = np.linspace(nodes[bars[:, 0]], nodes[bars[:, 1]], 101).reshape(-1, 2).T
    assert not ((abs(x - 3) < 1 - 1e-6) & (abs(y - 1.5) < 0.5 - 1e-6)).any()
    assert (2 * x + 3 * y <= 18 + 1e-6).all()
    assert {*outline, *hole, (1, 1), (5, 1)} <= set(map(tuple, nodes))
    truss = fdipa.Truss(nodes, bars, supports=nodes[:, 0] == 0, young=1, density=1, areas=1)
    assert response(truss)[0][0] > 0


def test_a_box_is_filled_evenly():
    nodes, bars = fdipa.box((2, 1, 1.1), 1, max_length=1.2)
    assert (len(nodes), len(bars), *nodes.max(axis=0)) == (12, 20, 2, 1, 1.1)


def test_symmetry_finds_the_groups_of_a_wheel():
    angles = np.arange(6) * np.pi / 3
    nodes = np.vstack([np.column_stack([np.cos(angles), np.sin(angles)]), [0, 0]])
    bars = [[k, (k + 1) % 6] for k in range(6)] + [[k, 6] for k in range(6)]
    wheel = fdipa.Truss(nodes, bars, supports=[0, 3], young=1, density=1)
    assert fdipa.symmetry_groups(wheel, rotation=6).tolist() == [0] * 6 + [1] * 6
    assert len(set(fdipa.symmetry_groups(wheel, mirror="xy"))) == 4
    with pytest.raises(fdipa.InputError, match="no node is the image of nodes 0, 1"):
        fdipa.symmetry_groups(wheel, rotation=4)
