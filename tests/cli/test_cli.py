"""The commands `solve` and `example`, and the files that they write."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from reference import assert_sound

import fdipa
from fem.files.text import atomic

ROOT = Path(__file__).parents[2]


def test_example_lists_writes_and_solves(cli):
    assert "grid-1581" in cli("example")[1]
    assert cli("example", "grid-26", "--write", "p.json") == (0, "", "")
    status, out, _ = cli("solve", "p.json", "-o", "r.json")
    assert status == 0
    assert re.search(r"λ = 0\.050352, f = 0\.035713 Hz\ngap +\d\.\de-\d\d", out)
    assert_sound(fdipa.load("p.json"), fdipa.load_result("r.json"))


@pytest.mark.parametrize(
    ("name", "file", "start"),
    [
        ("grid-26", "d.png", b"\x89PNG"),
        ("grid-26", "d.svg", b"<?xml"),
        ("boom-3d", "d.PDF", b"%PDF"),
    ],
)
def test_plot_is_written_in_the_format_named(name, file, start, cli):
    assert cli("example", name, "--plot", file)[0] == 0
    assert Path(file).read_bytes().startswith(start)


def test_plot_draws_width_by_area_and_keeps_the_name_as_text():
    problem = fdipa.example("grid-26")
    result = fdipa.solve(problem.replace(truss=problem.truss.replace(name=r"$\bad{$")))
    figure = result.plot()
    figure.draw_without_rendering()
    lines = figure.axes[0].collections[-1]
    widths, thickest = lines.get_linewidths(), result.design.bars[np.argmax(result.areas)]
    assert lines.get_segments()[np.argmax(widths)] == pytest.approx(result.design.nodes[thickest])
    areas = np.sort(result.areas)  # thin bars lie below thick ones
    assert widths[-2] / widths[-1] == pytest.approx(areas[-2] / areas[-1])
    assert max(widths) > 10 * min(widths)


def test_stopping_short_or_infeasible_exits_with_1(cli):
    assert cli("example", "grid-534", "--max-iter", 3, "-o", "r.json")[0] == 1
    assert json.loads(Path("r.json").read_text())["status"] == "iteration_limit"
    fdipa.example("grid-26").replace(volume=0.1).save("p.json")
    status, out, _ = cli("solve", "p.json", "-o", "r.json", "--plot", "d.png")
    assert (status, fdipa.load_result("r.json").status) == (1, "infeasible")
    assert "a volume of 0.4" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "p.json"], "is an input"),
        (["-o", "link.json"], "is an input"),
        (["-o", "none/r.json"], "does not exist"),
        (["--plot", "d.bmp"], "a plot must end in"),
    ],
)
def test_a_bad_output_is_refused_before_solving(words, message, cli):
    cli("example", "grid-26", "--write", "p.json")
    os.link("p.json", "link.json")
    before = Path("p.json").read_bytes()
    status, out, err = cli("solve", "p.json", *words)
    assert (status, out, Path("p.json").read_bytes()) == (2, "", before)
    assert message in err


def test_a_failed_write_leaves_the_old_file(tmp_path):
    target = tmp_path / "r.json"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(target) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("r.json", "old")]


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_saves_the_design(tmp_path):
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "fdipa", "example", "grid-49414"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "utf-8"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"gap" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert b"interrupted" in process.stdout.read()
    os.close(screen)
    assert process.returncode == 1
    assert re.search(r"\r.*iteration \d+ .*λ = .*gap", shown.decode(errors="replace"))
    assert_sound(fdipa.example("grid-49414"), fdipa.load_result(tmp_path / "interrupted-1.json"))


def test_help_imports_nothing_heavy():
    code = "import sys, fdipa._cli.parser as c; c.build_parser().format_help(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"numpy", "scipy", "numba", "matplotlib"} & set(loaded)


def test_an_example_takes_every_flag_of_a_goal(cli, tmp_path):
    flags = "--max-bars 45 --sections CHS --member-buckling EC3:a --yield 3e8 --write p.json"
    assert cli("example", "footbridge", *flags.split())[0] == 0
    problem = fdipa.load(tmp_path / "p.json")
    assert problem.simplify == {"max_bars": 45} and problem.member_buckling["yield"] == 3e8
