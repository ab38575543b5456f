"""Whole briefs: `simplify` under a fabricator's rules."""

import numpy as np
import pytest
from scipy.spatial import KDTree

import fdipa
from bench.problems.random_briefs import random_brief
from bench.studies.checking import checker
from fdipa._building import search
from fdipa._building.demands import Demands
from fdipa._building.domain import Domain
from fdipa._building.sketch import Parts
from fdipa._goal.scaling import dimensionless, units_of

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.usefixtures("brief_search"),
]


def least_angle(design):
    ends = np.vstack([design.bars, design.bars[:, ::-1]])
    rays = np.diff(design.nodes[ends], axis=1)[:, 0] / np.tile(design.lengths, 2)[:, None]
    return np.degrees(np.arccos(np.triu(rays @ rays.T * (ends[:, :1] == ends[:, 0]), 1).max()))


def girder(**rules):
    nodes = fdipa.grid(7, 3, spacing=(2, 1))
    loads = fdipa.line_load(nodes, list(range(7)), (0, -2e4)) * (1 + nodes[:, :1] / 12)
    truss = fdipa.Truss(
        nodes, "all", supports={0: "xy", 6: "y"}, young=210e9, density=7850, load_cases=loads
    )
    limits = {"stress": 355e6, "sections": "SHS", "member_buckling": "EC3:a", "simplify": True}
    return fdipa.Problem(truss, "min_mass", **limits | rules)


@pytest.mark.parametrize("members", [{"distinct_sections": 3}, {"sections": None, "euler": 1.0}])
def test_a_girder_keeps_its_rules_and_beats_the_handbook(members, tmp_path):
    problem = girder(
        chords=[{"name": "deck", "nodes": [0, 6]}],
        symmetry={"mirror": "x"},
        keep_out=[{"min": (5.5, 0.9), "max": (6.5, 1.3)}],
        simplify={"min_angle": 32, "min_length": 1.2},
        slenderness=120,
        **members,
    )
    result = fdipa.solve(problem)
    design, ends = result.design, result.design.nodes[result.bars]
    assert result.success and result.ideal < result.objective < result.pattern_objective
    assert least_angle(design) > 32 - 1e-6 and design.lengths.min() > 1.2 - 1e-6
    deck = (ends[:, :, 1] == 0).all(axis=1)
    assert design.lengths[deck].sum() == pytest.approx(12) and not np.ptp(result.areas[deck])
    gaps, twins = KDTree(ends.mean(axis=1)).query(ends.mean(axis=1) * (-1, 1) + (12, 0))
    assert gaps.max() < 1e-7 and (result.areas[twins] == result.areas).all()
    assert (
        (np.abs(np.linspace(ends[:, 0], ends[:, 1], 999) - (6, 1.1)) > (0.4999, 0.1999))
        .any(axis=2)
        .all()
    )
    assert len(set(result.sections or ())) <= 3

    result.save(tmp_path / "r.json")
    loaded = fdipa.load_result(tmp_path / "r.json")
    pattern = loaded.pattern
    assert pattern.areas @ pattern.lengths * 7850 == pytest.approx(result.pattern_objective)
    assert least_angle(pattern) > 32 - 1e-6 and pattern.name in str(loaded)
    assert len(loaded.plot().axes) == 3
    loaded.save(tmp_path / "r.html")
    assert "name: deck, nodes: (0, 6)" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize("seed", [2, 3, 5])
@pytest.mark.slow
def test_random_briefs_pass_the_independent_checker(seed, shared):
    result = fdipa.solve(problem := random_brief(seed))
    assert result.success and not checker(shared / "verify.py")(problem, result)
    assert result.objective <= result.pattern_objective


def test_one_thread_and_two_give_one_design():
    one, two = (fdipa.solve(girder(distinct_sections=3), threads=count) for count in (1, 2))
    assert one.sections == two.sections
    assert one.design.nodes == pytest.approx(two.design.nodes, abs=1e-9)


def test_bars_that_are_nearly_plumb_are_made_so():
    problem = girder(chords=[{"name": "deck", "nodes": [0, 6]}], symmetry={"mirror": "x"})
    domain = Domain(dimensionless(problem, units_of(problem)))
    found = search.Search(domain, Demands(domain.goal), lambda: None)
    found.draw_patterns()
    plumb = next(estimate for estimate, name in found.plain if name.startswith("Pratt"))
    along = next(move for move in Parts(domain, plumb.sketch).moves if move[:, 0].any())
    leaning = plumb.sketch._replace(points=plumb.sketch.points + 1e-3 * along)
    assert found.tidied(plumb._replace(sketch=leaning)).sketch.points == pytest.approx(
        plumb.sketch.points
    )


def test_the_first_design_is_a_checked_pattern():
    result = fdipa.solve(girder(), callback=lambda progress: True)
    assert (result.status, result.history[0].stage) == ("stopped", "pattern")
    assert result.objective <= result.pattern_objective and result.layout is None
    assert max(limit.used for limit in result.limits) <= 1 and "bars" in str(result)


def test_new_bars_take_the_groups_of_the_candidates_and_their_sections():
    truss = girder().truss
    is_level = ~np.diff(truss.nodes[truss.bars, 1])[:, 0].astype(bool)
    rows = [
        row | {"groups": ["level" if k % 2 else "web"]}
        for k, row in enumerate(girder().sections.rows)
    ]
    result = fdipa.solve(
        girder(sections=rows).replace(
            truss=truss.replace(groups=np.where(is_level, "level", "web"))
        )
    )
    owners = {row["name"]: row["groups"][0] for row in rows}
    assert [owners[name] for name in result.sections] == result.design.groups.tolist()
    assert len(set(result.sections)) == 2


@pytest.mark.parametrize(
    ("limit", "values"), [("distinct_sections", [1, 2, 4]), ("max_bars", [17, 21, 30])]
)
@pytest.mark.slow
def test_one_call_trades_the_mass_against_a_count(limit, values):
    curve = fdipa.sweep(girder(), limit, values)
    masses = [result.objective for result in curve.results]
    assert masses == sorted(masses, reverse=True) and masses[0] > 1.05 * masses[-1]
    counts = [len(r.bars if limit == "max_bars" else set(r.sections)) for r in curve.results]
    assert (np.array(counts) <= values).all()


def test_a_search_that_finds_nothing_names_the_rules():
    result = fdipa.solve(girder(simplify={"min_angle": 80}))
    assert result.design is None and "simplify.min_angle" in result.message


@pytest.mark.parametrize("name", ["roof", "bridge", "tower", "space-frame", "bracket"])
def test_each_built_in_brief_has_a_first_design_that_passes_the_checker(name, shared):
    problem = fdipa.example(f"brief-{name}")
    result = fdipa.solve(
        problem, callback=lambda progress: progress.stage in ("pattern", "sections")
    )
    assert result.design and not checker(shared / "verify.py")(problem, result)


@pytest.mark.slow
def test_a_limited_node_that_gets_no_joint_is_named_and_the_advice_mends_that():
    problem = girder(displacement=[{"nodes": [10], "along": "y", "max": 0.01}])
    with pytest.warns(UserWarning, match="no joint at node 10"):
        assert "no joint at node 10" in str(fdipa.solve(problem))
    result = fdipa.solve(problem.replace(chords=[{"name": "post", "nodes": [3, 10]}]))
    assert 0 < -result.analysis.displacements[0, 10, 1] <= 0.01 and "no joint" not in str(result)
