"""Other SDP solvers, as Debian packages them: `dsdp`, `coinor-csdp` and `sdpa`."""

import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import fdipa
from bench.output import Row, rounded

#: The command, and where its output gives the objective. SDPA's default parameters fail on trusses.
PEERS = {
    "DSDP": (["dsdp5", "{}"], r"DSDP Solution:\s*(\S+)"),
    "CSDP": (["csdp", "{}"], r"Dual objective value:\s*(\S+)"),
    "SDPA": (["sdpa", "-ds", "{}", "-o", "sdpa.out", "-pt", "2"], r"objValPrimal\s*=\s*(\S+)"),
}


def peer_row(peer: str, path: Path, budget: float) -> Row:
    """Time a peer's whole process on an SDPA file. Its objective is reported without its sign."""
    command, pattern = PEERS[peer]
    if shutil.which(command[0]) is None:
        return {"status": "not installed"}
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(path, Path(folder) / "p.dat-s")
        began = time.perf_counter()
        try:
            words = [word.format("p.dat-s") for word in command]
            done = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=budget)
        except subprocess.TimeoutExpired:
            return {"status": "over budget"}
        seconds = time.perf_counter() - began
    found = re.search(pattern, done.stdout)
    value = rounded(abs(float(found[1])), 7) if found else None
    return {
        "status": "finished" if found else "no optimum",
        "objective": value,
        "seconds": rounded(seconds),
    }


def convex_row(peer: str, problem: fdipa.Problem, eigenvalue: float, budget: float) -> Row:
    """Time one convex solve: the least volume at the optimal λ, which should be the volume limit."""
    lightest = problem.replace(
        objective="min_volume", volume=None, min_frequency=eigenvalue**0.5 / (2 * np.pi)
    )
    with tempfile.TemporaryDirectory() as folder:
        lightest.save(path := Path(folder) / "p.dat-s")
        row = peer_row(peer, path, budget)
    if row.get("objective") and abs(row["objective"] / problem.volume - 1) > 1e-3:
        row["status"] = "failed"
    return row
