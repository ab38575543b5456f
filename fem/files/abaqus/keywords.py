"""The syntax of Abaqus and CalculiX input: keywords with their parameters and data lines."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fem.checks import InputError, show
from fem.files.abaqus.parameters import Parameters
from fem.files.deck import Source, real
from fem.files.text import naming
from kernels.types import Array

_INCLUDE = re.compile(r"\s*\*\s*INCLUDE\s*,\s*INPUT\s*=(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Keyword:
    """Names are in capitals without blanks. `rows` holds each data line's place and fields."""

    number: int
    place: str
    name: str
    parameters: dict[str, str]
    rows: list[tuple[str, list[str]]] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.place}: *{self.name}"

    def need(self, parameter: str) -> str:
        if not self.parameters.get(parameter):
            raise InputError(f"the parameter {parameter} is missing")
        return self.parameters[parameter]

    def each_row(self, read: Callable[[list[str]], object]) -> None:
        for place, row in self.rows:
            with naming(place):
                read(row)

    def only_row(self) -> list[str]:
        """Return the one data line; more would be a table against temperature."""
        if len(self.rows) != 1:
            raise InputError(f"expected one data line, found {len(self.rows)}")
        return self.rows[0][1]


def point(words: list[str]) -> Array:
    """Read three coordinates; a blank is zero."""
    return np.array([real(word, "a coordinate", 0.0) for word in words[:3]])


def _included(line: str, following: Iterator[tuple[int, str]]) -> str | None:
    match = _INCLUDE.match(line)
    return match[1].strip().strip("\"'") if match else None


def _fields(line: str) -> list[str]:
    """Split at the commas that are not between quotes."""
    words = (
        re.split(r',(?=[^"]*(?:"[^"]*"[^"]*)*$)', line) if '"' in line[:256] else line.split(",")
    )
    return ["".join(word.replace('"', "").split()).upper() for word in words]


def read_keywords(path: Path, files: list[Path]) -> tuple[list[Keyword], Source]:
    source, parameters = Source("**", _included, files), Parameters()
    keywords: list[Keyword] = []
    runs_on = False
    for place, line in source.lines(path):
        starts = line.lstrip().startswith("*")
        if not (starts or keywords):
            raise InputError(f"{place}: expected a keyword that starts with *, found {show(line)}")
        within = "" if starts else keywords[-1].name
        if within == "PARAMETER":
            with naming(place):
                parameters.define(line)
            continue
        if "<" in line and within not in ("HEADING", "STEP"):  # their lines are free text
            with naming(place):
                line = parameters.substituted(line)
        fields = _fields(line)
        if starts:
            keywords.append(Keyword(len(keywords), place, fields.pop(0)[1:], {}))
        if starts or (runs_on := runs_on and fields[0][:1].isalpha() and "=" in line):
            keywords[-1].parameters.update(word.partition("=")[::2] for word in fields if word)
            runs_on = line.rstrip().endswith(",")
        elif any(fields):
            keywords[-1].rows.append((place, fields + [""] * 9))
    return keywords, source
