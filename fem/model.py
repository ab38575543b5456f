"""The truss model: geometry, supports, loads, masses and material. It holds no goal."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from fem import checks
from fem.checks import InputError
from fem.domains.generated import is_generated, listed_pairs, scaled_rule
from fem.domains.ground import node_array
from fem.loading.combinations import Combination, checked_combinations, checked_names
from fem.supports import checked_supports, normals_of
from fem.units import Stated, checked_units, si_factors
from kernels.caching import cached_property
from kernels.types import Array

#: A bar's mass matrix for unit mass, as the coefficients (a, b, e) of `kernels.bars`.
#: "coupled" is Nastran's: [[5, 1], [1, 5]]/12 along the bar, and lumped across it.
MASS_MATRICES = {
    "consistent": (0.0, 1 / 12, 1 / 4),
    "lumped": (0.0, 1 / 4, 1 / 4),
    "coupled": (-1 / 12, 1 / 4, 1 / 4),
}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Truss:
    """A 2D or 3D pin-jointed truss, in consistent or in stated units. Nodes and bars count from 0.

    Args:
        nodes: Coordinates, one row a node.
        bars: Pairs of nodes; or "all" for every pair that passes through no third node; or a rule,
            `{"connect": "all"}` with any of `max_length`, `overlapping`, `within` and `generated`.
            Generated candidates are never all held: `bars` then lists only the short ones.
        supports: Pinned nodes, as numbers or a mask; or `{node: "xy"}` to name the fixed axes.
        rollers: Inclined supports, `{node: normal}`: the node cannot move along that direction.
            A list of normals holds it along each.
        young: Young's modulus, one value or one a bar.
        density: Mass per volume, one value or one a bar.
        load_cases: `{node: force}`; or for several load cases a list of such, or `{name: {node: force}}`.
        case_names: A name for each load case, if they are listed.
        combinations: As in a problem file: `[{"name": "storm", "for": "strength", "terms": [{"case":
            "dead", "factor": 1.35}, {"case": ["north", "east"], "factor": [0, 1.5]}]}]`. A list of cases
            means any one of them, and a pair of factors either. Only the combinations are then checked.
        masses: Non-structural masses, `{node: mass}`; a mass may have one value an axis.
        mass_matrix: "consistent", "lumped" or "coupled".
        gravity: An acceleration vector. If given, the bars' own weight joins every load case; with
            `combinations` it is the case "self_weight" instead.
        areas: Cross-sections, for analysis. Optimization ignores them.
        groups: An integer or a name a bar; the bars of a group share one area.
        node_ids, bar_ids: The user's own numbers or names, kept for decks and tables.
        name: A title for plots and reports.
        units: "SI", or `{"length": "m", "force": "kN", "stress": "MPa", "mass": "kg"}`, perhaps with
            "density" and "acceleration". The truss and its limits are in these; results are in SI.

    The attributes are read-only arrays, and the constructor takes them in that form too:
    `supports` and `masses` have one row a node, and `load_cases` one such table a case.
    `rollers` is None, or each node's projector onto the inclined directions that are held.
    """

    __module__ = "fdipa"

    nodes: Array
    bars: Array
    supports: Array
    young: Array
    density: Array
    load_cases: Array
    masses: Array
    mass_matrix: str
    gravity: Array | None
    areas: Array | None
    groups: Array | None
    node_ids: Array | None
    bar_ids: Array | None
    name: str
    rollers: Array | None
    units: Stated
    case_names: tuple[str, ...] | None = None
    combinations: tuple[Combination, ...] | None = None

    _PER_BAR: ClassVar[tuple[str, ...]] = ("bars", "young", "density", "areas", "groups", "bar_ids")

    def __init__(
        self,
        nodes: Any,
        bars: Any,
        *,
        supports: Any,
        young: Any,
        density: Any,
        load_cases: Any = (),
        masses: Any = None,
        mass_matrix: str = "consistent",
        gravity: Any = None,
        areas: Any = None,
        groups: Any = None,
        node_ids: Any = None,
        bar_ids: Any = None,
        name: str = "",
        rollers: Any = None,
        units: Any = None,
        case_names: Any = None,
        combinations: Any = None,
    ) -> None:
        nodes = node_array(nodes)
        rule = {"connect": bars} if isinstance(bars, str) else bars
        rule = dict(rule) if isinstance(rule, Mapping) else None
        bars = _bars(nodes, bars, rule)
        count = len(bars)
        if not isinstance(name, str):
            raise InputError(f"name: expected text, found {checks.show(name)}")
        fixed, inclined = checked_supports(supports, rollers, nodes.shape)
        if is_by_name(load_cases):
            if case_names is not None:
                raise InputError("case_names: the load cases have names already")
            case_names = list(load_cases)
        cases = _load_cases(load_cases, nodes.shape)
        if gravity is not None and combinations is None and not len(cases):
            cases, case_names = np.zeros((1, *nodes.shape)), None  # for the weight alone
        case_names = checked_names(case_names, len(cases))
        names = case_names or tuple(map(str, range(len(cases))))
        values = {
            "nodes": nodes,
            "bars": bars,
            "supports": fixed,
            "rollers": inclined,
            "young": checks.positive(young, "young (the modulus)", count),
            "density": checks.positive(density, "density", count, zero=True),
            "load_cases": cases,
            "case_names": case_names,
            "combinations": checked_combinations(combinations, names, gravity is not None),
            "masses": _masses(masses, nodes.shape),
            "mass_matrix": checks.choice(mass_matrix, "mass_matrix", MASS_MATRICES),
            "gravity": None
            if gravity is None
            else checks.vector(gravity, "gravity", nodes.shape[1]),
            "areas": None if areas is None else checks.positive(areas, "areas", count),
            "groups": _labels(groups, "groups", count, unique=False),
            "node_ids": _labels(node_ids, "node_ids", len(nodes), unique=True),
            "bar_ids": _labels(bar_ids, "bar_ids", count, unique=True),
            "name": name,
            "units": checked_units(units),
            "_rule": rule,
        }
        self._keep(**values)
        for bar in np.flatnonzero(self.lengths <= 1e-12 * np.ptp(nodes, axis=0).max())[:1]:
            ends = " and ".join(self._node_names(bars[bar]))
            label = bar if self.bar_ids is None else self.bar_ids[bar]
            raise InputError(f"bar {label}, between nodes {ends}, has zero length")

    def _keep(self, **values: Any) -> None:
        for value in values.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(values)

    def __repr__(self) -> str:
        sizes = f"{len(self.nodes):,} nodes, {len(self.bars):,} bars, {self.dim}D"
        return f"<{type(self).__name__} {self.name!r}: {sizes}>"

    @property
    def dim(self) -> int:
        """2 or 3."""
        return self.nodes.shape[1]

    @cached_property
    def lengths(self) -> Array:
        """The length of each bar."""
        tail, head = self.bars.T
        return np.sqrt(sum((axis[head] - axis[tail]) ** 2 for axis in self.nodes.T))

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some of the constructor's arguments changed."""
        return self._with(**self._arguments(changes) | changes)

    def _with(self, **arguments: Any) -> Any:
        return Truss(**arguments)

    def _arguments(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Return those of the constructor, as far as they go with some changes."""
        arguments = {field.name: getattr(self, field.name) for field in fields(self)}
        arguments["bars"] = bar_rule(self) or self.bars
        if "bars" in changes or (bar_rule(self) and "nodes" in changes):
            for key in ("young", "density"):  # one value for all still fits another number of bars
                arguments[key] = collapsed(arguments[key])
        cases: Any = changes.get("load_cases", self.load_cases)
        if (
            isinstance(cases, Mapping)
            or not hasattr(cases, "__len__")
            or len(cases) != len(self.load_cases)
        ):
            arguments["case_names"] = None  # they were those of other cases
        return arguments

    def _scaled(self, factors: Mapping[str, float]) -> dict[str, Any]:
        """Return the arguments that have a unit, each times the factor for its kind."""
        return {
            "nodes": self.nodes * factors["length"],
            "bars": self.bars,
            "young": self.young * factors["young"],
            "density": self.density * factors["density"],
            "load_cases": self.load_cases * factors["force"],
            "masses": self.masses * factors["mass"],
            "gravity": None if self.gravity is None else self.gravity * factors["acceleration"],
            "areas": None if self.areas is None else self.areas * factors["area"],
        }

    def _on_bars(self, chosen: Array) -> dict[str, Any]:
        """Return the arguments that are by bar, for some of them."""
        return {key: v[chosen] for key in self._PER_BAR if (v := getattr(self, key)) is not None}

    def _all_loads(self) -> list[Array]:
        """Return a table for each kind of load, with a first axis over the cases."""
        return [self.load_cases]

    def _node_names(self, nodes: Array) -> list[str]:
        return [str(n) for n in (nodes if self.node_ids is None else self.node_ids[nodes])]


def in_si(truss: Truss) -> Truss:
    """Return a truss that has units in metres, newtons and kilograms; any other as it is."""
    if not isinstance(truss.units, dict):
        return truss
    factors = si_factors(truss.units)
    arguments = truss._scaled(factors | {"young": factors["stress"]})
    if (rule := bar_rule(truss)) and is_generated(rule):
        arguments["bars"] = scaled_rule(rule, factors["length"])
    return truss.replace(**arguments, units="SI")


def case_names(truss: Truss) -> tuple[str, ...]:
    """Load cases without names go by their numbers."""
    return truss.case_names or tuple(map(str, range(len(truss.load_cases))))


def node_listing(truss: Truss, nodes: Array) -> str:
    """Name nodes as the user knows them: "node 4", or "nodes 4, 7"."""
    return ("node " if len(nodes) == 1 else "nodes ") + checks.listing(truss._node_names(nodes))


def bar_name(truss: Truss, bar: int) -> str:
    """Name a bar as the user knows it."""
    label = bar if truss.bar_ids is None else truss.bar_ids[bar]
    return f"bar {label}, between nodes {' and '.join(truss._node_names(truss.bars[bar]))}"


def supported_nodes(truss: Truss) -> Array:
    """Mark the nodes that are held in some direction."""
    inclined = False if truss.rollers is None else truss.rollers.any(axis=(1, 2))
    return np.logical_or(truss.supports.any(axis=1), inclined)


def roller_normals(truss: Truss) -> list[tuple[int, Array]]:
    """Return a node and a unit normal for each inclined direction that is held."""
    if truss.rollers is None:
        return []
    nodes = np.flatnonzero(truss.rollers.any(axis=(1, 2))).tolist()
    return [(node, normal) for node in nodes for normal in normals_of(truss.rollers[node])]


def bar_rule(truss: Truss) -> dict[str, Any] | None:
    """Return the rule that generated the bars, if they were not listed."""
    return truss.__dict__["_rule"]


def collapsed(values: Array) -> Any:
    """Return one number if all the values are equal, and otherwise a list."""
    return float(values.flat[0]) if (values == values.flat[0]).all() else values.tolist()


def with_bars(truss: Truss, chosen: Array, **changes: Any) -> Truss:
    """Return the truss with only the chosen bars. All nodes stay, so that their numbers do."""
    return truss.replace(**truss._on_bars(chosen) | changes)


def _bars(nodes: Array, bars: Any, rule: dict[str, Any] | None) -> Array:
    pairs = (
        checks.node_numbers(bars, "bars", len(nodes)) if rule is None else listed_pairs(nodes, rule)
    )
    if not pairs.size:
        raise InputError("bars: there are none" + (" within max_length" if rule else ""))
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"bars: expected rows of two nodes, found {checks.show(bars)}")
    return pairs


def is_by_name(cases: Any) -> bool:
    """Tell `{name: case}` from `{node: force}`."""
    if not isinstance(cases, Mapping) or not cases:
        return False
    return all(
        isinstance(case, Mapping) or getattr(case, "ndim", 0) == 2 for case in cases.values()
    )


def _load_cases(cases: Any, shape: tuple[int, ...]) -> Array:
    if isinstance(cases, np.ndarray):
        cases = list(cases) if cases.ndim == 3 else [cases]
    if is_by_name(cases):
        rows = [(f"load_cases[{name!r}]", case) for name, case in cases.items()]
    else:
        rows = checks.listed([cases] if isinstance(cases, Mapping) else cases, "load_cases")
    tables = []
    for where, case in rows:
        if isinstance(case, Mapping):
            table = np.zeros(shape)
            for node, force in case.items():
                at = checks.node_number(node, where, shape[0])
                table[at] += checks.vector(force, f"{where}[{node}]", shape[1])
        elif (table := checks.numbers(case, where)).shape != shape:
            raise InputError(f"{where}: expected {{node: force}}, or an array of shape {shape}")
        tables.append(table)
    return np.reshape(tables, (len(tables), *shape))


def nodal_mass(mass: Any, where: str, dim: int) -> Array:
    """Check one non-structural mass: a number, or one an axis."""
    value = checks.numbers(mass, where)
    checks.reject(value < 0, value, where, "must not be negative")
    return checks.vector(value, where, dim) if value.ndim else np.full(dim, value)


def _masses(masses: Any, shape: tuple[int, ...]) -> Array:
    table = np.zeros(shape)
    if isinstance(masses, Mapping):
        for node, mass in masses.items():
            at = checks.node_number(node, "masses", shape[0])
            table[at] += nodal_mass(mass, f"masses[{node}]", shape[1])
    elif masses is not None:
        values = checks.numbers(masses, "masses")
        if values.shape not in (shape, shape[:1]):
            raise InputError(
                f"masses: expected {{node: mass}}, or one row for each of {shape[0]} nodes"
            )
        checks.reject(values < 0, values, "masses", "must not be negative")
        table[:] = values.reshape(shape[0], -1)
    return table


def _labels(labels: Any, where: str, count: int, unique: bool) -> Array | None:
    if labels is None:
        return None
    listed = labels.tolist() if isinstance(labels, np.ndarray) else labels
    text = isinstance(listed, list | tuple) and all(isinstance(label, str) for label in listed)
    array = np.array(listed, str) if text else checks.integers(labels, where)
    if array.shape != (count,):
        raise InputError(
            f"{where}: expected {count} integers or names, found {checks.show(labels)}"
        )
    if unique:
        repeated = np.ones(count, bool)
        repeated[np.unique(array, return_index=True)[1]] = False
        checks.reject(repeated, array, where, "must differ from all before it")
    return array


def _fresh_ids(ids: Array, count: int) -> Array:
    if ids.dtype.kind != "U":
        return ids.max() + 1 + np.arange(count)
    names = np.char.add("new", np.arange(1, count + len(ids) + 1).astype(str))
    return names[~np.isin(names, ids)][:count]


def on_nodes(count: int, ids: Array | None, **tables: Array | None) -> dict[str, Any]:
    """Return arguments of `Truss` for its first `count` nodes. Nothing acts on those that are new."""

    def fitted(table: Array, axis: int) -> Array:
        more = max(count - table.shape[axis], 0)
        padded = np.pad(table, [(0, more * (k == axis)) for k in range(table.ndim)])
        return padded.take(np.arange(count), axis)

    if ids is not None:
        ids = np.append(ids, _fresh_ids(ids, max(count - len(ids), 0)))[:count]
    return {"node_ids": ids} | {
        name: None if table is None else fitted(table, int(name == "load_cases"))
        for name, table in tables.items()
    }


def with_joints(truss: Truss, nodes: Array, bars: Any, **changes: Any) -> Truss:
    """Return a truss of one material with other bars, on its own first nodes and perhaps new ones."""
    tables = {key: getattr(truss, key) for key in ("supports", "rollers", "load_cases", "masses")}
    arguments = {"nodes": nodes, "bars": bars} | on_nodes(len(nodes), truss.node_ids, **tables)
    return truss.replace(**arguments | dict.fromkeys(["areas", "groups", "bar_ids"]) | changes)
