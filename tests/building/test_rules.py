"""The rules of a brief on given bars and in layouts, against closed forms; and rules that conflict."""

from itertools import product

import numpy as np
import pytest
from reference import cantilever

import fdipa
from bench.problems.roofs import roof
from fdipa import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROWS = [{"name": f"S{k}", "area": float(k), "inertia": float(k * k)} for k in range(1, 9)]


def posts(*forces, length=10.0, **model):
    """Each stands alone, and carries one force."""
    count = len(forces)
    nodes = [(x, y) for y in (0, length) for x in range(count)]
    return fdipa.Truss(
        nodes,
        [(k, count + k) for k in range(count)],
        supports={k: "xy" if k < count else "x" for k in range(2 * count)},
        young=1e4,
        density=1,
        load_cases={count + k: (0, force) for k, force in enumerate(forces)},
        **model,
    )


def solved(truss, **limits):
    result = fdipa.solve(fdipa.Problem(truss, "min_volume", **limits))
    assert result.success, result.message
    return result


def test_struts_and_ties_have_each_their_own_slenderness():
    """With I = A², L/i is L/√A."""
    rule = {"compression": 5, "tension": 8}
    result = solved(posts(-1e-3, 1e-3), stress=1, euler=1, min_area=1e-3, slenderness=rule)
    assert result.areas == pytest.approx([(10 / 5) ** 2, (10 / 8) ** 2], rel=1e-4)
    assert solved(posts(-1e-3, 1e-3), stress=1, sections=ROWS, slenderness=rule).sections == [
        "S4",
        "S2",
    ]


def test_a_bar_that_any_combination_compresses_is_a_strut():
    terms = [{"case": 0, "factor": [1, -1e-3]}]
    truss = posts(1e-3, 1e-3).replace(combinations=[{"name": "both", "terms": terms}])
    result = solved(truss, stress=1, sections=ROWS, slenderness={"compression": 5, "tension": 8})
    assert result.sections == ["S4", "S4"]


@pytest.mark.parametrize(
    ("rules", "lengths"),
    [
        ({"buckling_lengths": 0.5}, [5, 5]),
        ({"buckling_lengths": [2, 0.7]}, [20, 7]),
        ({"chords": [{"name": "a", "nodes": [1, 3], "buckling_length": 15}]}, [10, 15]),
        (
            {
                "chords": [{"name": "a", "nodes": [1, 3], "buckling_length": 15}],
                "buckling_lengths": 2,
            },
            [20, 20],
        ),
    ],
)
def test_eulers_load_is_that_of_the_buckling_length(rules, lengths):
    result = solved(posts(-1, -1), euler=0.1, min_area=1e-4, **rules)
    assert result.areas == pytest.approx(np.array(lengths) / np.pi / (1e4 * 0.1) ** 0.5, rel=1e-4)


@pytest.mark.parametrize(("seed", "most"), [*product(range(4), [1, 2, 3])])
def test_distinct_sections_are_the_best_of_all_choices(seed, most):
    forces = np.random.default_rng(seed).uniform(0.5, 8, 9)
    result = solved(posts(*forces), stress=1, sections=ROWS, distinct_sections=most)
    palettes = (np.array(p) for p in product(range(1, 9), repeat=most) if max(p) >= forces.max())
    best = min(np.where(p >= forces[:, None], p, 99).min(axis=1).sum() for p in palettes)
    assert len(set(result.sections)) <= most and result.objective == pytest.approx(10 * best)


@pytest.mark.slow
def test_a_large_roof_keeps_few_sections_and_its_slenderness():
    rule = {"compression": 150, "tension": 250}
    limits = {"sections": "CHS", "member_buckling": "EC3:a", "slenderness": rule}
    free = fdipa.solve(roof(6).replace(**limits))
    few = fdipa.solve(roof(6).replace(**limits, distinct_sections=3))
    assert len(set(few.sections)) == 3 < len(set(free.sections))
    assert 0.99 * free.objective < few.objective < 1.3 * free.objective
    inertias = {row["name"]: row["inertia"] for row in few._goal.sections.rows}
    ratios = few.design.lengths * np.sqrt(few.areas / [inertias[name] for name in few.sections])
    assert (ratios <= np.where(few.forces[0] < -1e-3, 150, 250)).all()


