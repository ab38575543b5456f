"""A design whose members are checked for buckling stands as a whole."""

import json
import re

import numpy as np
import pytest
from reference import statics

import fdipa

pytestmark = pytest.mark.filterwarnings("ignore:.*slenderness")


def column(**limits):
    nodes = fdipa.grid(3, 6, spacing=0.8)
    truss = fdipa.Truss(
        nodes,
        "all",
        supports=nodes[:, 1] == 0,
        young=210e9,
        density=7850,
        load_cases={16: (0, -150e3)},
    )
    return fdipa.Problem(truss, "min_mass", stress=235e6, **limits)


@pytest.fixture(autouse=True)
def brief(brief_search):
    """Every search here is short."""


@pytest.mark.parametrize(
    "limits",
    [
        {"euler": "circle"},
        {"euler": 0.5, "member_buckling": "AISC"},
        {"euler": "square", "simplify": True},
        {"sections": "CHS", "member_buckling": "EC3:a", "simplify": True},
    ],
)
def test_a_column_of_checked_members_is_braced(limits):
    result = fdipa.solve(column(**limits))
    assert result.success and statics(result.design)[2] >= 1 - 1e-6
    assert any("buckling in load case" in limit.name for limit in result.limits)


def test_braces_attract_no_force_and_so_cost_little():
    bars_alone = 7850 * 4 * (150e3 * 0.8**2 * 4 / (np.pi * 210e9)) ** 0.5
    assert bars_alone < fdipa.solve(column(euler="circle")).objective < 2 * bars_alone


def test_a_stopped_search_returns_a_truss_that_stands():
    problem = column(sections="CHS", member_buckling="EC3:a", simplify=True)
    result = fdipa.solve(problem, callback=lambda progress: progress.stage == "simplify")
    assert result.status == "stopped" and statics(result.design)[2] >= 1 - 1e-6


def test_a_layout_keeps_a_stated_factor():
    assert statics(fdipa.solve(column(buckling=3)).design)[2] == pytest.approx(3, rel=1e-2)


@pytest.mark.parametrize("off", [0, False])
def test_a_user_can_turn_it_off_and_a_file_remembers(off, tmp_path):
    column(euler="circle", buckling=off).save(tmp_path / "p.json")
    assert json.loads((tmp_path / "p.json").read_text())["limits"]["buckling"] == 0
    result = fdipa.solve(fdipa.load(tmp_path / "p.json"))
    assert not any("buckling in load case" in limit.name for limit in result.limits)
    assert "--buckling 1" in str(result)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"analysis": "plastic"},
        {"simplify": True, "euler": 1.0, "buckling": 0},
        {"stress": None, "compliance": 500},
        {"min_area": 1e-8, "euler": 1e4},
    ],
)
@pytest.mark.slow
def test_the_advice_of_a_warning_mends_the_run_that_got_it(changes, cli):
    column().replace(**changes).save("p.json")
    first = cli("solve", "p.json", "-q")[1]
    flags = re.search(r"warning .* solve again with (.*)", first)[1].split()
    status, again, _ = cli("solve", "p.json", "-q", *flags, "-o", "r.json")
    assert status == 0 and "solve again" not in again
    assert statics(fdipa.load_result("r.json").design)[2] >= 1 - 1e-6
