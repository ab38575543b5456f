"""A truss as two CSV tables, of nodes and of bars: in two files, or one below the other."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fem import checks
from fem.checks import InputError
from fem.files.tables.cells import Numbers, read_rows
from fem.files.tables.rows import unguarded, write_rows
from fem.files.text import naming, read_text
from fem.model import Truss, roller_normals
from kernels.types import Array

#: Each column's name, and its other spellings without case, blanks, punctuation or a unit in brackets.
_NODE_COLUMNS = {
    "id": "node nodeid no nr number joint",
    **dict.fromkeys(["x", "y", "z", "mass", "massx", "massy", "massz"], ""),
    "fixed": "fix support supports restraint",
    **{f"normal{a}{k}": f"roller{a}{k}" for a in "xyz" for k in ("", "2")},
    **{f"fix{a}": f"fixed{a} support{a}" for a in "xyz"},
}
_BAR_COLUMNS = {
    "id": "bar barid member memberid element elementid no nr number",
    "start": "node1 n1 nodei i from startnode nodea",
    "end": "node2 n2 nodej j to endnode nodeb",
    "area": "a",
    "young": "e modulus youngsmodulus",
    "density": "rho",
    "group": "",
}
_LOAD = re.compile(r"(?:f|force|load)([xyz])(\d{0,3})")
#: Columns that say nothing about the model, or only what follows from it.
_IGNORED = re.compile(
    r"|name|label|notes?|comments?|remarks?|description|design|length|volume|mass|(force|stress|[xyz])\d+"
)
#: A number, perhaps with a unit.
_QUANTITY = re.compile(r"[-+−.,]?\d[-+.,\deE]*\s?[^\s\d]{0,6}\d?")
_ADVICE = {
    "nodes": "loads go in fx, fy and fz, those of a second load case in fx2, fy2 and fz2, and "
    "masses in mass",
    "bars": "the columns of bars are id, start, end, area, young, density and group",
}
_NEEDED = {"nodes": "x and y", "bars": "start and end"}
_SETTINGS = ("name", "massmatrix", "gravity")
_YES, _NO = (
    ("1", "true", "yes", "y", "x", "fixed"),
    ("", "0", "false", "no", "n", "free", "-", "none"),
)


def _key(cell: str) -> str:
    return re.sub(r"[^a-z0-9]", "", re.split(r"[(\[]", cell.lower(), maxsplit=1)[0])


def _spellings(columns: dict[str, str]) -> dict[str, str]:
    return {other: name for name, others in columns.items() for other in [name, *others.split()]}


_SPELLINGS = {"nodes": _spellings(_NODE_COLUMNS), "bars": _spellings(_BAR_COLUMNS)}


def _kind(cells: list[str]) -> str | None:
    keys = set(map(_key, cells))
    if {"start", "end"} <= {_SPELLINGS["bars"].get(key) for key in keys}:
        return "bars"
    return "nodes" if {"x", "y"} <= keys else None


@dataclass
class _Table:
    """`columns` maps a name to its position; `prefix` names the file if it is not the main one."""

    prefix: str
    line: int
    columns: dict[str, int]
    unknown: dict[int, str]
    width: int
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    number: Numbers = field(default_factory=lambda: Numbers(".", ","))

    def refuse_unknown(self) -> None:
        """A column of remarks can be passed over; one of numbers, or a near miss, may be meant."""
        for k, complaint in self.unknown.items():
            numeric = any(_QUANTITY.fullmatch("".join(row[k : k + 1])) for _, row in self.rows)
            if numeric or "did you mean" in complaint:
                raise InputError(
                    f"line {self.line}: {complaint} (a column named note is passed over)"
                )

    def cells(self, name: str) -> list[tuple[str, str]]:
        k = self.columns[name]
        return [
            (f"{self.prefix}line {line}, column {name}", row[k] if k < len(row) else "")
            for line, row in self.rows
        ]

    def numbers(self, name: str, blank: float | None = None) -> Array:
        if name not in self.columns:
            return np.full(len(self.rows), blank)
        return np.array(
            [
                blank if not word and blank is not None else self.number(word, at)
                for at, word in self.cells(name)
            ]
        )

    def integers(self, name: str) -> Array:
        values = self.numbers(name)
        for (place, word), value in zip(self.cells(name), values, strict=True):
            if value != round(value) or abs(value) > 2**53:
                raise InputError(f"{place}: expected an integer, found {checks.show(word)}")
        return values.astype(np.int64)


def _columns(kind: str, cells: list[str]) -> tuple[dict[str, int], dict[int, str]]:
    """Return the known columns, and a complaint about each unknown one."""
    columns: dict[str, int] = {}
    unknown = {}
    for k, cell in enumerate(cells):
        key = _key(cell)
        load = _LOAD.fullmatch(key) if kind == "nodes" else None
        name = (
            f"f{load[1]}{int(load[2] or 1)}"
            if load
            else _SPELLINGS[kind].get(key, "id" if cell == "#" else None)
        )
        if name in columns:
            raise InputError(f"the column {name} appears twice")
        if name is not None:
            columns[name] = k
        elif not _IGNORED.fullmatch(key):
            known = [*_SPELLINGS[kind], *(["fx", "fy", "fz"] if kind == "nodes" else []), "note"]
            advice = checks.suggestion(key, known)
            if "did you mean" not in advice:
                advice = _ADVICE[kind]
            unknown[k] = f"unknown column {checks.show(cell)}; {advice}"
    return columns, unknown


def _read_tables(
    path: Path, prefix: str, tables: dict[str, _Table], settings: dict[str, Any]
) -> None:
    rows, delimiter = read_rows(read_text(path), lambda cells: _kind(cells) is not None)
    own: list[_Table] = []
    gravity: list[tuple[str, str]] = []
    for k, (line, cells) in enumerate(rows):
        filled = [cell for cell in cells if cell]
        if kind := _kind(cells):
            with naming(f"line {line}"):
                if kind in tables:
                    raise InputError(f"a second table of {kind}")
                own.append(
                    tables.setdefault(
                        kind, _Table(prefix, line, *_columns(kind, cells), len(cells))
                    )
                )
        elif not own:  # above the first header: a title, or a setting
            if len(filled) > 1 and (key := _key(filled[0])) in _SETTINGS:
                settings[key] = unguarded(filled[1])
                gravity = (
                    [(f"line {line}", word) for word in filled[1:]] if key == "gravity" else gravity
                )
        elif _key(filled[0]) in ("total", "totals", "sum"):
            continue
        elif any(cells[own[-1].width :]):
            raise InputError(
                f"line {line}: more cells than the header has; is a column without a name, or does a "
                "comma serve two purposes?"
            )
        elif len(filled) > 1 and not any(re.match(r"[-+−.,(]*\d", cell) for cell in filled):
            raise InputError(
                f"line {line}: {checks.show(filled)} is neither a row of numbers nor a header, which "
                "needs the columns x and y, or start and end"
            )
        elif not (
            len(filled) == 1
            and (filled[0][0] == "#" or (k + 1 < len(rows) and _kind(rows[k + 1][1])))
        ):
            own[-1].rows.append((line, cells))
    cells_seen = [
        cell
        for table in own
        for name in table.columns
        for cell in table.cells(name)
        if name != "fixed"
    ]
    number = Numbers.of([*cells_seen, *gravity], delimiter)
    for table in own:
        table.number = number
        table.refuse_unknown()
    if gravity:
        settings["gravity"] = [number(word, place) for place, word in gravity]


def _sibling(path: Path, missing: str) -> Path:
    """`tower_bars.csv` finds `tower_nodes.csv`, and the other way round."""
    have = "bars" if missing == "nodes" else "nodes"
    name = missing.join(path.name.lower().rsplit(have, 1))
    found = [
        other
        for other in path.parent.iterdir()
        if other.name.lower() == name and other.name != path.name
    ]
    if not found:
        raise InputError(
            f"there is no table of {missing}, with the columns {_NEEDED[missing]}: put it in this file, "
            "or name the two files like tower_nodes.csv and tower_bars.csv, or give --nodes"
        )
    return found[0]


def _supports(nodes: _Table, dim: int) -> Array:
    fixed = np.zeros((len(nodes.rows), dim), bool)
    for k, (place, word) in enumerate(nodes.cells("fixed") if "fixed" in nodes.columns else ()):
        whole = word.lower() in ("1", "true", "yes", "fixed", "pin", "pinned", "all")
        fixed[k] = whole or (
            word.lower() not in _NO and checks.axes(re.sub(r"[\s,]", "", word), place, dim)
        )
    for axis, name in enumerate(f"fix{a}" for a in checks.AXES[:dim]):
        for k, (place, word) in enumerate(nodes.cells(name) if name in nodes.columns else ()):
            fixed[k, axis] |= checks.choice(word.lower(), place, _YES + _NO) in _YES
    return fixed


def _ends(nodes: _Table, bars: _Table) -> tuple[Array, Array]:
    """Return the node ids, and the bars as pairs of rows."""
    ends, count = np.column_stack([bars.integers("start"), bars.integers("end")]), len(nodes.rows)
    if "id" in nodes.columns:
        ids = nodes.integers("id")
    elif (ends.min() == 0) == (ends.max() == count):
        raise InputError(
            "the node table has no id column, and the bars do not show whether nodes count from 0 or 1"
        )
    else:
        ids = np.arange(count) + (ends.max() == count)
    order = np.argsort(ids, kind="stable")
    for k in order[1:][np.diff(ids[order]) == 0][:1]:
        raise InputError(f"{nodes.cells('id')[k][0]}: node {ids[k]} is defined twice")
    pairs = order[np.minimum(np.searchsorted(ids[order], ends), count - 1)]
    for bar, end in np.argwhere(ids[pairs] != ends)[:1]:
        raise InputError(
            f"{bars.cells(('start', 'end')[end])[bar][0]}: there is no node {ends[bar, end]}"
        )
    return ids, pairs


def read_csv(
    path: Path, files: list[Path], nodes_path: Path | None, material: dict[str, Any]
) -> Truss:
    """`material` gives `young` or `density` in place of their columns."""
    tables: dict[str, _Table] = {}
    settings: dict[str, Any] = {}
    files.append(path)
    _read_tables(path, "", tables, settings)
    if nodes_path or len(tables) == 1:
        files.append(other := nodes_path or _sibling(path, "nodes" if "bars" in tables else "bars"))
        with naming(other):
            _read_tables(other, f"{other.name}, ", tables, settings)
    for kind in ("nodes", "bars"):
        if kind not in tables or not tables[kind].rows:
            raise InputError(f"the table of {kind} is missing or empty")
    nodes, bars = tables["nodes"], tables["bars"]
    axes = (
        checks.AXES if "z" in nodes.columns and any(word for _, word in nodes.cells("z")) else "xy"
    )
    loaded = [name for name in nodes.columns if _LOAD.fullmatch(name)]
    if any(name[1] not in axes and nodes.numbers(name, 0.0).any() for name in loaded):
        raise InputError("there is a force along z, but no z coordinate")
    for name in ("young", "density"):
        if name not in material and name not in bars.columns:
            raise InputError(f"the bar table has no column {name}; add it, or give --{name}")
    ids, pairs = _ends(nodes, bars)

    def by_axis(pattern: str, blank: float | None) -> Array:
        return np.column_stack([nodes.numbers(pattern % axis, blank) for axis in axes])

    normals = np.stack([by_axis(f"normal%s{k}", 0.0) for k in ("", "2")], axis=1)
    return Truss(
        by_axis("%s", None),
        pairs,
        supports=_supports(nodes, len(axes)),
        rollers={n: rows[rows.any(axis=1)] for n, rows in enumerate(normals) if rows.any()},
        **{
            name: material[name] if name in material else bars.numbers(name)
            for name in ("young", "density")
        },
        load_cases=[
            by_axis(f"f%s{case}", 0.0) for case in sorted({int(name[2:]) for name in loaded})
        ],
        masses=by_axis("mass%s", 0.0) + nodes.numbers("mass", 0.0)[:, None],
        mass_matrix=settings.get("massmatrix", "consistent").lower(),
        gravity=settings.get("gravity"),
        areas=bars.numbers("area") if "area" in bars.columns else None,
        groups=bars.integers("group") if "group" in bars.columns else None,
        node_ids=ids,
        bar_ids=bars.integers("id") if "id" in bars.columns else None,
        name=settings.get("name", ""),
    )


def write_csv(path: Path, truss: Truss) -> None:
    """Write the settings, the node table and the bar table, one below the other."""
    axes = checks.AXES[: truss.dim]
    ids = np.arange(1, len(truss.nodes) + 1) if truss.node_ids is None else truss.node_ids
    nodes: dict[str, Any] = {"id": ids, **dict(zip(axes, truss.nodes.T, strict=True))}
    nodes["fixed"] = [checks.letters(row) for row in truss.supports]
    for node, normal in roller_normals(truss):
        taken = any(nodes[f"normal_{a}"][node] for a in axes if f"normal_{a}" in nodes)
        for axis, component in zip(axes, normal, strict=True):
            nodes.setdefault(f"normal_{axis}{'2' * taken}", np.zeros(len(ids)))[node] = component
    for case, loads in enumerate(truss.load_cases, 1):
        nodes |= {f"f{axis}{case}": column for axis, column in zip(axes, loads.T, strict=True)}
    if np.ptp(truss.masses, axis=1).any():
        nodes |= {f"mass_{axis}": column for axis, column in zip(axes, truss.masses.T, strict=True)}
    else:
        nodes["mass"] = truss.masses[:, 0]
    bars = {
        "id": truss.bar_ids,
        "start": ids[truss.bars[:, 0]],
        "end": ids[truss.bars[:, 1]],
        "area": truss.areas,
    }
    bars |= {"young": truss.young, "density": truss.density, "group": truss.groups}
    rows: list[Any] = [["name", truss.name], ["mass_matrix", truss.mass_matrix]]
    rows += [] if truss.gravity is None else [["gravity", *truss.gravity]]
    for table in (nodes, {name: column for name, column in bars.items() if column is not None}):
        rows += [[], list(table), *zip(*table.values(), strict=True)]
    write_rows(path, rows)
