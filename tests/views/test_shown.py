"""Units as they are shown, the record's first page, pictures, drawings and solids."""

import re
from functools import cache

import ezdxf
import meshio
import numpy as np
import pytest
from views.clipping import cut_cells

import fdipa
from fdipa._views.display import sensible
from fdipa._views.symbols import supports_of

KIP, INCH = 4448.2216152605, 0.0254
SYSTEMS = {
    "SI": ("SI", 1, 1, 1, 1),
    "metric": ({"length": "m", "force": "kN", "stress": "MPa", "mass": "kg"}, 1, 1e3, 1e6, 1),
    "US": (
        {"length": "in", "force": "kip", "stress": "ksi", "mass": "lb"},
        INCH,
        KIP,
        KIP / INCH**2,
        0.45359237,
    ),
}


def rafters(system="SI", size=1.0, name="snow", **goal):
    """A 3-4-5 roof: 60 kN on the ridge gives 50 kN in each rafter and 40 kN in the tie."""
    units, length, force, stress, mass = SYSTEMS[system]
    truss = fdipa.Truss(
        size * np.array([(0, 0), (8, 0), (4, 3)]) / length,
        [(0, 1), (0, 2), (1, 2)],
        supports={0: "xy", 1: "y"},
        young=210e9 / stress,
        density=7850 * length**3 / mass,
        load_cases={
            name: {2: (0, -60e3 * size**2 / force)},
            "uplift": {2: (0, 30e3 * size**2 / force)},
        },
        units=units,
    )
    return fdipa.Problem(truss, "min_mass", **{"stress": 250e6 / stress, "min_area": 1e-9} | goal)


@cache
def building():
    nodes = [(x, y, z) for z in (0, 3.5) for y in (0, 5) for x in (0, 6)]
    bars = [(0, 4), (1, 5), (2, 6), (3, 7), (4, 5), (6, 7), (4, 6), (5, 7)]
    live = "imposed_load_on_the_floor_with_a_name_that_cannot_wrap_at_any_space"
    frame = fdipa.Frame(
        nodes,
        bars,
        supports=range(4),
        clamped=range(4),
        young=210e9,
        density=7850,
        gravity=(0, 0, -9.81),
        load_cases={"wind": {4: (2e4, 5e3, 0)}},
        line_loads={live: dict.fromkeys(range(4, 8), (0, 0, -2e4))},
        combinations=fdipa.code_combinations(
            "EN 1990", {"dead": "self_weight", "live": live, "wind": "wind"}
        ),
        groups=[0] * 4 + [1] * 4,
        units="SI",
    )
    return fdipa.solve(
        fdipa.Problem(frame, "min_mass", sections="SHS", stress=355e6, member_buckling="EC3:a")
    )


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (-317560.0, "-317,560"),
        (0.012345678, "0.01235"),
        (250.0, "250"),
        (-0.0, "0"),
        (9.99996, "10"),
    ],
)
def test_digits_are_sensible(value, text):
    assert sensible(value) == text


@pytest.mark.parametrize(
    ("system", "mass", "stress"),
    [
        ("SI", "25.748 kg", "250 MPa"),
        ("metric", "25.748 kg", "250 MPa"),
        ("US", "56.76", "36.26 ksi"),
    ],
)
def test_a_summary_shows_the_units_of_its_model_also_from_a_file(system, mass, stress, tmp_path):
    fdipa.solve(rafters(system)).save(tmp_path / "r.json")
    result = fdipa.load_result(tmp_path / "r.json")
    assert result.objective == pytest.approx(7850 * (40e3 * 8 + 50e3 * 10) / 250e6, rel=2e-5)
    assert f"mass = {mass}" in str(result) and f"peak {stress}" in str(result)


def test_flags_carry_their_own_units(cli, tmp_path):
    rafters("US").save(tmp_path / "p.json")
    status, out, _ = cli(
        "solve", "p.json", "--stress", "125MPa", "--min-area", "1 mm2", "--shown-in", "metric", "-q"
    )
    assert status == 0 and "mass = 51.496 kg" in out
    assert "not a unit of stress" in cli("solve", "p.json", "--stress", "125kN")[2]
    assert "the model has none" in cli("example", "grid-26", "--stress", "125MPa")[2]


@pytest.mark.parametrize(
    ("system", "limit", "title", "first", "objective"),
    [
        ("SI", 250e6, "stress_limit (MPa)", 250, "mass (kg)"),
        ("metric", 250, "stress_limit (MPa)", 250, "mass (kg)"),
        ("US", 36, "stress_limit (ksi)", 36, "mass (lb)"),
    ],
)
def test_a_sweep_shows_units_and_keeps_its_figures(system, limit, title, first, objective):
    curve = fdipa.sweep(rafters(system), "stress", [limit, limit / 2])
    assert str(curve).startswith(title) and str(curve).splitlines()[1].split()[0] == str(first)
    assert curve.rows()[0]["stress_limit"] == limit
    axes = curve.plot().axes[0]
    assert axes.get_ylabel() == objective
    mass = curve.results[0].objective / SYSTEMS[system][4]
    assert axes.lines[0].get_xydata()[1] == pytest.approx([first, mass])


