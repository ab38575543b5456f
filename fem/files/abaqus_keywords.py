"""The syntax of Abaqus and CalculiX input: keywords with their parameters and data lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from fem.checks import InputError, show
from fem.files.deck import Source

_INCLUDE = re.compile(r"\s*\*\s*INCLUDE\s*,\s*INPUT\s*=(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Keyword:
    """Names are in capitals without blanks. `rows` holds each data line's place and fields."""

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

    def only_row(self) -> list[str]:
        """Return the one data line; more would be a table against temperature."""
        if len(self.rows) != 1:
            raise InputError(f"expected one data line, found {len(self.rows)}")
        return self.rows[0][1]


def _included(line: str, following: Iterator[tuple[int, str]]) -> str | None:
    match = _INCLUDE.match(line)
    return match[1].strip().strip("\"'") if match else None


def _fields(line: str) -> list[str]:
    return re.sub(r'[\s"]', "", line).upper().split(",")


def read_keywords(path: Path, files: list[Path]) -> tuple[list[Keyword], Source]:
    source = Source("**", _included, files)
    keywords: list[Keyword] = []
    runs_on = False
    for place, line in source.lines(path):
        fields = _fields(line)
        starts = fields[0].startswith("*")
        if starts:
            keywords.append(Keyword(place, fields.pop(0)[1:], {}))
        elif not keywords:
            raise InputError(f"{place}: expected a keyword that starts with *, found {show(line)}")
        if starts or (runs_on := runs_on and fields[0][:1].isalpha() and "=" in line):
            keywords[-1].parameters.update(word.partition("=")[::2] for word in fields if word)
            runs_on = line.rstrip().endswith(",")
        else:
            keywords[-1].rows.append((place, fields + [""] * 6))
    return keywords, source
