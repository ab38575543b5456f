"""The syntax of Nastran input: control sections, and bulk data in small, large and free field."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product, takewhile
from pathlib import Path

import numpy as np

from fem.checks import InputError, warn
from fem.files.deck import Source, real, whole
from fem.files.nastran.lines import chains, expanded, split
from kernels.types import Array

_INCLUDE = re.compile(r"\s*INCLUDE\b\s*(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Card:
    """`fields` starts after the name, and runs on through the continuations, eight to a line."""

    place: str
    name: str
    fields: list[str]

    def __str__(self) -> str:
        return f"{self.place}: {self.name}"

    def word(self, k: int) -> str:
        return self.fields[k] if k < len(self.fields) else ""

    def whole(self, k: int, default: int | None = None) -> int:
        return whole(self.word(k), f"field {k + 2}", default)

    def real(self, k: int, default: float | None = None) -> float:
        return real(self.word(k), f"field {k + 2}", default)

    def triple(self, k: int) -> Array:
        return np.array([self.real(k + j, 0.0) for j in range(3)])


def _included(line: str, following: Iterator[tuple[int, str]]) -> str | None:
    if not (match := _INCLUDE.match(line)):
        return None
    name = match[1].strip()
    if name[:1] not in ("'", '"'):
        return name.split("$")[0].strip()
    quote, name, more = name[0], name[1:], islice(following, 100)
    while quote not in name and (extra := next(more, None)):  # a long name may run over lines
        name += extra[1].strip()
    return name.split(quote)[0]


def read_cards(
    path: Path, files: list[Path]
) -> tuple[list[tuple[str, str]] | None, list[Card], Source]:
    """Return the control lines (None for bulk data alone), the bulk cards, and the source."""
    source = Source("$", _included, files)
    lines = [(place, line.split("$")[0].rstrip().upper()) for place, line in source.lines(path)]
    begins = [k for k, (_, line) in enumerate(lines) if line.split()[:1] == ["BEGIN"]]
    for k in begins:
        if k != begins[0] or lines[k][1].split() != ["BEGIN", "BULK"]:
            raise InputError(
                f"{lines[k][0]}: {lines[k][1].strip()}: only one BEGIN BULK is supported"
            )
    control = lines[: begins[0]] if begins else []
    bulk = list(
        takewhile(
            lambda line: not line[1].lstrip().startswith("ENDDATA"),
            lines[len(control) + bool(begins) :],
        )
    )
    if control and len(control) + 1 + len(bulk) == len(lines):
        warn(f"{path}: the deck has no ENDDATA; it may have been cut short")
    for place in (place for place, line in bulk if line.strip() == "CEND"):
        raise InputError(f"{place}: CEND is followed by no BEGIN BULK")
    cards = [
        Card(
            chain[0].place,
            chain[0].head.rstrip("* "),
            [word for line in chain for word in line.fields],
        )
        for chain in chains(expanded([split(*line) for line in bulk]))
    ]
    return control or None, cards, source


def _sixteen(value: object) -> str:
    """Write a value in 16 columns, a real with as many digits as fit."""
    if not isinstance(value, float):
        return f"{value!s:>16}"
    for digits, style in product(range(15, 0, -1), "ge"):
        mantissa, _, exponent = f"{value:.{digits - (style == 'e')}{style}}".partition("e")
        text = mantissa + "." * ("." not in mantissa) + (f"{int(exponent):+d}" if exponent else "")
        if len(text) <= 16:
            break
    return f"{text:>16}"


def large_card(name: str, *values: object) -> str:
    lines = ["".join(map(_sixteen, values[k : k + 4])) for k in range(0, len(values), 4)]
    return f"{name + '*':<8}" + "\n*       ".join(lines + [""] * (len(lines) % 2))
