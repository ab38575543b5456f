"""The HTML report, in a real browser, and the notebook's output."""

import os
import re
import shutil
import subprocess

import pytest

import fdipa

NAME = "</title><script>document.write('<b id=injected>')</script>"


def solved(example):
    problem = fdipa.example(example)
    return fdipa.solve(problem.replace(truss=problem.truss.replace(name=NAME)))


@pytest.mark.parametrize(("example", "drawn"), [("grid-26", "js-line"), ("boom-3d", "<canvas")])
def test_the_report_draws_itself_offline_and_keeps_the_name_as_text(
    example, drawn, needs, tmp_path
):
    browser = shutil.which("chromium")
    needs(browser, "Chromium")
    result = solved(example)
    result.save(tmp_path / "r.html")
    flags = [
        *(
            "--headless",
            "--enable-unsafe-swiftshader",
            "--disable-quic",
            "--no-first-run",
            "--disable-sync",
        ),
        *(
            "--disable-background-networking",
            "--disable-component-update",
            "--virtual-time-budget=5000",
        ),
        *("--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"),
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    command = [browser, *flags, "--dump-dom", (tmp_path / "r.html").as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    assert not re.search(
        r"<script[^>]* src=|<link[^>]* href=",
        re.sub(r"(?s)(<script[^>]*>).*?</script>", r"\1", page),
    )
    page = re.sub(r"(?s)<(script|style).*?</\1>", "", page)
    assert len(re.findall(r'class="[^"]*js-plotly-plot', page)) == 3
    assert 'data-title="Zoom"' in page and 'data-title="Share' not in page
    assert drawn in page[page.index('id="design"') : page.index("<h2>Limits")]
    assert f"1: {result.frequencies_hz[0]:.4g} Hz" in page
    assert page[page.index("<h2>Bars") :].count("<tr>") == len(result.bars) + 1
    assert "<h1>&lt;/title&gt;&lt;script&gt;" in page
    assert '<b id="injected"' not in page


def test_a_notebook_shows_the_picture_and_the_summary():
    html = solved("grid-26")._repr_html_()
    assert 'src="data:image/png;base64,iVBOR' in html
    assert "λ = 0.050352" in html
    assert "<script" not in html
