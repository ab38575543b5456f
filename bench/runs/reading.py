"""The time to read each format, at two sizes: the time per bar should not grow."""

import tempfile
import time
from argparse import Namespace
from itertools import product
from pathlib import Path

import fdipa
from bench.output import Row, noted, publish, rounded


def run(arguments: Namespace) -> None:
    rows: list[Row] = []
    for columns, suffix in product((100, 1000), (".json", ".bdf", ".inp", ".csv")):
        nodes = fdipa.grid(columns, 20)
        truss = fdipa.Truss(
            nodes, fdipa.connect(nodes, 1.5), supports=nodes[:, 0] == 0, young=1, density=1, areas=1
        )
        with tempfile.TemporaryDirectory() as folder:
            fdipa.Problem(truss, None).save(path := Path(folder) / f"model{suffix}")
            began = time.perf_counter()
            fdipa.load(path)
            seconds, count = time.perf_counter() - began, len(truss.bars)
        row = {
            "format": suffix,
            "bars": count,
            "seconds": rounded(seconds),
            "µs a bar": rounded(1e6 * seconds / count, 2),
        }
        rows.append(noted(row))
    publish(arguments, rows, "bars", "seconds", ["format"])
