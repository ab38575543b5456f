"""Loading and saving problems and results, in the format that a file's extension names."""

from os import PathLike
from pathlib import Path
from typing import Any

from fdipa._front.sdp_export import linear_sdp
from fdipa._general.sdpa import write_sdpa
from fdipa._truss.problem import Problem
from fdipa._truss.problem_file import problem_document, problem_from
from fdipa._truss.result import Result
from fdipa._truss.result_file import result_document, result_from
from fem.files.document import read_document, write_document
from fem.files.text import naming


def load(path: str | PathLike[str], **goal: Any) -> Problem:
    """Read a problem file. Keywords of `Problem` set or override its objective and limits."""
    with naming(path):
        problem = problem_from(read_document(Path(path)))
    return problem.replace(**goal) if goal else problem


def load_result(path: str | PathLike[str]) -> Result:
    """Read a result file."""
    with naming(path):
        return result_from(read_document(Path(path)))


def save_problem(problem: Problem, path: str | PathLike[str]) -> None:
    if Path(path).suffix.lower() == ".dat-s":
        write_sdpa(Path(path), linear_sdp(problem))
    else:
        write_document(Path(path), problem_document(problem))


def save_result(result: Result, path: str | PathLike[str]) -> None:
    write_document(Path(path), result_document(result))
