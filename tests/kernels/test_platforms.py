"""What differs on Windows and macOS, tried with stand-ins."""

from types import SimpleNamespace

import numba
import numpy as np
import pytest

import fdipa
from fdipa._views.progress import COMPILING
from kernels import threads
from kernels.linalg.pattern import Pattern


def test_a_pattern_of_32_bit_positions_does_not_overflow():
    order = 70_000
    rows = np.array([order - 1, order - 2], np.int32)
    pattern = Pattern(order, rows, rows[::-1])
    entries = np.zeros(pattern.size)
    entries[pattern.locate(rows, rows[::-1])] = 3.0
    assert pattern.sparse(entries)[order - 1, order - 2] == 3.0


@pytest.mark.parametrize(
    "folder",
    ["/env/{}.libs/", "C:\\env\\{}.libs\\", "/env/{}/.dylibs/"],
    ids=["linux", "windows", "macos"],
)
def test_only_scipys_blas_gets_the_threads(folder):
    pools = [
        SimpleNamespace(filepath=folder.format(name) + "libblas") for name in ("numpy", "scipy")
    ]
    assert threads._scipys(pools) == pools[1:]


def test_blas_has_one_thread_but_for_large_work():
    def counts():
        return {pool.num_threads for pool in threads._scipys(threads._blas_pools())}

    before = counts()
    with threads.limit_threads(2):
        with threads.blas_threads(1e6):
            assert counts() == {1}
        with threads.blas_threads(1e12):
            assert counts() == {2}
        assert counts() == {1}
    assert counts() == before


def test_compiling_is_announced_once(capsys, monkeypatch):
    monkeypatch.undo()

    def compile_something(progress):
        numba.njit(lambda: 1)()

    fdipa.solve(fdipa.example("grid-26"), verbose=True, callback=compile_something, max_iter=2)
    assert capsys.readouterr().err.count(COMPILING) == 1
