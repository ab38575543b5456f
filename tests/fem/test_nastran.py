"""Nastran as people's files have it."""

import re

import numpy as np
import pytest

import fdipa

#: A bracket whose bars carry −6 and 6√2 under load set 2.
DECK = """SOL 101
CEND
SPC = 1
LOAD = 2
BEGIN BULK
GRID,1,,0.,0.,0.
GRID,2,,0.,5.,0.
GRID,3,,5.,0.,0.
CROD,1,1,1,3
CROD,2,1,2,3
PROD,1,1,2.
MAT1,1,1.+7,,.3,1.
SPC1,1,123,1,2
FORCE,2,3,,6.,0.,-1.,0.
FORCE,3,3,,1.,1.,0.,0.
ENDDATA
"""
FORCES = np.array([-6, 6 * np.sqrt(2)])
DESIGN = """DESVAR,5,A,1.,.01,9.
DVPREL1,1,PROD,1,A
,5,1.
DRESP1,7,V,VOLUME
DRESP1,8,S,STRESS,PROD,,2,,1
DRESP1,9,U,DISP,,,2,,3
DCONSTR,4,8,-2.,3.
DCONSTR,4,9,-.5,.5
ENDDATA"""


@pytest.fixture
def read(tmp_path):
    def load(*changes):
        text = DECK
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "m.bdf").write_text(text)
        return fdipa.load(tmp_path / "m.bdf")

    return load


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "changes",
    [
        ("ENDDATA", "PARAM,PRTSTIFD,1\nPARAM,GRIDSEQ,GRID\nPARAM   PATVER  3.\nDEBUG,1,1\nENDDATA"),
        ("ENDDATA", "PBAR,8,1,1.\nTEMPD,9,20.\nMOMENT,9,3,,1.,1.\nGRID,9,,1.,2.,3.\nENDDATA"),
        ("GRID,2,,0.,5.,0.", "=,*(1),=,=,*(5.),=="),
        ("CROD,2,1,2,3", "=       *1      =       *1      =="),
        ("CROD,1,1,1,3\nCROD,2,1,2,3", "CROD,1,1,1,3,2,1,2,3"),
        ("CROD", "CTUBE", "PROD,1,1,2.", "PTUBE,1,1,3.,.5"),
        ("SPC1,1,123,1,2", "+B,2\nSPC1,7,1,1,,,,,,+A\nSPC1,1,123,1,,,,,,+B\n+A,3"),
        ("LOAD = 2", "LOAD = 2\nSKIPON\nLOAD = 3\nMPC = 1\nSKIPOFF\nOUTPUT(PLOT)\nVIEW 1."),
        ("LOAD = 2", "TITLE = a, b,\nSUBC 1\nLOAD = 2\nSET 1 = 1,\n2\nREPCASE 2\nDISP = 1"),
        ("FORCE,2,3,,6.,0.,-1.,0.", "FORCE1,2,3,6.,2,1"),
        ("FORCE,2,3,,6.,0.,-1.,0.", "CORD1R,4,1,2,3\nFORCE,2,3,4,6.,0.,0.,-1."),
    ],
)
def test_an_ordinary_deck_is_read(changes, read):
    np.testing.assert_allclose(fdipa.analyze(read(*changes)).forces, [FORCES])


def test_replication_repeats_and_a_tube_has_its_area(read):
    truss = read("ENDDATA", "GRID,10,,1.,1.\n=,*2,,*.5,==\n=2\nENDDATA").truss
    assert truss.node_ids[3:].tolist() == [10, 12, 14, 16]
    assert truss.nodes[-1].tolist() == [2.5, 1, 0]
    tube = read("CROD", "CTUBE", "PROD,1,1,2.", "PTUBE,1,1,3.,.5").truss
    assert tube.areas == pytest.approx(np.pi * (1.5**2 - 1))


def test_subcases_combine_and_may_name_equal_supports_differently(read):
    cases = "SUBCASE 1\nLOAD=2\nSUBCASE 2\nLOAD=3\nSPC=5\nSUBCOM 3\nSUBSEQ=2.,\n-1."
    forces = fdipa.analyze(read("LOAD = 2", cases, "ENDDATA", "SPCADD,5,1\nENDDATA")).forces
    np.testing.assert_allclose(forces, [FORCES, [1, 0], 2 * FORCES - [1, 0]], atol=1e-12)


def test_what_is_read_with_a_doubt_gets_a_warning(read):
    with pytest.warns(UserWarning, match="no ENDDATA; it may have been cut short"):
        assert len(read("ENDDATA\n", "").truss.bars) == 2
    with pytest.warns(UserWarning, match=r"AUTOSPC holds node\(s\) 4"):
        problem = read("ENDDATA", "GRID,4,,6.,0.,0.\nCROD,3,1,3,4\nENDDATA")
    np.testing.assert_allclose(fdipa.analyze(problem).forces, [[*FORCES, 0]], atol=1e-12)


def test_sol_200_gives_its_goal_or_says_that_it_was_left_out(read):
    changes = "SOL 101", "SOL 200", "LOAD = 2", "LOAD = 2\nDESOBJ = 7\nDESSUB = 4", "ENDDATA"
    problem = read(*changes, DESIGN)
    assert (problem.min_area, problem.max_area, problem.displacement[2, 1]) == (0.01, 9, 0.5)
    np.testing.assert_allclose(fdipa.solve(problem).areas, 3, rtol=1e-5)
    with pytest.warns(UserWarning, match="design cards were left out.*DLINK"):
        assert read(*changes, "DLINK,1,5\n" + DESIGN).objective is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            ("ENDDATA", "CONM2,5,3,,1.\nCMASS2,5,1.,3,1"),
            "line 17: CMASS2: mass element 5 is defined twice",
        ),
        (
            ("ENDDATA", "PARAM,WTMASS,.5\nPARAM,WTMASS,.1"),
            "line 17: PARAM: WTMASS has another value",
        ),
        (("LOAD = 2", "SUBCASE 1\nPARAM,COUPMASS,1\nSUBCASE 2"), "COUPMASS must be the same"),
        (("LOAD = 2", "SUBCASE 1\nLOAD=2\nSUBCASE 2\nSTATSUB=1"), "line 7: STATSUB: a preload"),
        (("ENDDATA", "MOMENT,2,3,,1.,1."), "line 16: MOMENT: this load is not supported"),
        (("ENDDATA", "PARAM,ART_MASS,Y"), "the parameter ART_MASS"),
        (("LOAD = 2", "TEMP(LOAD) = 2"), "line 4: TEMP: this case control"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no ENDDATA")
def test_what_would_change_the_answer_is_refused(changes, message, read):
    with pytest.raises(fdipa.InputError, match=re.escape(message)):
        read(*changes)