def test_the_record_begins_with_its_verdict_and_has_units(tmp_path):
    fdipa.solve(rafters()).save(tmp_path / "r.html")
    page = re.sub(
        r"(?s)<script.*?</script>|<img[^>]*>", "", (tmp_path / "r.html").read_text("utf-8")
    )
    assert (
        page.index("keeps every stated limit, with reservations")
        < page.index("Governing checks")
        < page.index("Summary")
    )
    assert "No limit was stated on the buckling of single bars" in page
    assert "<th>N min (kN)</th>" in page and "<td>-50</td>" in page and "<td>200</td>" in page
    assert not re.search(r"\de[-+]\d|<ul></ul>|<tbody></tbody>", page[page.index("<h2>Inputs") :])


def test_a_workbook_has_units_and_reads_back(tmp_path):
    import openpyxl

    result = fdipa.solve(rafters("US"))
    result.save(tmp_path / "r.xlsx")
    header, tie, *_ = openpyxl.load_workbook(tmp_path / "r.xlsx")["Bars"].values
    assert tie[header.index("N max (kip)")] == pytest.approx(40e3 / KIP, rel=1e-4)
    with pytest.warns(UserWarning, match="converted"):
        again = fdipa.load(tmp_path / "r.xlsx").truss
    assert again.areas == pytest.approx(result.areas) and again.young == pytest.approx(210e9)


def test_no_cell_of_a_record_is_cut_off(browse, tmp_path):
    building().save(path := tmp_path / "r.html")
    assert all(cells > 500 and not cut for cells, cut in cut_cells(path, browse))
    path.write_text(
        path.read_text("utf-8").replace("</style>", "td { min-width: 20em }</style>"), "utf-8"
    )
    assert all(cut for _, cut in cut_cells(path, browse))


@pytest.mark.parametrize("result", [lambda: fdipa.solve(rafters(size=0.01)), building])
def test_a_picture_fills_its_frame(result):
    figure = result().plot(colour="utilization", labels=True)
    figure.draw_without_rendering()
    axes = figure.axes[0]
    shares = axes.dataLim.size / axes.viewLim.size
    assert 0.85 < shares.max() <= 1


def test_bars_have_the_colour_of_their_largest_force_and_supports_their_kind():
    result = fdipa.solve(rafters())
    assert result._senses.tolist() == [1, -1, -1]
    assert [kind for _, kind, _ in supports_of(result.design)] == ["pin", "roller"]


@pytest.mark.parametrize(("system", "unit", "span"), [("SI", 4, 8000), ("US", 1, 8 / INCH)])
def test_a_drawing_has_units_layers_marks_dimensions_and_a_cutting_list(
    system, unit, span, tmp_path
):
    rows = [
        {"name": n, "area": a / SYSTEMS[system][1] ** 2, "inertia": 1}
        for n, a in (("a/b", 1.7e-4), ("A:B", 3e-4))
    ]
    fdipa.solve(rafters(system, sections=rows)).draw(tmp_path / "d.dxf")
    document = ezdxf.readfile(tmp_path / "d.dxf")
    audit, space = document.audit(), document.modelspace()
    assert not audit.errors and not audit.fixes and document.units == unit
    lines = space.query("LINE")
    assert len({line.dxf.layer.lower() for line in lines}) == 2
    assert sorted(line.dxf.start.distance(line.dxf.end) / span for line in lines) == pytest.approx(
        [0.625, 0.625, 1]
    )
    for dimension in space.query("DIMENSION"):
        assert dimension.get_measurement() == pytest.approx(float(dimension.dxf.text), abs=0.01)
    assert max(float(d.dxf.text) for d in space.query("DIMENSION")) == pytest.approx(span, abs=0.01)
    assert sorted(text.dxf.text for text in space.query('TEXT[layer=="MARKS"]')) == ["1", "1", "2"]
    assert [text.dxf.text for text in space.query('TEXT[layer=="CUTTING LIST"]')][5:8] == [
        "1",
        "2",
        "A:B",
    ]


def test_a_drawing_in_space_has_three_views_and_a_sheet(cli, tmp_path):
    building().save(tmp_path / "r.json")
    assert (
        cli("convert", "r.json", "d.dxf", "--drawing")[0]
        == cli("convert", "r.json", "d.pdf", "--drawing")[0]
        == 0
    )
    texts = {
        text.dxf.text for text in ezdxf.readfile(tmp_path / "d.dxf").modelspace().query("TEXT")
    }
    assert {"Plan (x, y)", "Elevation (x, z)", "Elevation (y, z)"} <= texts
    assert re.search(rb"MediaBox \[ 0 0 1190\.5\d* 841\.8", (tmp_path / "d.pdf").read_bytes())


def closed_volume(path):
    """Check that each edge is met once in each direction, and return the volume."""
    mesh = meshio.read(path)
    triangles = mesh.cells_dict["triangle"]
    edges = [
        *map(tuple, np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2))
    ]
    assert len(set(edges)) == len(edges) and set(edges) == {edge[::-1] for edge in edges}
    return np.linalg.det(mesh.points[triangles].astype(float)).sum() / 6


@pytest.mark.parametrize("result", [lambda: fdipa.solve(rafters(size=0.02)), building])
@pytest.mark.filterwarnings("ignore:overflow:RuntimeWarning")
def test_a_solid_is_closed_and_has_the_volume_of_the_design(result, tmp_path):
    (found := result()).save(tmp_path / "d.stl")
    assert closed_volume(tmp_path / "d.stl") == pytest.approx(1e9 * found.volume, rel=0.03)
