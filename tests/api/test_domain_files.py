"""A domain without code: a table of nodes alone, or an outline in DXF."""

import ezdxf
import numpy as np
import pytest

import fdipa

STEEL = {"young": "210GPa", "density": "7850kg/m3", "objective": "min_volume", "stress": "100MPa"}
CORNERS = (
    "Node,X (m),Y (m),Support,Fy (kN)\nA,0,0,pin,\nB,0,4,pin,\nC,2,4,,\nD,2,0,,\nE,2,2,,-100\n"
)
pytestmark = pytest.mark.filterwarnings("ignore:.*converted")


@pytest.mark.parametrize(
    ("settings", "count"), [({"connect": "all"}, 5), ({"spacing": "500mm"}, 45)]
)
def test_a_table_of_nodes_gives_michells_two_bars(settings, count, tmp_path):
    (tmp_path / "n.csv").write_text(CORNERS)
    problem = fdipa.load(tmp_path / "n.csv", **STEEL, **settings)
    assert len(problem.truss.nodes) == count
    assert fdipa.solve(problem).volume == pytest.approx(2 * 100e3 * 2 / 100e6, rel=1e-5)


def test_a_hull_in_space_is_filled(tmp_path):
    (tmp_path / "n.csv").write_text(
        "x,y,z,support,fz\n0,0,0,pin,\n2,0,0,pin,\n0,2,0,pin,\n0,0,2,,-1\n"
    )
    assert len(fdipa.load(tmp_path / "n.csv", young=1, density=1, spacing=1).truss.nodes) == 10


def drawing(folder, gap=0.0, units=4):
    document = ezdxf.new(units=units)
    space = document.modelspace()
    space.add_lwpolyline([(0, 0), (3000, 0), (3000, 2000), (0, 2000)])
    space.add_line((0, 2000), (1e-5, gap))
    space.add_circle((1500, 1000), 400)
    space.add_line((0, 0), (0, 2000), dxfattribs={"layer": "Supports"})
    space.add_text("a plate")
    document.saveas(folder / "d.dxf")
    (folder / "n.csv").write_text("X (mm),Y (mm),Fy (kN)\n3000,1000,-10\n")
    return folder / "d.dxf", {"nodes": folder / "n.csv", "spacing": "0.5m", **STEEL}


def test_an_outline_is_filled_round_its_hole_and_held_along_its_edge(tmp_path):
    path, settings = drawing(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"\n", b" \r\n"))
    truss = fdipa.load(path, **settings).truss
    assert (
        np.array_equal(truss.supports.all(axis=1), np.abs(truss.nodes[:, 0]) < 1e-6)
        and truss.supports.sum() == 10
    )
    tails, heads = truss.nodes[truss.bars.T]
    points = tails + np.linspace(0, 1, 41)[:, None, None] * (heads - tails)
    assert 0.37 < np.linalg.norm(points - (1.5, 1), axis=2).min() <= 0.4
    assert (
        truss.load_cases.sum() == -10e3
        and fdipa.solve(fdipa.load(path, **settings)).status == "optimal"
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gap": 50}, "belongs to no closed outline"),
        ({"units": 0}, "the drawing has none"),
        ({"units": 1}, None),
    ],
)
def test_a_doubtful_outline_is_refused(changes, message, tmp_path):
    path, settings = drawing(tmp_path, **changes)
    if message is None:  # drawn in inches, the hole lies elsewhere; put a load into it
        (tmp_path / "n.csv").write_text("X (in),Y (in),Fy (kN)\n1500,1000,-10\n")
    with pytest.raises(fdipa.InputError, match=message or "lies outside the outline"):
        fdipa.load(path, **settings)


def test_listed_bars_take_no_spacing(tmp_path):
    fdipa.example("grid-26").save(tmp_path / "p.csv")
    with pytest.raises(fdipa.InputError, match="it lists its bars"):
        fdipa.load(tmp_path / "p.csv", spacing=1)


@pytest.mark.parametrize(
    "table", ["x (m),y (m),fy (kN)\n3,1,-10", "node,x (m),y (m),fy (kN)\n7,3,1,-10"]
)
def test_one_loaded_node_is_enough_beside_an_outline(table, tmp_path):
    path, settings = drawing(tmp_path)
    settings["nodes"].write_text(table)
    truss = fdipa.load(path, **settings).truss
    assert truss.nodes[0].tolist() == [3, 1] and truss.load_cases[0, 0].tolist() == [0, -10e3]
    assert len(set(truss.node_ids)) == len(truss.nodes) > 30


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("x (m),y (m)\n3,1\n2,what", "n.csv, line 3"),
        ("x (m),y (m)\n", "table of nodes is missing or empty"),
    ],
)
def test_a_fault_in_the_table_beside_an_outline_is_placed_there(table, message, tmp_path):
    path, settings = drawing(tmp_path)
    settings["nodes"].write_text(table)
    with pytest.raises(fdipa.InputError, match=message):
        fdipa.load(path, **settings)


@pytest.mark.parametrize(
    ("settings", "message"), [({"connect": "all"}, "nodes"), ({"spacing": 1}, "enclose no region")]
)
def test_one_node_alone_is_no_domain(settings, message, tmp_path):
    (tmp_path / "n.csv").write_text("x,y,support\n0,0,pin\n")
    with pytest.raises(fdipa.InputError, match=message):
        fdipa.load(tmp_path / "n.csv", young=1, density=1, **settings)
