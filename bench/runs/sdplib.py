"""Linear SDP files, named on the command line, beside CSDP and DSDP."""

import time
from argparse import Namespace
from pathlib import Path

from bench.output import Row, noted, publish, rounded
from bench.peers.sdp import peer_row
from fdipa._core.driver import Limits
from fdipa._core.versions import Version
from fdipa._general.linear.sdpa import read_sdpa
from fdipa._general.linear.solve import solve_sdp
from kernels.threads import limit_threads


def _ours(path: Path, limits: Limits) -> Row:
    """Time reading and solving. Python's start, about half a second, is not counted."""
    began = time.perf_counter()
    with limit_threads():
        result = solve_sdp(read_sdpa(path), Version(), limits)
    status = "over budget" if result.status == "time_limit" else result.status
    seconds = rounded(time.perf_counter() - began)
    return {
        "status": status,
        "objective": rounded(result.objective, 7),
        "iterations": result.iterations,
        "seconds": seconds,
    }


def run(arguments: Namespace) -> None:
    if not arguments.items:
        raise SystemExit("name the .dat-s files to solve, such as SDPLIB's")
    rows: list[Row] = []
    for path in map(Path, arguments.items):
        _ours(path, Limits(max_iter=2))  # loads the kernels
        row = {"file": path.stem, **_ours(path, Limits(time_limit=arguments.budget))}
        for peer in ("CSDP", "DSDP"):
            theirs = peer_row(peer, path, arguments.peer_budget)
            row[f"{peer} seconds"], row[peer] = theirs.get("seconds", theirs["status"]), theirs
        rows.append(noted(row))
    publish(arguments, rows, "file", "seconds")
