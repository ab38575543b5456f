"""A truss from tables of nodes and of bars, and perhaps of loads and of sections."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from fem import checks
from fem.checks import InputError
from fem.files.tables.columns import LOAD, Table
from fem.files.tables.scanning import Tables
from fem.files.tables.sections import section_rows
from fem.files.text import naming
from fem.model import Truss
from kernels.types import Array

_NEEDED = {"nodes": "x and y", "bars": "start and end"}
_YES, _NO = (
    ("1", "true", "yes", "y", "x", "fixed"),
    ("", "0", "false", "no", "n", "free", "-", "none"),
)
_WHOLE = ("1", "true", "yes", "fixed", "pin", "pinned", "hinge", "all")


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


def _supports(nodes: Table, dim: int, gravity: Any) -> Array:
    """A roller holds the vertical: the axis of gravity if that is given, else y in 2D and z in 3D."""
    fixed = np.zeros((len(nodes.rows), dim), bool)
    vertical = dim - 1 if gravity is None or not np.any(gravity) else np.abs(gravity).argmax()
    for k, (place, word) in enumerate(nodes.cells("fixed") if "fixed" in nodes.columns else ()):
        if word.lower() == "roller":
            fixed[k] = np.arange(dim) == vertical
        elif word.lower() not in _NO:
            fixed[k] = word.lower() in _WHOLE or checks.axes(re.sub(r"[\s,]", "", word), place, dim)
    for axis, name in enumerate(f"fix{a}" for a in checks.AXES[:dim]):
        for k, (place, word) in enumerate(nodes.cells(name) if name in nodes.columns else ()):
            fixed[k, axis] |= checks.choice(word.lower(), place, _YES + _NO) in _YES
    return fixed


def _node_ids(nodes: Table, bars: Table) -> Array:
    if "id" in nodes.columns:
        ids = nodes.labels("id")
        order = np.argsort(ids, kind="stable")
        for k in order[1:][ids[order[1:]] == ids[order[:-1]]][:1]:
            raise InputError(f"{nodes.cells('id')[k][0]}: node {ids[k]} is defined twice")
        return ids
    ends, count = np.append(bars.labels("start"), bars.labels("end")), len(nodes.rows)
    if ends.dtype.kind == "U":
        raise InputError("the bars name their nodes, but the node table has no id column")
    if (ends.min() == 0) == (ends.max() == count):
        raise InputError(
            "the node table has no id column, and the bars do not show whether nodes count from 0 or 1"
        )
    return np.arange(count) + (ends.max() == count)


def _rows_of(ids: Array, table: Table, column: str) -> Array:
    """Return the rows of the nodes that a column names."""
    named, rows = (
        table.labels(column, ids.dtype.kind == "U"),
        {k: row for row, k in enumerate(ids.tolist())},
    )
    if named.dtype.kind != ids.dtype.kind:  # only the cells that are no numbers are wrong
        rows = {str(k): row for k, row in rows.items()}
    for (place, _), name in zip(table.cells(column), named.tolist(), strict=True):
        if name not in rows:
            raise InputError(f"{place}: there is no node {name}")
    return np.array([rows[name] for name in named.tolist()])


def _load_cases(tables: dict[str, Table], ids: Array, axes: str) -> list[Array]:
    """Return the cases of the node table by their numbers, then those of a table of loads as they come."""
    cases = []
    for table in (
        tables[kind] for kind in ("nodes", "loads") if kind in tables and tables[kind].rows
    ):
        loaded = [name for name in table.columns if LOAD.fullmatch(name)]
        if any(name[1] not in axes and table.numbers(name, 0.0).any() for name in loaded):
            raise InputError("there is a force along z, but no z coordinate")
        rows = np.arange(len(ids)) if table.kind == "nodes" else _rows_of(ids, table, "node")
        names = table.labels("case") if "case" in table.columns else np.zeros(len(rows))
        for number in sorted({int(name[2:]) for name in loaded}):
            forces = np.column_stack([table.numbers(f"f{axis}{number}", 0.0) for axis in axes])
            for name in dict.fromkeys(names.tolist()):
                cases.append(np.zeros((len(ids), len(axes))))
                np.add.at(cases[-1], rows[names == name], forces[names == name])
    return cases


def _gathered(path: Path, files: list[Path], nodes_path: Path | None) -> Tables:
    files.append(path)
    (tables := Tables()).read(path)
    if nodes_path or len(tables.found.keys() & _NEEDED) == 1:
        files.append(
            other := nodes_path or _sibling(path, "nodes" if "bars" in tables.found else "bars")
        )
        with naming(other):
            tables.read(other, f"{other.name}, ")
    for kind, columns in _NEEDED.items():
        if kind not in tables.found or not tables.found[kind].rows:
            raise InputError(
                f"the table of {kind} is missing or empty; it has the columns {columns}"
            )
    tables.check_units(path)
    return tables


def read_tables(
    path: Path, files: list[Path], nodes_path: Path | None, given: dict[str, Any]
) -> tuple[Truss, list[dict[str, Any]] | None]:
    """Return the truss, and any sections. `given` may replace the columns `young` and `density`."""
    tables = _gathered(path, files, nodes_path)
    nodes, bars, settings = tables.found["nodes"], tables.found["bars"], tables.settings
    axes = (
        checks.AXES if "z" in nodes.columns and any(word for _, word in nodes.cells("z")) else "xy"
    )
    ids = _node_ids(nodes, bars)
    cases = _load_cases(tables.found, ids, axes)
    for name in ("young", "density"):
        if name not in given and name not in bars.columns:
            raise InputError(f"the bar table has no column {name}; add it, or give --{name}")

    def by_axis(pattern: str, blank: float | None) -> Array:
        return np.column_stack([nodes.numbers(pattern % axis, blank) for axis in axes])

    normals = np.stack([by_axis(f"normal%s{k}", 0.0) for k in ("", "2")], axis=1)
    truss = Truss(
        by_axis("%s", None),
        np.column_stack([_rows_of(ids, bars, end) for end in ("start", "end")]),
        supports=_supports(nodes, len(axes), given.get("gravity", settings.get("gravity"))),
        rollers={n: rows[rows.any(axis=1)] for n, rows in enumerate(normals) if rows.any()},
        **{
            name: given[name] if name in given else bars.numbers(name)
            for name in ("young", "density")
        },
        load_cases=cases,
        masses=by_axis("mass%s", 0.0) + nodes.numbers("mass", 0.0)[:, None],
        mass_matrix=settings.get("massmatrix", "consistent").lower(),
        gravity=settings.get("gravity"),
        areas=bars.numbers("area") if "area" in bars.columns else None,
        groups=bars.labels("group") if "group" in bars.columns else None,
        node_ids=ids,
        bar_ids=bars.labels("id") if "id" in bars.columns else None,
        name=settings.get("name", ""),
    )
    return truss, section_rows(tables.found["sections"]) if "sections" in tables.found else None
