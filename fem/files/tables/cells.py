"""Cells and numbers of CSV files as spreadsheets save them, in any locale."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from fem.checks import LARGEST, InputError, show

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
#: Digits in groups of three, after a first group that is not zero. One separator alone is ambiguous.
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+"
_SPACED = re.compile(_GROUPED % "[ '’\u00a0\u202f]" + r"([.,]\d*)?")


def read_rows(
    text: str, is_header: Callable[[list[str]], bool]
) -> tuple[list[tuple[int, list[str]]], str]:
    """Return the rows that are not blank, each with its line, and the delimiter that gives a header."""
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            continue
        if any(is_header(cells) for _, cells in rows):
            return [(line, cells) for line, cells in rows if any(cells)], delimiter
    raise InputError(
        "found no header of a node table (x, y) or of a bar table (start, end), "
        "nor of sections (name, area, inertia)"
    )


def _value(word: str, decimal: str) -> float | None:
    """Read a number with the given decimal mark and perhaps the other between thousands."""
    word, other = word.replace("−", "-"), "," if decimal == "." else "."
    if len(word) > 100:
        return None
    if _SPACED.fullmatch(word):
        word = re.sub(r"[^-+.,\d]", "", word)
    elif other in word:
        if not re.fullmatch(_GROUPED % re.escape(other) + rf"({re.escape(decimal)}\d*)?", word):
            return None
        word = word.replace(other, "")
    word = word.replace(decimal, ".")
    return float(word) if _PLAIN.fullmatch(word) and abs(float(word)) <= LARGEST else None


@dataclass(frozen=True)
class Numbers:
    """`decimal` is the file's decimal mark, or None if none of its numbers shows which it is."""

    decimal: str | None
    delimiter: str

    @classmethod
    def of(cls, cells: Iterable[tuple[str, str]], delimiter: str) -> "Numbers":
        """Decide from the numeric cells, given with their places."""
        shown: dict[str, str] = {}
        for place, word in cells:
            if "." in word or "," in word:
                fits = [mark for mark in ".," if _value(word, mark) is not None]
                if len(fits) == 1:
                    shown.setdefault(fits[0], f"{show(word)} at {place}")
        if len(shown) > 1:
            raise InputError(
                f"numbers have both a decimal point ({shown['.']}) and a decimal comma ({shown[',']})"
            )
        return cls(next(iter(shown), None), delimiter)

    def reads(self, word: str) -> bool:
        """Tell whether a word is a number, with either decimal mark."""
        return _value(word, ".") is not None or _value(word, ",") is not None

    def __call__(self, word: str, place: str) -> float:
        # Undecided, a mark is decimal only if it is the one that goes with the delimiter.
        decimal = self.decimal or ("," if self.delimiter == ";" else ".")
        value = _value(word, decimal)
        if value is None:
            raise InputError(f"{place}: expected a number, found {show(word)}")
        if self.decimal is None and {".": ",", ",": "."}[decimal] in word:
            raise InputError(
                f"{place}: {show(word)} could have a decimal mark or a thousands separator; "
                "write it without one, or with a fourth decimal"
            )
        return value
