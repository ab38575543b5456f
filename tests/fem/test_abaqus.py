"""The structure of Abaqus input: scopes, instances and steps, and agreement with CalculiX."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import fdipa
from bench.problems.random_decks import run_calculix, verdict

ROD = """*Part, name=Rod
*Node
1, 0., 0.
2, 2., 0.
*Element, type=T2D2, elset=All
1, 1,
2
*Nset, nset=Ends, elset=All
*Nset, nset=End
2
*Solid Section, elset=All, material=M
<area>
*End Part
"""
#: Two instances of one rod, pinned together at (3, 1): one along x, one turned to hang from (3, 3).
ASSEMBLY = f"""*Parameter
side = 0.5
area = 2 * side**2
{ROD}*Part, name=Spare
*End Part
*Assembly, name=A
*Instance, name=Level, part=Rod
1., 1., 0.
*End Instance
*Instance, name=Upright, part=Rod
3., 3., 0.
3., 3., 0., 3., 3., 1., -90.
*End Instance
*Nset, nset=End, instance=Level
1
*Nset, nset="End, upper", instance=Upright, generate
1, 1
*MPC
PIN, Upright.2, Level.End
*End Assembly
*Material, name=M
*Elastic
100., 0.3
*Boundary
End, PINNED
"End, upper", 1, 2
*Step
*Static
*Cload
Level.End, 1, 3.
Upright.End, 2, -4.
*End Step
"""
FLAT = """*NODE, NSET=NALL
1, 0., 0., 0.
2, 1., 0., 0.
*ELEMENT, TYPE=T3D2, ELSET=E
1, 1, 2
*MATERIAL, NAME=M
*ELASTIC
100., 0.
*DENSITY
2.
*SOLID SECTION, ELSET=E, MATERIAL=M
1.
*BOUNDARY
1, 1, 3
2, 2, 3
*STEP
*STATIC
*CLOAD
2, 1, 5.
*END STEP
"""


@pytest.fixture
def read(tmp_path):
    def load(text, **settings):
        (tmp_path / "m.inp").write_text(text)
        return fdipa.load(tmp_path / "m.inp", **settings).truss

    return load


def step(*lines, options=""):
    return "\n".join([f"*STEP{options}", *lines, "*END STEP\n"])


@pytest.mark.filterwarnings("error")
def test_instances_are_moved_turned_and_joined_and_keep_their_own_names(read):
    truss = read(ASSEMBLY)
    assert truss.nodes.tolist() == [[1, 1], [3, 1], [3, 3]]
    assert (truss.node_ids.tolist(), truss.bar_ids.tolist()) == ([1, 2, 11], [1, 11])
    assert truss.areas.tolist() == [0.5, 0.5]
    np.testing.assert_allclose(fdipa.analyze(truss).forces, [[3, 4]])


def test_nodes_and_elements_are_generated_in_a_local_system(read):
    mesh = "*SYSTEM\n1., 0., 0., 1., 1., 0.\n*NODE\n1\n7, 3.\n*NGEN\n1, 7, 2\n"
    mesh += "*ELEMENT, TYPE=T3D2\n1, 1, 3\n*ELGEN, ELSET=E\n1, 3, 2, 10\n"
    truss = read(mesh + FLAT[FLAT.index("*MATERIAL") : FLAT.index("2, 2, 3")])
    assert truss.bar_ids.tolist() == [1, 11, 21]
    np.testing.assert_allclose(truss.nodes[truss.bars[2]], [[1, 2, 0], [1, 3, 0]], atol=1e-15)


def test_abaqus_returns_to_its_base_state_and_keeps_load_cases_apart(read):
    cases = [f"*Load Case, name=L{k}\n*Cload\n2, 1, {k}.\n*End Load Case" for k in (1, 2)]
    text = FLAT + step("*STATIC", *cases, options=", PERTURBATION")
    text += step("*FREQUENCY", "1", options=", PERTURBATION") + step("*STATIC")
    assert read(text).load_cases[:, 1, 0].tolist() == [5, 1, 2, 5]


@pytest.mark.parametrize(
    ("text", "calculix", "abaqus"),
    [
        (FLAT + step("*STATIC", "*CLOAD", "1, 1, 1.", "*CLOAD, OP=NEW"), 5, 0),
        (FLAT.replace("*STEP", "*NSET, NSET=T\n2, 2\n*STEP").replace("2, 1, 5", "T, 1, 5"), 10, 5),
    ],
)
def test_where_the_programs_differ_the_reading_is_said_and_can_be_chosen(
    text, calculix, abaqus, read
):
    with pytest.warns(UserWarning, match="read as CalculiX reads it; Abaqus differs"):
        assert read(text).load_cases[-1, 1, 0] == calculix
    assert read(text, dialect="abaqus").load_cases[-1, 1, 0] == abaqus


def test_a_set_that_grows_later_is_whole_with_a_warning(read):
    text = FLAT.replace("1, 1, 3\n", "HELD, 1, 3\n*NSET, NSET=HELD\n1\n*BOUNDARY\n")
    with pytest.warns(UserWarning, match="HELD, which grows later, at line 15"):
        assert read(text).supports[0].all()


def test_gravity_adds_up_and_a_buckling_step_has_only_its_own_load(read):
    weight = "*DLOAD\nE, GRAV, 2., 1, 0, 0\nE, GRAV, 3., 0, -1, 0\n*END STEP"
    assert read(FLAT.replace("*END STEP", weight)).gravity.tolist() == [2, -3, 0]
    truss = read(FLAT + step("*BUCKLE", "1", "*CLOAD", "1, 2, 1."), dialect="calculix")
    assert truss.load_cases[1].tolist() == [[0, 1, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            FLAT + step("*FREQUENCY", "1", options=", PERTURBATION"),
            "line 22: *FREQUENCY: CalculiX takes",
        ),
        (
            ASSEMBLY + step("*Buckle", "1"),
            "Abaqus takes the loads of the static step before as a preload",
        ),
        (FLAT + step("*STATIC", "*BOUNDARY, OP=NEW", "1, 1, 3"), "supports that change"),
        (ASSEMBLY.replace("2 * side**2", "open('x')"), "line 3: only arithmetic"),
        (ASSEMBLY.replace("2 * side**2", "1/2"), "rounded down"),
        (ASSEMBLY.replace("-90.", "90."), "tied, which is supported only if they coincide"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(text, message, read):
    with pytest.raises(fdipa.InputError, match=re.escape(message)):
        read(text)


def test_random_decks_agree_with_calculix_or_are_refused(needs, tmp_path):
    needs(shutil.which("ccx"), "CalculiX")
    verdicts = [verdict(seed, tmp_path) for seed in range(40)]
    assert "differs" not in verdicts
    assert sum(outcome.startswith("agrees") for outcome in verdicts) >= 30


@pytest.mark.parametrize("mass_matrix", ["consistent", "lumped", "coupled"])
@pytest.mark.parametrize("counts", [(4, 2), (3, 2, 2)])
def test_a_written_deck_has_our_frequencies_and_displacements(counts, mass_matrix, needs, tmp_path):
    needs(shutil.which("ccx"), "CalculiX")
    rng, nodes, dim = np.random.default_rng(1), fdipa.grid(*counts), len(counts)
    bars = fdipa.connect(nodes, 1.8)
    truss = fdipa.Truss(
        np.vstack([nodes, np.full(dim, 9.0)]),
        bars,
        supports=np.flatnonzero(nodes[:, 0] == 0),
        rollers={counts[0] - 1: rng.normal(size=dim), 4: rng.normal(size=(dim - 1, dim))},
        young=7e10,
        density=2700,
        areas=rng.uniform(1e-4, 1e-2, len(bars)),
        masses={counts[0] - 1: 30.0},
        load_cases=[{len(nodes) - 1: 100 * rng.normal(size=dim)}, {2: np.ones(dim)}],
        gravity=rng.normal(size=dim),
        mass_matrix=mass_matrix,
    )
    fdipa.Problem(truss, None).save(path := tmp_path / "d.inp")
    displacements, frequencies = run_calculix(path, "NODES")
    ours = fdipa.analyze(truss, modes=6)
    np.testing.assert_allclose(frequencies, ours.frequencies_hz, rtol=1e-5)
    for theirs, own in zip(displacements, ours.displacements, strict=True):
        np.testing.assert_allclose(
            theirs[: len(nodes), :dim], own[:-1], atol=1e-5 * np.abs(own).max()
        )


def test_masses_that_no_longer_fit_an_edited_area_get_a_warning(read, cli):
    fdipa.Problem(read(FLAT), None).save("d.inp")
    Path("d.inp").write_text(
        Path("d.inp").read_text().replace("MATERIAL=M1\n1\n", "MATERIAL=M1\n2\n")
    )
    status, _, err = cli("analyze", "d.inp")
    assert status == 0
    assert err.startswith("fdipa: warning: the masses in FDIPA_BAR_MASS are no longer")


def test_reactions_agree_with_calculix_and_balance_the_loads(needs, tmp_path):
    """CalculiX's force on a held node includes the weight there."""
    needs(shutil.which("ccx"), "CalculiX")
    nodes, gravity = fdipa.grid(4, 2, 2), np.array([0, 0, -9.81])
    truss = fdipa.Truss(
        nodes,
        fdipa.connect(nodes, 1.5),
        supports={0: "xyz", 4: "xz", 8: "xy"},
        rollers={3: (1, 0, 2)},
        young=2e11,
        density=7850,
        areas=1e-4,
        load_cases={15: (300, -200, -1000)},
        gravity=gravity,
    )
    ours = fdipa.analyze(truss).reactions[0]
    loads = truss.load_cases[0] + np.outer(
        np.bincount(truss.bars.ravel(), np.repeat(0.785 * truss.lengths / 2, 2)), gravity
    )
    assert (ours + loads).sum(axis=0) == pytest.approx(np.zeros(3), abs=1e-7)
    assert np.cross(nodes, ours + loads).sum(axis=0) == pytest.approx(np.zeros(3), abs=1e-7)
    assert np.cross(ours[3], (1, 0, 2)) == pytest.approx(np.zeros(3), abs=1e-7)
    fdipa.Problem(truss, None).save(path := tmp_path / "m.inp")
    path.write_text(re.sub(r"(?m)^U$", "U, RF", path.read_text()))
    run_calculix(path, "NODES")
    table = re.search(r"forces .*\n\n((?: +\d.*\n)+)", path.with_suffix(".dat").read_text())[1]
    theirs = np.array(re.findall(r" +(-?\d\.\d+E[-+]\d+)" * 3, table), float)
    assert theirs[[0, 4, 8]] == pytest.approx((ours + loads)[[0, 4, 8]], abs=0.02)
    assert np.linalg.norm(theirs[3]) == pytest.approx(np.linalg.norm((ours + loads)[3]), rel=1e-5)