def test_a_section_serves_only_its_groups_and_chords():
    rows = [ROWS[0] | {"groups": ["light"]}, ROWS[1] | {"groups": ["edge"]}, ROWS[2]]
    truss, chords = (
        posts(0.5, 0.5, 0.5, groups=["light", "a", "b"]),
        [{"name": "edge", "nodes": [1, 4]}],
    )
    assert solved(truss, stress=1, sections=rows, chords=chords).sections == ["S1", "S2", "S3"]


def test_chords_of_one_name_and_mirror_images_share_a_section():
    chords = [{"name": "pair", "nodes": [0, 4]}, {"name": "pair", "nodes": [1, 5]}]
    assert solved(posts(1, 2, 3, 4), stress=1, sections=ROWS, chords=chords).areas.tolist() == [
        2,
        2,
        3,
        4,
    ]
    mirrored = solved(posts(1, 3, 2, 4), stress=1, min_area=0.1, symmetry={"mirror": "x"})
    assert mirrored.areas == pytest.approx([4, 3, 3, 4], rel=1e-4)


@pytest.mark.parametrize(
    "zone", [{"from": (2, 1), "to": (2, 1), "radius": 0.6}, {"min": (1.5, 0.5), "max": (2.5, 1.5)}]
)
def test_a_layout_is_the_proved_best_of_the_candidates_that_keep_the_rules(zone):
    truss = cantilever(5, 3, load_cases={9: (-1, 0.2)})
    result = solved(truss, stress=1, keep_out=[zone], symmetry={"mirror": "y"})
    samples = np.linspace(*truss.nodes[truss.bars].swapaxes(0, 1), 501) - (2, 1)
    gaps = (
        np.linalg.norm(samples, axis=2) - 0.6
        if "radius" in zone
        else np.abs(samples).max(axis=2) - 0.5
    )
    clear = truss.replace(bars=truss.bars[gaps.min(axis=0) > -1e-9])
    expected = solved(clear.replace(groups=fdipa.symmetry_groups(clear, mirror="y")), stress=1)
    assert result.objective == pytest.approx(expected.objective, rel=1e-4)
    assert result.bound == pytest.approx(expected.bound, rel=1e-4)
    assert result.objective > 1.05 * solved(truss, stress=1).objective


def pair(height=0.3):
    """Two bars to a load at (1, 0), whose supports are best at ±1."""
    nodes = [(0, height), (0, -height), (1, 0)]
    truss = fdipa.Truss(
        nodes, [(0, 2), (1, 2)], supports=[0, 1], young=1, density=1, load_cases={2: (0, -1)}
    )
    moves = [{"node": 0, "axis": "y", "factor": 1}, {"node": 1, "axis": "y", "factor": -1}]
    return truss, {"stress": 1, "min_area": 1e-3, "shape": [{"moves": moves, "min": 0.1, "max": 3}]}


@pytest.mark.parametrize(
    ("zone", "height"),
    [
        (
            {"from": (0.2, 0.6), "to": (0.2, 2), "radius": 0.1},
            np.tan(np.arctan(0.75) - np.arcsin(0.1)),
        ),
        ({"min": (0.5, 0.3), "max": (0.9, 2)}, 0.6),
    ],
)
def test_moving_joints_stop_where_a_bar_touches_a_keep_out(zone, height):
    truss, limits = pair()
    assert solved(truss, keep_out=[zone], **limits).design.nodes[0, 1] == pytest.approx(
        height, rel=2e-4
    )


def girder(**changes):
    nodes = fdipa.grid(5, 3, spacing=(2, 1))
    model = {"supports": {0: "xy", 4: "y"}, "young": 1e4, "density": 1, "load_cases": {1: (0, -1)}}
    return fdipa.Truss(nodes, "all", **model | changes)


DECK, TOP = {"name": "deck", "nodes": [0, 4]}, {"name": "top", "nodes": [0, 12, 4]}
DISC = {"from": (3, 0.2), "to": (3, 0.2), "radius": 0.5}


