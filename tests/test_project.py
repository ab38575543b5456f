"""The layers, the public interface, and the code in the documentation."""

import ast
import re
import runpy
from pathlib import Path

import pytest

import fdipa

ROOT = Path(__file__).parents[1]
BELOW = {"kernels": [], "fem": ["kernels"], "fdipa._core": ["kernels"]}
#: General problems know no truss; of `fem` they use only its input checks and its reading of text.
BELOW["fdipa._general"] = ["kernels", "fdipa._core", "fem.checks", "fem.files.text"]
BELOW["fdipa._truss"] = ["kernels", "fem", "fdipa._core", "fdipa._general.options"]
BELOW["fdipa._baselines"] = [*BELOW["fdipa._general"], "fdipa._general"]
BELOW["fdipa._front"] = [
    "kernels",
    "fem",
    "fdipa._core",
    "fdipa._general",
    "fdipa._truss",
    "fdipa.__version__",
]
#: Imports made only inside a function: `save` and `plot` of the public types, and `minimize(method=)`.
LATE = {
    "fdipa/_truss/problem.py": "fdipa._front",
    "fdipa/_truss/result.py": "fdipa._front",
    "fdipa/_front/general.py": "fdipa._baselines",
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from ((prefix + alias.name, node.col_offset > 0) for alias in node.names)


@pytest.mark.parametrize("layer", BELOW)
def test_no_import_goes_against_the_layers(layer):
    paths = list((ROOT / layer.replace(".", "/")).rglob("*.py"))
    assert paths
    for path in paths:
        for name, late in imports(path):
            allowed = [
                layer,
                *BELOW[layer],
                *([LATE.get(path.relative_to(ROOT).as_posix())] if late else []),
            ]
            if name.split(".")[0] in ("fdipa", "fem", "kernels", "bench"):
                assert any(f"{name}.".startswith(f"{prefix}.") for prefix in allowed), (
                    f"{path} imports {name}"
                )


def test_the_public_names_are_those_released_and_each_is_documented():
    released = """Analysis InputError Limit MatrixConstraint Problem Progress Result Sweep Truss analyze box
    connect example grid load load_result minimize multistart polygon solve sweep symmetry_groups"""
    assert sorted(fdipa.__all__) == released.split()
    manual = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in fdipa.__all__:
        assert getattr(fdipa, name).__doc__
        assert f"`{name}" in manual, name


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_runs_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {}
    for code in re.findall(r"(?s)```python\n(.*?)```", text):
        exec(compile(code, page.name, "exec"), names)
    for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("name", ["bridge", "mast", "dome"])
def test_the_gallery_gives_the_numbers_that_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = runpy.run_path(str(ROOT / "docs" / "gallery" / f"{name}.py"))["result"]
    shown = re.search(
        rf"(?s)## The {name}.*?\*\*([\d,.]+)", (ROOT / "docs" / "gallery.md").read_text("utf-8")
    )[1]
    assert result.status == "optimal"
    figure = result.frequencies_hz[0] if result.goal == "max_frequency" else result.objective
    assert figure == pytest.approx(float(shown.replace(",", "")), rel=2e-4)
    assert (tmp_path / f"{name}.png").exists()
