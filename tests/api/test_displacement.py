"""Limits on resultant and on relative displacements, in every method."""

import pickle

import numpy as np
import pytest
from reference import cantilever, statics

import fdipa

TRUSS = cantilever(4, 2, load_cases=[{3: (1, -1)}, {7: (-2, 0.3)}])
SWAY = {"nodes": [3, 7], "along": "xy", "max": 0.1, "resultant": True}
DRIFT = {"nodes": [3, 7], "relative_to": [2, 6], "along": "xy", "max": 0.03}
MOVES = [{"moves": [{"node": 5, "axis": "y"}], "min": 0.6, "max": 1.5}]


def largest(design, row):
    moved = statics(design)[0]
    moved = moved[:, row["nodes"]] - (moved[:, row["relative_to"]] if "relative_to" in row else 0)
    return np.linalg.norm(moved, axis=2).max() if row.get("resultant") else np.abs(moved).max()


@pytest.mark.parametrize(
    "row", [SWAY, DRIFT, DRIFT | {"resultant": True}], ids=["sway", "drift", "both"]
)
@pytest.mark.parametrize(
    ("limits", "options"),
    [
        ({"min_area": 1e-2}, {"newton": "gsdp3"}),
        ({"min_area": 1e-2}, {"newton": "gsdp3-sparse"}),
        ({"min_area": 1e-2, "shape": MOVES}, {}),
        ({"stress": 100}, {}),
    ],
    ids=["dense", "sparse", "shape", "layout"],
)
def test_the_limit_is_just_kept(row, limits, options):
    result = fdipa.solve(
        fdipa.Problem(TRUSS, "min_volume", displacement=[row], **limits), **options
    )
    assert result.success
    assert 0.999 * row["max"] < largest(result.design, row) <= (1 + 1e-8) * row["max"]


@pytest.mark.slow
def test_a_resultant_on_all_nodes_holds_for_the_joints_of_a_simplified_truss(brief_search):
    row = SWAY | {"nodes": list(range(8))}
    design = fdipa.solve(
        fdipa.Problem(TRUSS, "min_volume", displacement=[row], simplify=True)
    ).design
    assert largest(design, row | {"nodes": list(range(len(design.nodes)))}) == pytest.approx(
        0.1, rel=1e-4
    )


def test_a_diagonal_pull_needs_root_two_times_the_material_under_a_resultant(cli):
    nodes = [(0, 0), (-1, 0), (0, -1)]
    truss = fdipa.Truss(
        nodes, [(0, 1), (0, 2)], supports=[1, 2], young=1, density=1, load_cases={0: (1, 1)}
    )
    fdipa.Problem(truss, "min_volume", displacement=0.5, min_area=1e-3).save("p.json")
    by_axis, resultant = (cli("solve", "p.json", "-q", *more)[1] for more in ([], ["--resultant"]))
    assert "volume = 4" in by_axis and "each axis apart" in by_axis
    assert "volume = 5.656" in resultant and "each axis apart" not in resultant


def test_rows_survive_a_file_and_a_process(tmp_path):
    problem = fdipa.Problem(TRUSS, "min_volume", displacement=[SWAY, DRIFT], min_area=0.01)
    problem.save(tmp_path / "p.json")
    for again in fdipa.load(tmp_path / "p.json"), pickle.loads(pickle.dumps(problem)):
        design = fdipa.solve(again).design
        assert largest(design, SWAY) <= 0.1 + 1e-9 and largest(design, DRIFT) <= 0.03 + 1e-9


@pytest.mark.parametrize(
    ("change", "complaint"),
    [({"relative_to": [1]}, "a node for each of the 2"), ({"resultant": "yes"}, "true or false")],
)
def test_a_wrong_row_is_named(change, complaint):
    with pytest.raises(fdipa.InputError, match=complaint):
        fdipa.Problem(TRUSS, "min_volume", displacement=[DRIFT | change])
