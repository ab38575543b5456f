"""A truss or a frame from tables of nodes and of bars, and perhaps of loads, supports and sections."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fem import checks
from fem.checks import InputError
from fem.files.tables import at_nodes
from fem.files.tables.at_nodes import Nodes
from fem.files.tables.combinations import combinations_in, names_no_case
from fem.files.tables.conversion import settle_units
from fem.files.tables.frames.columns import add_frame_columns
from fem.files.tables.frames.reading import frame_arguments, frame_limits, has_beams, loads_of_beams
from fem.files.tables.headers import heading
from fem.files.tables.scanning import Tables
from fem.files.tables.sections import section_rows, tidy_sections
from fem.files.tables.settings import limits_in, rules_in
from fem.files.tables.table import Table
from fem.files.tables.unused import account_for_columns
from fem.files.text import naming
from fem.frame import Frame
from fem.model import Truss
from fem.units import FOOT, INCH, checked_units
from kernels.types import Array

_NEEDED = {"nodes": "x and y", "bars": "start and end"}
#: An area beside the name of a section may differ from its own by this share.
ROUNDED_AREA = 0.02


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
            "or name the two files like tower_nodes.csv and tower_bars.csv, or give "
            + (
                "--nodes"
                if missing == "nodes"
                else "--connect all or --spacing, to make candidates"
            )
        )
    return found[0]


def _add_stand_in(tables: Tables) -> None:
    """Give a table of nodes alone one bar, which the candidates will replace."""
    if tables.of_kind("bars"):
        raise InputError(
            "it lists its bars, so it takes no outline, spacing or rule for candidates"
        )
    for nodes in tables.of_kind("nodes")[:1]:
        names = [nodes.at(cells, "id") or str(k) for k, (_, cells) in enumerate(nodes.rows[:2])]
        rows = [(nodes.line, [names[0], names[-1]])] if names else []
        tables.found.append(Table("bars", nodes.place, nodes.line, ["start", "end"], rows=rows))


def _add_file(tables: Tables, path: Path, files: list[Path]) -> None:
    files.append(path)
    with naming(path):
        tables.read(path, f"{path.name}, ")


def _gathered(path: Path, files: list[Path], nodes_path: Path | None, is_domain: bool) -> Tables:
    """For a domain with `nodes_path`, the main file is an outline and holds no tables."""
    files.append(path)
    tables = Tables()
    if not (is_domain and nodes_path):
        tables.read(path)
    if nodes_path:
        _add_file(tables, nodes_path, files)
    if is_domain:
        _add_stand_in(tables)
    kinds = {table.kind for table in tables.found}
    if not nodes_path and len(kinds & _NEEDED.keys()) == 1:
        _add_file(tables, _sibling(path, "nodes" if "bars" in kinds else "bars"), files)
    for kind, columns in _NEEDED.items():
        if not any(table.rows for table in tables.of_kind(kind)):
            raise InputError(
                f"the table of {kind} is missing or empty; it has the columns {columns}"
            )
    return tables


def _node_ids(nodes: Table, bars: Table) -> Array:
    ends = np.append(bars.labels("start"), bars.labels("end"))
    if "id" in nodes.columns:
        titled = heading(nodes.header[nodes.columns["id"]]).key in ("name", "label")
        names = {nodes.at(cells, "id") for _, cells in nodes.rows}
        if titled and ends.dtype.kind != "U" and not names & set(ends.astype(str)):
            del nodes.columns["id"]  # the bars count the nodes, so these are remarks
    if "id" in nodes.columns:
        ids = nodes.labels("id")
        order = np.argsort(ids, kind="stable")
        for k in order[1:][ids[order[1:]] == ids[order[:-1]]][:1]:
            raise InputError(f"{nodes.cells('id')[k][0]}: node {ids[k]} is defined twice")
        return ids
    count = len(nodes.rows)
    if ends.dtype.kind == "U":
        raise InputError("the bars name their nodes, but the node table has no id column")
    if (ends.min() == 0) == (ends.max() == count):
        raise InputError(
            "the node table has no id column, and the bars do not show whether nodes count from 0 or 1"
        )
    return np.arange(count) + (ends.max() == count)


def _is_at_node(table: Table, nodes: Nodes, cells: list[str]) -> bool:
    return nodes.row(table.at(cells, "node")) is not None


def _named_nodes(tables: Tables) -> Nodes:
    """Drop the rows of sums, which takes knowing which names are those of nodes."""
    (nodes,), (bars,) = tables.of_kind("nodes"), tables.of_kind("bars")
    names = {nodes.at(cells, "id") for _, cells in nodes.rows} - {""}

    def joins_nodes(cells: list[str]) -> bool:
        ends = {bars.at(cells, "start"), bars.at(cells, "end")}
        return ends <= names if names else "" not in ends and all(map(str.isdigit, ends))

    bars.drop_totals(joins_nodes)
    used = {bars.at(cells, end) for _, cells in bars.rows for end in ("start", "end")}
    is_ours = (
        "massmatrix" in tables.settings
    )  # our own files have no sums, but may have unused nodes
    nodes.drop_totals(lambda cells: is_ours or nodes.at(cells, "id") in used)
    spatial = any(cell for _, cell in nodes.cells("z"))
    named = Nodes(_node_ids(nodes, bars), checks.AXES if spatial else "xy")
    for table in tables.found:
        if "node" in table.columns:
            table.drop_totals(partial(_is_at_node, table, named))
    tidy_sections(tables.of_kind("sections"))
    return named


def _pass_over(tables: Tables, table: Table, what: str) -> None:
    tables.found = [other for other in tables.found if other is not table]
    checks.warn(f"{table.where}: this table holds {what}; it was passed over")


def _supports(tables: Tables, nodes: Nodes, gravity: Any) -> dict[str, Any]:
    """Return the arguments of `Truss` for them, and pass over the tables that hold their reactions."""
    for table in filter(at_nodes.is_of_results, tables.of_kind("supports")):
        _pass_over(tables, table, "reactions or displacements, since it is not one of yes and no")
    held = tables.of_kind("nodes") + tables.of_kind("supports")
    vertical = int(np.abs(gravity).argmax()) if np.any(gravity) else len(nodes.axes) - 1
    vertical = min(vertical, len(nodes.axes) - 1)  # `Truss` refuses a gravity that is too long
    fixed = np.any([at_nodes.supports(table, nodes, vertical) for table in held], axis=0)
    rollers = at_nodes.rollers(held, nodes)
    inclined = np.isin(np.arange(len(fixed)), list(rollers))
    for table in tables.of_kind("loads"):
        if at_nodes.is_of_reactions(table, nodes, fixed, inclined):
            _pass_over(tables, table, "reactions, since its forces act only on supports")
    return {"supports": fixed, "rollers": rollers}


def _loads(tables: Tables, nodes: Nodes, bends: bool) -> dict[str, Any]:
    """Return the arguments of `Truss` for the cases and their combinations."""
    kinds = {
        "load_cases": at_nodes.load_cases(tables.of_kind("nodes") + tables.of_kind("loads"), nodes)
    }
    if bends:
        kinds["moments"], kinds["line_loads"] = loads_of_beams(tables, nodes, kinds["load_cases"])
    cases = list(dict.fromkeys(case for loads in kinds.values() for case in loads))
    names = at_nodes.case_names(cases)
    if names is None and tables.of_kind("combinations"):  # as fx1 and fx2 count them
        names = [str(number + 1) for number in range(len(cases))]
    combinations = []
    for table in tables.of_kind("combinations"):
        if names_no_case(table, names or ()):
            _pass_over(tables, table, "no factors, since none of its columns names a load case")
        else:
            combinations += combinations_in(table, names or ())
    arguments: dict[str, Any] = {
        kind: [loads.get(case, {}) for case in cases] for kind, loads in kinds.items()
    }
    return arguments | {"case_names": names, "combinations": combinations or None}


def _material(bars: Table, given: dict[str, Any], weighs: bool) -> dict[str, Any]:
    """An analysis under loads needs no density."""
    material: dict[str, Any] = {name: given[name] for name in ("young", "density") if name in given}
    for name in ("young", "density"):
        if name not in material and name in bars.columns:
            material[name] = bars.numbers(name)
        elif name not in material:
            complaint = f"the bar table has no column {name}; add it, or give --{name}"
            if name == "young" or weighs:
                raise InputError(complaint)
            checks.warn(f"{complaint}. Without it the bars have no mass")
            material[name] = 0.0
    return material


def _areas(bars: Table, has_sections: bool) -> Array | None:
    """Named sections have their own, to more digits."""
    return bars.numbers("area") if "area" in bars.columns and not has_sections else None


def _warn_of_commented_rows(table: Table) -> None:
    lines = [line for line, cells in table.rows if cells[0].startswith("#")]
    if 0 < len(lines) < len(table.rows):
        checks.warn(
            f"{table.place} {checks.listing(lines)}: it begins with #, but was read as a row"
        )


def read_tables(
    path: Path,
    files: list[Path],
    nodes_path: Path | None,
    given: dict[str, Any],
    fill: Callable[..., Truss] | None = None,
) -> tuple[Truss, dict[str, Any]]:
    """Return the truss, and the tables' keywords of `load` for the goal. `given` overrides the model.

    Tables without bars need `fill`, which takes the arguments of `Truss`.
    """
    tables = _gathered(path, files, nodes_path, fill is not None)
    path = nodes_path if fill and nodes_path else path  # warnings name the tables' file
    if bends := has_beams(tables, given):
        if fill:
            raise InputError("beams: a layout is of bars only; list the beams of a frame")
        for table in tables.found:
            add_frame_columns(table)
    nodes, settings = _named_nodes(tables), tables.settings
    tables.found = [table for table in tables.found if table.rows or table.kind == "sections"]
    (points,), (bars,) = tables.of_kind("nodes"), tables.of_kind("bars")
    direction = (
        settings["gravity"].numbers("acceleration", {})[0] if "gravity" in settings else None
    )
    supports = _supports(tables, nodes, given.get("gravity", direction))
    for table in tables.found:
        account_for_columns(table)
        _warn_of_commented_rows(table)
    has_units = settle_units(tables, path, checked_units(given.get("units")))
    gravity, gravity_has_unit = None, False
    if "gravity" in settings:
        gravity, gravity_has_unit = settings["gravity"].numbers("acceleration", points.usual)
    if gravity_has_unit and not has_units:
        checks.warn(
            f"{path}: the gravity has a unit, so all other figures are taken in m, N, kg and Pa"
        )
    places = np.column_stack([points.numbers(axis) for axis in nodes.axes])
    ends = np.column_stack([nodes.rows(bars, end) for end in ("start", "end")])
    rows = section_rows(tables.of_kind("sections"), has_units, bends)
    of_beams = (
        frame_arguments(tables, nodes, np.diff(places[ends], axis=1)[:, 0], rows) if bends else {}
    )
    truss = (Frame if bends else fill or Truss)(
        places,
        ends,
        **of_beams,
        **supports,
        **_material(bars, given, "gravity" in given or gravity is not None),
        **_loads(tables, nodes, bends),
        masses=at_nodes.masses([points, *tables.of_kind("supports")], nodes),
        mass_matrix=settings["massmatrix"].text.lower()
        if "massmatrix" in settings
        else "consistent",
        gravity=given.get("gravity") if gravity is None else gravity,
        areas=_areas(bars, "sections" in of_beams),
        groups=bars.labels("group", may_merge=True) if "group" in bars.columns else None,
        node_ids=nodes.ids,
        bar_ids=bars.labels("id") if "id" in bars.columns else None,
        name=settings["name"].text if "name" in settings else "",
        units="SI" if has_units or gravity_has_unit else None,
    )
    if "sections" in of_beams and "area" in bars.columns:
        stated = bars.numbers("area")
        differs = np.abs(stated / truss.areas - 1) > ROUNDED_AREA
        checks.reject(differs, stated, f"{bars.where}: area", "must be that of the bar's section")
    limits = limits_in(settings, points.usual) | rules_in(
        settings, nodes.row, truss.dim, points.usual
    )
    if "bucklinglengthfactor" in bars.columns:
        usual = limits.get("buckling_lengths", 1.0)
        limits["buckling_lengths"] = bars.numbers("bucklinglengthfactor", usual)
    if "yield" in bars.columns:
        limits["yield"] = bars.numbers("yield")
    limits |= frame_limits(tables, limits) if bends else {}
    if rows:
        limits["sections"] = rows
    if limited := tables.of_kind("displacements"):
        limits["displacement"] = [
            row for t in limited for row in at_nodes.displacement_limits(t, nodes)
        ]
    if {*points.stated_factors("x"), points.usual.get("length")} & {INCH, FOOT}:
        limits["shown_in"] = "US"
    return truss, limits
