import importlib.util
import json
import os
import shutil
import subprocess
from contextlib import nullcontext
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from fdipa._building import listed, patterns, search
from fdipa._cli.main import main
from fdipa._views import progress
from kernels.linalg import cholesky

# The workers share the cores, so their idle BLAS threads must not spin.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not os.environ.get("FDIPA_TEST_ALL"):
        pytest.skip("slow; FDIPA_TEST_ALL=1 runs it")


@pytest.fixture(autouse=True)
def unannounced_compiling(monkeypatch):
    """Keep what a test prints apart from which kernels happen to be cached."""
    monkeypatch.setattr(progress, "while_compiling", lambda tell: nullcontext())


def require(available, what):
    """Skip a test that lacks something optional; under `.ci/run` nothing may be missing."""
    if not available:
        if os.environ.get("FDIPA_TEST_ALL"):
            pytest.fail(f"{what} is missing")
        pytest.skip(f"{what} is missing")


@pytest.fixture(scope="session")
def needs():
    return require


@pytest.fixture(scope="session")
def shared():
    """The reference cases, data and checker that live beside the checkout."""
    if not os.environ.get("CI") and not SHARED.is_dir():
        pytest.skip("the reference material is not beside the checkout")
    require(SHARED.is_dir(), "the reference material")
    return SHARED


@pytest.fixture(scope="session")
def checker(shared):
    spec = importlib.util.spec_from_file_location("verify", shared / "verify.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(params=["CHOLMOD", "SciPy"])
def backend(request, monkeypatch):
    if request.param == "SciPy":
        monkeypatch.setattr(cholesky, "_cholmod", lambda: None)
    require(cholesky.sparse_backend() == request.param, "scikit-sparse")
    return request.param


@pytest.fixture
def brief_search(monkeypatch):
    """Give `simplify` few patterns, few starts and little work."""
    monkeypatch.setattr(search, "MOST_WORK", 2e5)
    monkeypatch.setattr(search, "STARTS", 4)
    monkeypatch.setattr(search, "REFINEMENTS", 2)
    monkeypatch.setattr(search, "OTHER_DEPTHS", search.OTHER_DEPTHS[2::5])
    monkeypatch.setattr(patterns, "PROPORTIONS", patterns.PROPORTIONS[2::4])
    monkeypatch.setattr(listed, "MOST_EFFORT", 200)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in a scratch folder. Returns the exit status, output and error output."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def document():
    """A small problem file's contents, for a test to change."""
    return json.loads((Path(__file__).parent / "format1" / "problem.json").read_text())


@pytest.fixture
def browse(tmp_path):
    """Open a page in Chromium, without a network, and return what that prints."""
    require(browser := shutil.which("chromium"), "Chromium")
    flags = "headless enable-unsafe-swiftshader disable-quic no-first-run disable-sync"
    flags += " disable-background-networking disable-component-update"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags.split())]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]

    def run(page, *more):
        words = [*command, *more, page.as_uri()]
        return subprocess.run(words, capture_output=True, text=True, timeout=180, check=True).stdout

    return run
