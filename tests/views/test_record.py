"""The HTML report, in a real browser, and the notebook's output."""

import math
import re

import numpy as np
import pytest
from reference import cantilever
from scipy.spatial.transform import Rotation

import fdipa
from fdipa._plan import simplified
from fdipa._views.record import interactive
from fdipa._views.record import page as record

NAME = "</title><script>document.write('<b id=injected>')</script>"


def solved(example):
    problem = fdipa.example(example)
    return fdipa.solve(problem.replace(truss=problem.truss.replace(name=NAME)))


@pytest.mark.parametrize(("example", "drawn"), [("grid-26", "js-line"), ("boom-3d", "<canvas")])
def test_the_report_draws_itself_offline_and_keeps_the_name_as_text(
    example, drawn, browse, tmp_path
):
    result = solved(example)
    result.save(tmp_path / "r.html")
    page = browse(tmp_path / "r.html", "--virtual-time-budget=5000", "--dump-dom")
    assert not re.search(
        r"<script[^>]* src=|<link[^>]* href=",
        re.sub(r"(?s)(<script[^>]*>).*?</script>", r"\1", page),
    )
    page = re.sub(r"(?s)<(script|style).*?</\1>", "", page)
    assert len(re.findall(r'class="[^"]*js-plotly-plot', page)) == 3
    assert 'data-title="Zoom"' in page and 'data-title="Contribution' not in page
    assert drawn in page[page.index('id="design"') : page.index("<h2>Inputs")]
    assert f"1: {result.frequencies_hz[0]:.4g} Hz" in page
    assert page[page.index("<h2>Bars") :].count("<tr>") == len(result.bars) + 1
    assert "<h1>&lt;/title&gt;&lt;script&gt;" in page
    assert '<b id="injected"' not in page


def test_a_notebook_shows_the_picture_and_the_summary():
    html = solved("grid-26")._repr_html_()
    assert 'src="data:image/png;base64,iVBOR' in html
    assert "λ = 0.050352" in html
    assert "<script" not in html


def test_a_bars_buckling_check_can_be_redone_from_the_page_alone(
    tmp_path, monkeypatch, brief_search
):
    monkeypatch.setattr(simplified, "FINALISTS", 1)
    goal = {"simplify": {"max_bars": 45}, "sections": "CHS", "member_buckling": "EC3:a"}
    fdipa.solve(fdipa.example("footbridge").replace(**goal)).save(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all(f">{title}</h" in page for title in ("Reactions", "Equilibrium", "Bill of material"))
    bars = page[page.rindex("<h2>Bars") :]
    young, alpha, fy = (
        float(re.search(rf"with {name} = ([\d.e+]+\d)", bars)[1]) for name in ("E", "α", "fy")
    )
    columns = {}
    for table in bars.split("<table>")[1:]:
        header, *rows = (
            re.findall(r"<t[hd]>(.*?)</t[hd]>", row) for row in table.split("<tr>")[1:]
        )
        columns |= dict(zip(header, zip(*rows, strict=True), strict=True))
    bar = {
        name: cells[columns["limit"].index("member buckling")] for name, cells in columns.items()
    }
    area, inertia, length, force = (float(bar[name]) for name in ("A", "I", "L", "N min"))
    slenderness = math.sqrt(area * fy / (math.pi**2 * young * inertia / length**2))
    phi = (1 + alpha * (slenderness - 0.2) + slenderness**2) / 2
    share = 1 / (phi + math.sqrt(phi**2 - slenderness**2))
    assert float(bar["utilization"]) == pytest.approx(-force / (share * area * fy), rel=3e-4)


def test_a_summary_shows_what_was_not_limited_and_warns_of_buckling():
    truss = cantilever(6, 2, load_cases={5: (-20, 0)})
    result = fdipa.solve(fdipa.Problem(truss, "min_volume", compliance=100))
    text = str(result)
    assert f"peak {abs(result.analysis.stresses).max():.4g}" in text
    assert text.count("not limited") == 3 and "buckles as a whole" in text
    held = str(fdipa.solve(fdipa.Problem(truss, "min_volume", stress=5, buckling=2, min_area=1e-3)))
    assert held.count("not limited") == 1 and "warning" not in held


def test_names_in_the_tables_of_the_record_stay_text(tmp_path):
    truss = cantilever(3, 2)
    names = [f"<i>{k}</i>" for k in range(len(truss.bars))]
    result = fdipa.solve(fdipa.Problem(truss.replace(bar_ids=names), "min_volume", stress=1))
    result.save(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert f">{result.design.bar_ids[0].replace('<', '&lt;').replace('>', '&gt;')}</td>" in page


@pytest.mark.parametrize(("count", "figures", "is_noted"), [(7, 2, False), (19, 3, True)])
def test_every_load_case_is_drawn_or_the_record_says_so(count, figures, is_noted, monkeypatch):
    loads = [{1: (1 + k, 0)} for k in range(count)]
    tie = fdipa.Truss(
        [(0, 0), (1, 0)], [(0, 1)], supports={0: "xy", 1: "y"}, young=1, density=1, load_cases=loads
    )
    result = fdipa.solve(fdipa.Problem(tie, "min_volume", stress=1, min_area=0.1))
    monkeypatch.setattr(record, "_picture", lambda figure, _: f"[{len(figure.axes)} panels]")
    html = "".join(record._given(result, result.design))
    panels = [int(found) for found in re.findall(r"\[(\d+) panels", html)]
    assert len(panels) == figures and sum(panels) == min(count, 18)
    assert (f"first 18 of {count} load cases" in html) == is_noted


@pytest.mark.parametrize("scale", [(1, 1, 30), (0.01, 0.01, 0.001)])
def test_a_view_in_space_is_to_scale_and_fits_the_camera(scale):
    corners = fdipa.grid(2, 2, 2) * scale
    scene = interactive._scene([interactive._lines(corners.reshape(4, 2, 3), "black", 1)])
    low, high = np.array([scene[f"{axis}axis"]["range"] for axis in "xyz"]).T
    sides, eye = (
        np.array([*part.values()]) for part in (scene["aspectratio"], scene["camera"]["eye"])
    )
    assert (low < corners).all() and (corners < high).all()
    assert sides / sides[0] == pytest.approx((high - low) / (high - low)[0])
    rays = (fdipa.grid(2, 2, 2) - 0.5) * sides - eye
    turned = Rotation.align_vectors([[0, 0, -1], [0, 1, 0]], [-eye, [0, 0, 1]], [np.inf, 1])[
        0
    ].apply(rays)
    on_screen = np.abs(turned[:, :2] / turned[:, 2:]) / math.tan(math.pi / 8)
    assert (on_screen / [1.4, 1]).max() == pytest.approx(1)
