"""Saving problems and results, in the format that a file's extension names."""

from pathlib import Path

from fdipa._files.problem import problem_document
from fdipa._files.result import result_document
from fdipa._files.sdp_export import linear_sdp
from fdipa._general.linear.sdpa import write_sdpa
from fdipa._goal.goal import Goal
from fdipa._goal.outcome import Outcome
from fdipa._views.plot import FORMATS as PICTURES
from fdipa._views.plot import plot_result
from fdipa._views.report import write_report
from fem import checks
from fem.checks import InputError
from fem.files.abaqus.writer import write_abaqus
from fem.files.document import write_document
from fem.files.drawings import write_dxf, write_schedule, write_vtu
from fem.files.nastran.writer import write_nastran
from fem.files.tables.reader import write_csv

NASTRAN, TABLES = (".bdf", ".dat", ".nas", ".blk"), (".csv", ".tsv", ".txt")
_WRITERS = {**dict.fromkeys(NASTRAN, write_nastran), ".inp": write_abaqus, ".dxf": write_dxf}
#: No extension, as of a pipe, means JSON.
JSON = (".json", "")
PROBLEM_FORMATS = (*JSON, *_WRITERS, ".csv", ".vtu", ".dat-s")
RESULT_FORMATS = (*JSON, *_WRITERS, ".csv", ".vtu", ".html", *PICTURES)


def format_of(path: Path, known: tuple[str, ...]) -> str:
    if (suffix := path.suffix.lower()) not in known:
        raise InputError(
            f"{path}: cannot write {suffix} here; use {checks.listing(filter(None, known), 20)}"
        )
    return suffix


def save_problem(problem: Goal, path: Path) -> None:
    suffix = format_of(path, PROBLEM_FORMATS)
    if suffix in JSON:
        write_document(path, problem_document(problem))
    elif suffix == ".dat-s":
        write_sdpa(path, linear_sdp(problem))
    elif suffix == ".vtu":
        write_vtu(path, problem.truss, None)
    else:
        _WRITERS.get(suffix, write_csv)(path, problem.truss)


def save_result(result: Outcome, path: Path) -> None:
    suffix = format_of(path, RESULT_FORMATS)
    if suffix in JSON:
        write_document(path, result_document(result))
    elif suffix == ".html":
        write_report(path, result)
    elif result.design is None or result.analysis is None:
        raise InputError(f"{path}: there is no design to write: {result.message}")
    elif suffix in PICTURES:
        plot_result(result, path)
    elif suffix in _WRITERS:
        _WRITERS[suffix](path, result.design)
    else:
        (write_vtu if suffix == ".vtu" else write_schedule)(path, result.design, result.analysis)
