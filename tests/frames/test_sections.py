"""The properties of shapes, and the codes' checks of beams against worked examples."""

import numpy as np
import pytest

import fdipa
from fdipa._goal.goal import usage
from fdipa._views.beams import check_tables
from fem.analysis import response_of
from fem.sections.families import family_rows, shape_of
from fem.sections.shapes import Rectangle, Rolled, Round

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def meshed(shape):
    from sectionproperties.analysis import Section
    from sectionproperties.pre import library

    if isinstance(shape, Round):
        outline = library.circular_hollow_section(*shape, n=80)
    elif isinstance(shape, Rectangle):
        outline = library.rectangular_section(*shape)
    elif isinstance(shape, Rolled):
        outline = library.i_section(
            shape.depth, shape.width, shape.flange, shape.web, shape.radius, n_r=8
        )
    else:
        wall = shape.web
        outline = library.rectangular_hollow_section(*shape[:3], r_out=1.5 * wall, r_in=wall, n_r=8)
    section = Section(outline.create_mesh(outline.calculate_area() / 60))
    section.calculate_geometric_properties()
    section.calculate_plastic_properties()
    area, major, minor, _, torsion, _ = section.calculate_frame_properties()
    moduli = dict(zip(["major_modulus", "modulus"], section.get_z()[::2], strict=True))
    moduli |= zip(["major_plastic_modulus", "plastic_modulus"], section.get_s(), strict=True)
    return {"area": area, "major_inertia": major, "inertia": minor, "torsion": torsion} | moduli


@pytest.mark.parametrize(
    "name", ["IPE 300", "HEA 100", "HEB 1000", "W14X90", "RHS 200x100x8", "CHS 88.9x4"]
)
@pytest.mark.slow
def test_built_in_sections_agree_with_sectionproperties(name):
    family = name.split()[0] if " " in name else "W"
    row = next(row for row in family_rows(family, 1.0) if row["name"] == name)
    for key, value in meshed(shape_of(name, row["area"], row["inertia"])).items():
        assert row[key] == pytest.approx(value, rel=0.03 if key == "torsion" else 4e-3), key


def test_a_solid_rectangle_has_saint_venants_torsion():
    assert Rectangle(2.0, 1.0).properties()["torsion"] == pytest.approx(0.2287 * 2, rel=1e-3)


def member(length, section, table, young, force, moments, **limits):
    """Return the goal for a pinned column along z under an axial force and uniform moments."""
    major, minor = moments
    frame = fdipa.Frame(
        [[0, 0, 0], [0, 0, length]], [[0, 1]], supports={0: "xyz", 1: "xy"}, clamped={0: "z"}, young=young,
        density=1e-9, load_cases={1: (0, 0, force)}, moments={0: (minor, major, 0), 1: (-minor, -major, 0)},
        sections=section, section_table=table,
    )  # fmt: skip
    return fdipa.Problem(frame, "min_volume", sections=list(frame.section_table), **limits)


def checked(problem):
    table = check_tables(fdipa.solve(problem))["Force with bending, by the code"]
    return {name: column[0] for name, column in table.items()}


AISC = {"code": "AISC", "yield": 50, "factor": 1 / 0.9, "restrained": True}


def test_aisc_design_example_h1b():
    """A W14x99 of 14 ft, as STAAD.Pro's verification manual restates it. There lateral-torsional buckling
    leaves 642 kip-ft about the major axis, within 1% of what the flange allows a restrained one."""
    row = {"name": "W14X99", "area": 29.1, "inertia": 402, "major_inertia": 1110, "torsion": 5.37}
    row |= {
        "modulus": 55.2,
        "plastic_modulus": 83.6,
        "major_modulus": 157,
        "major_plastic_modulus": 173,
    }
    found = checked(
        member(168, "W14X99", [row], 29000, -400, (250 * 12, 80 * 12), member_buckling=AISC)
    )
    assert [found["Nb"], found["Mc minor"] / 12] == pytest.approx([1130, 311], rel=7e-3)
    assert found["Mc"] / 12 == pytest.approx(642, rel=0.01)
    assert found["utilization"] == pytest.approx(
        400 / 1130 + 8 / 9 * (250 / 642 + 80 / 311), rel=4e-3
    )


