"""Messages that name the cause, figures that are withheld, and the machine's limits."""

import io
import os
import subprocess
import sys
import threading
from contextlib import redirect_stdout
from pathlib import Path

import ezdxf
import numpy as np
import pytest
from reference import assert_sound, cantilever

import fdipa
from bench.problems.random_goals import random_goal
from kernels import memory
from kernels.caching import cached_property

NODES, BARS = [(0, 0), (6, 0), (3, 2), (3, 0)], [(0, 3), (3, 1), (0, 2), (2, 1), (2, 3)]


def roof(nodes=NODES, bars=BARS, **changes):
    model = {"supports": {0: "xy", 1: "y"}, "load_cases": {2: (0, -1)}, **changes}
    return fdipa.Truss(nodes, bars, young=100, density=1, areas=1, **model)


def test_a_mechanism_is_traced_to_its_cause():
    flat = roof(np.insert(NODES, 1, 0, axis=1), supports=[0, 1], load_cases=())
    with pytest.raises(fdipa.InputError, match="flat, and free along y"):
        fdipa.analyze(flat)
    with pytest.raises(fdipa.InputError, match="nodes 3 and 4 coincide"):
        fdipa.analyze(roof([*NODES, (3, 0)], [*BARS[:-1], (2, 4)]))


def test_a_bar_listed_twice_gets_a_warning():
    with pytest.warns(UserWarning, match="bars 3 and 5 both join nodes 2 and 1"):
        fdipa.analyze(roof(bars=[*BARS, (1, 2)]))


def test_a_mode_that_does_not_exist_is_refused():
    with pytest.raises(fdipa.InputError, match="no mode 6, as the truss has 5 modes"):
        fdipa.solve(fdipa.Problem(roof(), "min_mass", min_area=1, min_frequency={6: 1}))


def test_an_unknown_column_of_quantities_points_to_the_load_columns(tmp_path):
    (tmp_path / "t.csv").write_text("id,x,y,snow\n1,0,0,3kN\n2,1,0,\nstart,end\n1,2\n")
    with pytest.raises(fdipa.InputError, match=r"'snow'; loads go in .* fx2, fy2"):
        fdipa.load(tmp_path / "t.csv")


def test_the_frequency_of_a_hair_is_not_reported():
    result = fdipa.solve(fdipa.Problem(roof(), "min_volume", compliance=1))
    assert not len(result.frequencies_hz)
    assert "hair-thin" in str(result)
    stout = fdipa.solve(fdipa.Problem(roof(load_cases={3: (0, -1)}), "min_volume", compliance=1))
    assert len(stout.frequencies_hz) == 5


@pytest.mark.parametrize("seed", [866, 2674, *range(20)])
def test_a_problem_of_any_provable_kind_is_proved(seed):
    result = fdipa.solve(problem := random_goal(seed))
    assert result.status == "optimal"
    assert_sound(problem, result)


def test_a_limit_that_is_not_active_does_not_cost_the_proof():
    """Without point masses, the slack of such a limit leaves λ unbounded as the volume goes to 0."""
    truss = cantilever(2, 3, mass_matrix="lumped")
    limited = fdipa.solve(fdipa.Problem(truss, volume=1, compliance=1e4))
    assert limited.status == "optimal"
    assert limited.gap <= 1e-5


def test_a_result_prints_in_a_legacy_code_page_and_plots_any_name(tmp_path, recwarn):
    result = fdipa.solve(fdipa.Problem(cantilever(name="橋 \U00010fff"), volume=3, compliance=2))
    with redirect_stdout(stream := io.TextIOWrapper(io.BytesIO(), "cp437")):
        print(result, flush=True)
    assert b"lambda = " in stream.buffer.getvalue()
    result.plot(tmp_path / "r.png")
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]


def test_a_drawing_opens_with_line_weights_and_the_truss_in_view(tmp_path):
    fdipa.Problem(roof(np.add(NODES, 100)), None).save(tmp_path / "r.dxf")
    drawing = ezdxf.readfile(tmp_path / "r.dxf")
    view = drawing.viewports.get("*Active")[0].dxf
    assert drawing.header["$LWDISPLAY"]
    assert (view.center[0], view.center[1], view.height) == pytest.approx((103, 101, 6.6))


@pytest.mark.parametrize(
    "files",
    [
        {"memory.max": 5000, "memory.current": 4500, "memory.stat": "anon 1\ninactive_file 200"},
        {"memory/memory.limit_in_bytes": 1000, "memory/memory.usage_in_bytes": 300},
    ],
)
def test_free_memory_is_what_the_container_has_left(files, tmp_path, monkeypatch):
    (tmp_path / "memory").mkdir()
    for name, content in files.items():
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(
        memory, "Path", lambda path: Path(path.replace("/sys/fs/cgroup", str(tmp_path)))
    )
    assert memory.available_bytes() == 700


@pytest.mark.skipif(sys.platform != "linux", reason="ulimit -v binds on Linux")
def test_free_memory_heeds_the_limit_on_address_space():
    code = "import resource as r, kernels.memory as m; r.setrlimit(r.RLIMIT_AS, (10**9,) * 2);"
    code += "assert 0 < m.available_bytes() < 10**9"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_forked_while_a_property_is_computed_does_not_hang():
    class Slow:
        @cached_property
        def value(self):
            return self.compute()

    inside, done, busy, idle = threading.Event(), threading.Event(), Slow(), Slow()
    busy.compute, idle.compute = lambda: (inside.set(), done.wait()), lambda: 7
    threading.Thread(target=lambda: busy.value).start()
    inside.wait()
    if not (child := os.fork()):
        threading.Timer(20, os._exit, [1]).start()
        os._exit(idle.value)
    done.set()
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "t.csv",
            b"id,x,y\n1,0,0\n2,1,0\nTotal,1,0,7\nbegin,end\n1,2\n",
            "line 5: .* nor a header",
        ),
        ("t.bdf", b"\n", "the file is empty"),
        ("t.json", b'{"format": 1,}', "a comma must not come last"),
        ("t.json", b'// a roof\n{"format": 1}', "cannot hold comments"),
        ("t.json", '{"name": "表示"}'.encode("cp932"), "save it as UTF-8"),
    ],
)
def test_a_slip_in_a_file_is_named_for_what_it_is(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(fdipa.InputError, match=message):
        fdipa.load(tmp_path / name)
