"""The kinds of table, their columns as people spell them, and the cells of one table."""

import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np

from fem import checks
from fem.checks import InputError
from fem.files.tables.cells import Numbers
from fem.files.tables.rows import unguarded
from fem.files.tables.units import stated_unit, to_si
from fem.files.text import naming
from kernels.types import Array

#: Each column's name, and its other spellings without case, blanks, punctuation or a unit in brackets.
_COLUMNS = {
    "nodes": {
        "id": "node nodeid no nr number joint",
        **dict.fromkeys(["x", "y", "z", "mass", "massx", "massy", "massz"], ""),
        "fixed": "fix support supports restraint",
        **{f"normal{a}{k}": f"roller{a}{k}" for a in "xyz" for k in ("", "2")},
        **{f"fix{a}": f"fixed{a} support{a}" for a in "xyz"},
    },
    "bars": {
        "id": "bar barid member memberid element elementid no nr number",
        "start": "node1 n1 nodei i from startnode nodea",
        "end": "node2 n2 nodej j to endnode nodeb",
        "area": "a",
        "young": "e modulus youngsmodulus",
        "density": "rho ρ",
        "group": "",
    },
    "loads": {"node": "id nodeid joint", "case": "loadcase lc"},
    "sections": {
        "name": "section designation profile",
        "area": "a",
        "inertia": "i imin secondmoment",
    },
}
_SPELLINGS = {
    kind: {other: name for name, others in columns.items() for other in [name, *others.split()]}
    for kind, columns in _COLUMNS.items()
}
LOAD = re.compile(r"(?:f|force|load)([xyz])(\d{0,3})")
#: What each column measures.
_MEASURES = {
    "[xyz]": "length",
    "mass.?": "mass",
    r"f[xyz]\d+": "force",
    "area": "area",
    "young": "stress",
}
_MEASURES |= {"density": "density", "inertia": "second moment"}
#: Columns that say nothing about the model, or only what follows from it.
_IGNORED = re.compile(
    r"|name|label|notes?|comments?|remarks?|description|design|length|volume|mass|(force|stress|[xyz])\d+"
)
#: A number, perhaps with a unit.
_QUANTITY = re.compile(r"[-+−.,]?\d[-+.,\deE]*\s?[^\s\d]{0,6}\d?")
_ADVICE = {
    "nodes": "loads go in fx, fy and fz, those of a second load case in fx2, fy2 and fz2, "
    "and masses in mass",
    "bars": "the columns of bars are id, start, end, area, young, density and group",
    "loads": "the columns of loads are node, case, fx, fy and fz",
}


def key_of(cell: str) -> str:
    plain = unicodedata.normalize("NFKD", cell).lower()
    return re.sub(r"[\W_]", "", re.split(r"[(\[]", plain, maxsplit=1)[0])


def kind_of(cells: list[str]) -> str | None:
    """Name the table of which these cells are the header."""
    keys = set(map(key_of, cells))

    def has(kind: str, *names: str) -> bool:
        return set(names) <= {_SPELLINGS[kind].get(key) for key in keys}

    if has("bars", "start", "end"):
        return "bars"
    if {"x", "y"} <= keys:
        return "nodes"
    if has("loads", "node") and any(map(LOAD.fullmatch, keys)) and keys.isdisjoint("xyz"):
        return "loads"
    return "sections" if has("sections", "name", "area", "inertia") else None


def measure_of(column: str) -> str | None:
    return next(
        (kind for pattern, kind in _MEASURES.items() if re.fullmatch(pattern, column)), None
    )