@pytest.mark.parametrize(
    ("truss", "rules", "words"),
    [
        (
            girder(),
            {"simplify": True, "chords": [DECK], "keep_out": [DISC]},
            r"chords and keep_out.*'deck'",
        ),
        (
            girder(),
            {"simplify": {"min_angle": 30}, "chords": [DECK, TOP]},
            "min_angle and chords.*'deck' and 'top'",
        ),
        (
            girder(),
            {"simplify": {"min_length": 3}, "chords": [DECK]},
            "min_length and chords.*nodes 0, 1",
        ),
        (girder(), {"simplify": {"min_length": 30}}, "min_length and the domain"),
        (
            girder(),
            {"simplify": {"joints": "chords"}, "chords": [TOP]},
            "joints and the loads.*node 1",
        ),
        (girder(), {"simplify": {"joints": "chords"}}, "no chords"),
        (girder(), {"simplify": True, "chords": [TOP, {"name": "mid", "nodes": [5, 9]}]}, "cross"),
        (girder(), {"simplify": True, "symmetry": {"rotation": 4}}, "symmetry and the domain"),
        (girder(), {"keep_out": [{"min": (1, -1), "max": (3, 1)}]}, r"keep_out\[0\] holds node 1"),
        (girder(), {"chords": [DECK]}, "chords.*set simplify"),
        (girder(), {"distinct_sections": 2}, "needs a list"),
        (girder(), {"slenderness": 200, "min_area": 1}, "second moments"),
        (girder(), {"buckling_lengths": 2}, "none is set"),
        (
            posts(1, 1),
            {"sections": ROWS, "chords": [{"name": "a", "nodes": [0, 3]}]},
            "do not follow 'a'",
        ),
        (
            posts(1, 1),
            {"min_area": 1, "keep_out": [DISC | {"radius": 2.5}]},
            r"keep_out\[0\]: bar 1",
        ),
        (posts(1, 1), {"min_area": 1, "symmetry": {"rotation": 4}}, "no bar is the image of bar 0"),
        (posts(1, 1), {"sections": [ROWS[0] | {"groups": ["legs"]}]}, "'legs', which is no group"),
        (
            posts(1, 1, groups=[1, 2]),
            {"sections": [ROWS[0] | {"groups": [1]}]},
            "sections and groups.*bar 1",
        ),
        (
            posts(1, 1),
            {
                "sections": ROWS,
                "slenderness": 5,
                "chords": [{"name": "a", "nodes": [0, 2], "buckling_length": 20}],
            },
            "slenderness and chords",
        ),
        (
            pair()[0],
            {
                "min_area": 1,
                "symmetry": {"mirror": "y"},
                "shape": [{"moves": [{"node": 2, "axis": "y"}], "min": -0.1, "max": 0.1}],
            },
            "shape and symmetry",
        ),
    ],
)
def test_rules_that_conflict_are_named(truss, rules, words):
    with pytest.raises(InputError, match=words):
        fdipa.solve(fdipa.Problem(truss, "min_volume", stress=1, **rules))


@pytest.mark.parametrize(
    ("rules", "place"),
    [
        ({"chords": [{"name": "a", "nodes": [1, 1]}]}, r"chords\[0\].nodes"),
        ({"chords": [{"name": 1, "nodes": [0, 1]}]}, r"chords\[0\].name"),
        ({"keep_out": [{"min": (0, 0), "max": (1, 0)}]}, r"keep_out\[0\]"),
        ({"keep_out": [{"from": (0, 0), "to": (1, 0, 0), "radius": 1}]}, r"keep_out\[0\].to"),
        ({"symmetry": {"mirror": "z"}}, "symmetry.mirror"),
        ({"symmetry": {"rotation": 1}}, "symmetry.rotation"),
        ({"slenderness": {"compression": 300, "tension": 200}}, "limits.slenderness"),
        ({"distinct_sections": 0}, "limits.distinct_sections"),
        ({"buckling_lengths": [1, 2]}, "buckling_lengths"),
        ({"simplify": {"min_angle": 120}}, "simplify.min_angle"),
        ({"simplify": {"joints": "free"}}, "simplify.joints"),
    ],
)
def test_a_malformed_rule_is_refused_with_its_place(rules, place):
    with pytest.raises(InputError, match=place):
        fdipa.Problem(girder(), **rules)


