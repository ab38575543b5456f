"""Sweeps and multistart, here and on executors."""

import csv
import importlib.util
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from reference import cantilever

import fdipa
from fdipa._api.parallel import run_all
from kernels.threads import thread_count

STIFFEST = fdipa.Problem(cantilever(), "min_compliance", volume=1)


def assert_inverse_to_volume(curve):
    """The least compliance is inversely proportional to the volume; a negative one is an error."""
    assert [result is None for result in curve.results] == [False, True, False]
    assert "must be positive" in curve.errors[1]
    assert curve.results[0].objective == pytest.approx(4 * curve.results[2].objective, rel=2e-5)


@pytest.mark.parametrize(
    "executor", [None, ThreadPoolExecutor(2), 2], ids=["here", "threads", "processes"]
)
def test_one_failed_point_loses_no_other(executor):
    assert_inverse_to_volume(fdipa.sweep(STIFFEST, "volume", [1, -1, 4], executor=executor))


def test_a_dask_cluster_serves(needs, cli):
    needs(importlib.util.find_spec("distributed"), "Dask")
    from distributed import Client, LocalCluster

    STIFFEST.save("p.json")
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        assert_inverse_to_volume(
            fdipa.sweep(STIFFEST, "volume", [1, -1, 4], executor=client.get_executor())
        )
        words = "--limit", "volume", "--values", 1, 2, "--scheduler", cluster.scheduler_address
        assert cli("sweep", "p.json", *words)[1].count("proved") == 2


def test_a_worker_that_dies_loses_no_other_job():
    outcomes = run_all([partial(os._exit, 1), partial(abs, -2), partial(abs, -3)], 2)
    assert isinstance(outcomes[0], Exception)
    assert outcomes[1:] == [2, 3]


def test_workers_take_one_thread_each():
    seen = set()
    with ThreadPoolExecutor(2) as pool:
        fdipa.sweep(
            STIFFEST, "volume", [1, 2], executor=pool, callback=lambda p: seen.add(thread_count())
        )
    assert seen == {1}


def test_the_command_writes_a_table_and_a_plot(cli):
    cli("example", "grid-26", "--write", "p.json")
    status, out, _ = cli(
        "sweep",
        "p.json",
        "--limit",
        "volume",
        "--range",
        0.3,
        0.9,
        4,
        "-o",
        "t.csv",
        "--plot",
        "t.png",
    )
    rows = list(csv.DictReader(Path("t.csv").read_text("utf-8-sig").splitlines()))
    assert (status, [row["status"] for row in rows]) == (1, ["infeasible"] + ["optimal"] * 3)
    assert (np.diff([float(row["frequency_hz"]) for row in rows[1:]]) > 0).all()
    assert len(out.splitlines()) == 5
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")


def camel(x):
    return (
        (4 - 2.1 * x[0] ** 2 + x[0] ** 4 / 3) * x[0] ** 2
        + x[0] * x[1]
        + 4 * (x[1] ** 2 - 1) * x[1] ** 2
    )


@pytest.mark.parametrize("method", ["fdipa", "otim"])
def test_multistart_finds_the_global_minimum_of_the_six_hump_camel(method):
    search = partial(
        fdipa.multistart, camel, [1.7, -0.8], bounds=[(-2, 2), (-1, 1)], starts=8, method=method
    )
    with ThreadPoolExecutor(2) as pool:
        here, there = search(), search(executor=pool)
    assert here.runs[0].fun == pytest.approx(-0.2154638, abs=1e-6)
    assert here.fun == pytest.approx(-1.0316285, abs=1e-6)
    assert [run.fun for run in here.runs] == [run.fun for run in there.runs]