@dataclass
class Table:
    """`columns` maps a name to its position, and `factors` to that of its unit, if one is stated.

    `place` is how a row is named, less its number: "line", "nodes.csv, line" or "sheet Nodes, row".
    """

    kind: str
    place: str
    line: int
    header: list[str]
    columns: dict[str, int] = field(default_factory=dict)
    factors: dict[str, float] = field(default_factory=dict)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    number: Numbers = field(default_factory=lambda: Numbers(".", ","))

    def __post_init__(self) -> None:
        self._unknown: dict[int, str] = {}
        spellings, loaded = _SPELLINGS[self.kind], self.kind in ("nodes", "loads")
        for k, cell in enumerate(self.header):
            key = key_of(cell)
            load = LOAD.fullmatch(key) if loaded else None
            name = (
                f"f{load[1]}{int(load[2] or 1)}"
                if load
                else spellings.get(key, "id" if cell == "#" else None)
            )
            if name in self.columns:
                raise InputError(f"the column {name} appears twice")
            if name is not None:
                self.columns[name] = k
            elif self.kind != "sections" and not _IGNORED.fullmatch(
                key
            ):  # catalogues have many more
                advice = checks.suggestion(key, [*spellings, *["fx", "fy", "fz"] * loaded, "note"])
                advice = advice if "did you mean" in advice else _ADVICE[self.kind]
                self._unknown[k] = f"unknown column {checks.show(cell)}; {advice}"
        self.take_units([stated_unit(unicodedata.normalize("NFKC", c)) for c in self.header])

    def take_units(self, units: list[str]) -> None:
        for name, k in self.columns.items():
            unit = "".join(units[k : k + 1]).strip("()[] ")
            if unit not in ("", "-") and (kind := measure_of(name)):
                with naming(f"column {checks.show(self.header[k])}"):
                    factor = to_si(unit, kind)
                    if not np.isclose(
                        self.factors.setdefault(name, factor), factor, rtol=1e-9, atol=0
                    ):
                        raise InputError(
                            f"the unit {checks.show(unit)} conflicts with that of the header"
                        )

    def is_units(self, cells: list[str]) -> bool:
        """Tell whether a row right below the header holds units."""
        words = {name: "".join(cells[k : k + 1]) for name, k in self.columns.items()}
        measured = [word for name, word in words.items() if measure_of(name) and word]
        named = any(words.get(name, "").strip("-[]()") for name in ("start", "end"))
        return (
            not (self.rows or named)
            and bool(measured)
            and not any(re.match(r"[-+−.,]*\d", w) for w in measured)
        )

    def refuse_unknown(self) -> None:
        """A column of remarks can be passed over; one of numbers, or a near miss, may be meant."""

        def numeric(k: int) -> bool:
            return any(_QUANTITY.fullmatch("".join(row[k : k + 1])) for _, row in self.rows)

        # A first column without a name is the index that pandas and R write.
        for k in range(1, len(self.header)):
            if k not in self.columns.values() and not key_of(self.header[k]) and numeric(k):
                checks.warn(
                    f"{self.place} {self.line}: column {k + 1} has no name; its numbers were passed over"
                )
        for k, complaint in self._unknown.items():
            if numeric(k) or "did you mean" in complaint:
                raise InputError(
                    f"{self.place} {self.line}: {complaint} (a column named note is passed over)"
                )

    def cells(self, name: str) -> list[tuple[str, str]]:
        k = self.columns[name]
        return [
            (f"{self.place} {line}, column {name}", row[k] if k < len(row) else "")
            for line, row in self.rows
        ]

    def numbers(self, name: str, blank: float | None = None) -> Array:
        if name not in self.columns:
            return np.full(len(self.rows), blank)
        cells = self.cells(name)
        values = [
            blank if not word and blank is not None else self.number(word, at) for at, word in cells
        ]
        return np.array(values) * self.factors.get(name, 1.0)

    def labels(self, name: str, as_text: bool = False) -> Array:
        """Return integers if the cells all hold numbers, and else their text."""
        cells = self.cells(name)
        for place, _ in [cell for cell in cells if not cell[1]][:1]:
            raise InputError(f"{place}: expected a number or a name, found nothing")
        if as_text or not all(self.number.reads(word) for _, word in cells):
            return np.array([unguarded(word) for _, word in cells])
        values = [self.number(word, place) for place, word in cells]
        for (place, word), value in zip(cells, values, strict=True):
            if value != round(value) or abs(value) > 2**53:
                raise InputError(
                    f"{place}: expected an integer or a name, found {checks.show(word)}"
                )
        return np.array(values, np.int64)
