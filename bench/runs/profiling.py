"""Time and memory per phase of one solve, and a cProfile file for `snakeviz` or `pstats`."""

import cProfile
import tracemalloc
from argparse import Namespace
from collections import defaultdict
from unittest.mock import patch

import fdipa
from bench.measure import warm_up
from bench.output import publish, rounded
from bench.problems.trusses import problem_named
from fdipa._core.clock import Clock


def run(arguments: Namespace) -> None:
    """Three solves, so that neither the profiler nor the tracing of memory distorts the times."""
    problem = problem_named(arguments.items[0] if arguments.items else "grid-10940")
    warm_up()
    result = fdipa.solve(problem, time_limit=arguments.budget, newton=arguments.newton)
    with cProfile.Profile() as profile:
        fdipa.solve(problem, time_limit=arguments.budget, newton=arguments.newton)
    profile.dump_stats(arguments.out / "profiling.prof")

    peaks: dict[str, int] = defaultdict(int)
    switch = Clock._switch

    def traced(clock: Clock, name: str) -> None:
        peaks[clock._current] = max(peaks[clock._current], tracemalloc.get_traced_memory()[1])
        tracemalloc.reset_peak()
        switch(clock, name)

    tracemalloc.start()
    with patch.object(Clock, "_switch", traced):
        fdipa.solve(problem, time_limit=arguments.budget, newton=arguments.newton)
    tracemalloc.stop()
    rows = [
        {
            "phase": phase,
            "seconds": rounded(seconds),
            "share": f"{seconds / result.seconds:.0%}",
            "peak MB allocated": round(peaks[phase] / 1e6),
            **({} if result.success else {"run": "over budget"}),
        }
        for phase, seconds in sorted(result.timings.items(), key=lambda item: -item[1])
    ]
    publish(arguments, rows, "phase", "seconds")