RULES = {
    "slenderness": {"compression": 200.0, "tension": 300.0},
    "distinct_sections": 3,
    "buckling_lengths": 0.9,
    "symmetry": {"mirror": "x", "rotation": 2},
    "simplify": {"max_bars": 9, "min_angle": 30.0, "min_length": 0.5, "joints": "chords"},
    "chords": [{"name": "deck", "nodes": [0, 1], "buckling_length": 4.0}],
    "keep_out": [
        {"from": [1.0, 0.5], "to": [1.0, 0.6], "radius": 0.1},
        {"min": [0.0, 0.5], "max": [0.2, 0.7]},
    ],
}
TABLES = """units,m,kN,MPa,kg
Max. slenderness,200,300
distinct sections,3
buckling length factor,0.9
mirror symmetry,X
rotational symmetry,2
max bars,9
min angle,30
min length (mm),500
joints on,Chords
chord nodes,deck,A,B
chord buckling length,deck,4 m
keep-out,1,0.5,1,0.6,0.1
keep-out box (mm),200,500,0,700

id,x,y,support,fy
A,0,0,xy,
B,2,0,y,
C,1,1,,-10

start,end,young,density,group
A,B,210000,7850,low
B,C,210000,7850,web
A,C,210000,7850,web

name,area (cm2),I (cm4),only for
thin,2,3,web; deck
stout,5,20,
"""


def test_rules_are_stated_in_tables_flags_and_files_alike(tmp_path, cli):
    (tmp_path / "t.csv").write_text(TABLES)
    problem = fdipa.load(tmp_path / "t.csv")
    problem.save(tmp_path / "p.json")
    problem.save(tmp_path / "again.csv")
    for found in problem, fdipa.load(tmp_path / "p.json"):
        for keyword, rule in RULES.items():
            np.testing.assert_allclose(
                *map(figures, (getattr(found, keyword), rule)), err_msg=keyword
            )
        assert found.symmetry["mirror"] == "x" and found.simplify["joints"] == "chords"
    assert fdipa.load(tmp_path / "again.csv").sections.groups == {"thin": ["web", "deck"]}
    flags = "--simplify --min-angle 20 --slenderness 150,250 --symmetry y,4 --distinct-sections 2"
    assert cli("convert", tmp_path / "p.json", tmp_path / "q.json", *flags.split())[0] == 0
    changed = fdipa.load(tmp_path / "q.json")
    assert changed.simplify == RULES["simplify"] | {"min_angle": 20}
    assert (changed.slenderness["tension"], changed.distinct_sections) == (250, 2)
    assert changed.symmetry == {"mirror": "y", "rotation": 4}


def figures(rule):
    if isinstance(rule, dict | list):
        return [
            x for part in (rule.values() if isinstance(rule, dict) else rule) for x in figures(part)
        ]
    return [] if isinstance(rule, str) else [rule]


def test_rules_in_millimetres_give_the_design_of_those_in_metres():
    def design(unit):
        units = {"length": "mm" if unit > 1 else "m", "force": "N", "stress": "Pa", "mass": "kg"}
        truss = girder(units=units).replace(nodes=(girder().nodes + 5) * unit)
        zone = {"from": (9 * unit, 6 * unit), "to": (9 * unit, 6 * unit), "radius": 0.9 * unit}
        return solved(truss, stress=1, keep_out=[zone]).objective

    assert design(1000) == pytest.approx(design(1), rel=1e-5)
    assert design(1) > 1.01 * solved(girder(), stress=1).objective


def test_an_exported_program_has_only_the_candidates_that_keep_the_rules(tmp_path):
    truss, zone = cantilever(5, 3), {"min": (1.5, 0.5), "max": (2.5, 1.5)}
    problem = fdipa.Problem(truss, "min_volume", compliance=1, keep_out=[zone])
    problem.save(tmp_path / "p.dat-s")
    samples = np.linspace(*truss.nodes[truss.bars].swapaxes(0, 1), 501) - (2, 1)
    clear = truss.replace(bars=truss.bars[np.abs(samples).max(axis=2).min(axis=0) > 0.5 - 1e-9])
    problem.replace(truss=clear, keep_out=None).save(tmp_path / "q.dat-s")
    assert (tmp_path / "p.dat-s").read_text() == (tmp_path / "q.dat-s").read_text()


@pytest.mark.parametrize(
    ("row", "meant"),
    [
        ("Slenderness,200", "max slenderness"),
        ("symmetry,x", "mirror symmetry"),
        ("chord,a,A,B", "chord nodes"),
    ],
)
def test_a_first_row_that_is_nearly_a_rule_is_no_title(row, meant, tmp_path):
    (tmp_path / "t.csv").write_text(f"{row}\n{TABLES}")
    with pytest.warns(UserWarning, match=f"line 1.*did you mean {meant}"):
        fdipa.load(tmp_path / "t.csv")
