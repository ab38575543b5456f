"""`fdipa sdp`: solve a linear semidefinite program."""

import sys
from argparse import Namespace

from fdipa._cli.parser import SOLVED, UNSOLVED
from fdipa._cli.shared import (
    LIMIT_OPTIONS,
    VERSION_OPTIONS,
    given,
    show_table_line,
)
from fdipa._general.linear.sdpa import read_sdpa
from fdipa._general.linear.solve import solve_sdp
from fdipa._general.options import (
    checked_limits,
    checked_threads,
    checked_tolerance,
    checked_version,
)
from fdipa._views.summary import emit
from fem.files.document import dump_document
from fem.files.text import naming
from kernels.threads import limit_threads


def run(arguments: Namespace) -> int:
    version = checked_version(**given(arguments, VERSION_OPTIONS))
    limits = checked_limits(**given(arguments, LIMIT_OPTIONS))
    tolerance = {name: checked_tolerance(tol) for name, tol in given(arguments, ["tol"]).items()}
    with naming(arguments.file):
        sdp = read_sdpa(arguments.file)
    with limit_threads(checked_threads(arguments.threads)):
        result = solve_sdp(
            sdp, version, limits, show_table_line if arguments.table else None, **tolerance
        )
    if arguments.json:
        emit(dump_document(vars(result)), sys.stdout, end="")
    else:
        for name, value in vars(result).items():
            if name != "x" and value is not None:
                shown = f"{value:.10g}" if isinstance(value, float) else value
                emit(f"{name.replace('_', ' '):<15} {shown}", sys.stdout)
    return SOLVED if result.status in ("optimal", "converged") else UNSOLVED