@pytest.mark.parametrize(
    ("row", "strength"),
    [
        (
            {
                "name": "HSS3-1/2X3-1/2X1/8",
                "area": 1.54,
                "inertia": 2.9,
                "modulus": 1.66,
                "plastic_modulus": 1.93,
            },
            7.21,
        ),
        (
            {
                "name": "HSS8X8X3/16",
                "area": 5.37,
                "inertia": 54.4,
                "modulus": 13.6,
                "plastic_modulus": 15.7,
            },
            45.4,
        ),
    ],
    ids=["F.6, noncompact", "F.8, slender"],
)
def test_aisc_design_examples_of_tubes_in_bending(row, strength):
    problem = member(
        90, row["name"], [row | {"torsion": 5}], 29000, -1e-3, (12, 0), member_buckling=AISC
    )
    assert checked(problem)["Mc"] / 12 == pytest.approx(strength, rel=0.01)


def test_eurocode_example_6_10_of_gardner_and_nethercot():
    """A UC 305x305x240 in S275: kzz = 0.78, and 6.61 gives 0.66. Their 6.62 is for a free member."""
    row = {"name": "UC", **Rolled(352.5, 317.9, 23.0, 37.7, 15.2).properties()}
    rule = {
        "code": "EC3",
        "curve": "c",
        "major_curve": "b",
        "cm": [0.4, 0.6],
        "yield": 275,
        "restrained": True,
    }
    limits = {"member_buckling": rule, "buckling_lengths": [0.7, 1.0]}
    found = checked(member(4200, "UC", [row], 210e3, -3440e3, (420e6, 110e6), **limits))
    my, mz = found["M"] / found["Mc"], found["M minor"] / found["Mc minor"]
    assert found["kzz"] == pytest.approx(0.78, abs=0.01)
    assert 3440e3 / found["Nb"] + found["kyy"] * my + found["kyz"] * mz == pytest.approx(
        0.66, abs=0.01
    )
    assert found["utilization"] == pytest.approx(3440e3 / found["Nc"] + my + mz)


@pytest.mark.parametrize(
    ("section", "share"), [("RHS 200x100x8", 0.6), ("HEA 300", 0.8)], ids=["plastic", "elastic"]
)
def test_equation_6_62_by_hand(section, share):
    """The flanges of an HEA 300 are of class 3 in S460."""
    rule = {"code": "EC3", "curve": "a", "yield": 460, "restrained": True, "factor": 1.1}
    problem = member(5000, section, "RHS+HEA:mm", 210e3, -3e5, (2e7, 3e6), member_buckling=rule)
    (row,), kind = problem.truss.section_table, "plastic_modulus" if share == 0.6 else "modulus"

    def about(prefix):
        slenderness = np.sqrt(
            row["area"] * 460 * 5000**2 / (np.pi**2 * 210e3 * row[prefix + "inertia"])
        )
        phi = (1 + 0.21 * (slenderness - 0.2) + slenderness**2) / 2
        n = 3e5 * 1.1 * (phi + np.sqrt(phi**2 - slenderness**2)) / (row["area"] * 460)
        growth = min(slenderness - 0.2, 0.8) if share == 0.6 else 0.6 * min(slenderness, 1)
        return n, (1 + growth * n) * 1.1 / (row[prefix + kind] * 460)

    (_, of_major), (n, of_minor) = about("major_"), about("")
    used = usage(problem, response_of(problem.truss))["member buckling"]
    assert used == pytest.approx(n + share * of_major * 2e7 + of_minor * 3e6)


def test_an_open_section_must_be_declared_restrained():
    problem = member(
        4, "IPE 300", None, 210e9, -1e4, (1e4, 0), member_buckling={"code": "AISC", "yield": 355e6}
    )
    with pytest.raises(fdipa.InputError, match="'IPE 300' may buckle sideways"):
        fdipa.solve(problem)
    assert fdipa.solve(problem.replace(sections="RHS")).success


def test_spaces_in_a_sections_name_do_not_count():
    row = {"name": "my box", "area": 2.0, "inertia": 1.0}
    frame = fdipa.Frame(
        [(0, 0), (1, 0)],
        [(0, 1)],
        supports=[0],
        young=1,
        density=1,
        sections="my\u00a0box",
        section_table=[row],
    )
    assert frame.sections == ("my box",)
