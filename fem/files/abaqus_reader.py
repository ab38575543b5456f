"""Reading the truss subset of Abaqus and CalculiX input. A keyword that is not understood is refused."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from fem.checks import InputError
from fem.files.abaqus_keywords import Keyword, read_keywords
from fem.files.deck import Bar, DeckModel, define, look_up, real, whole
from fem.files.text import naming
from fem.model import MASS_MATRICES, Truss
from kernels.types import Array

_DIMENSIONS = {"T2D2": 2, "T2D2H": 2, "T3D2": 3, "T3D2H": 3}
_NAMED_SUPPORTS = {
    "ENCASTRE": "123",
    "PINNED": "123",
    "XSYMM": "1",
    "YSYMM": "2",
    "ZSYMM": "3",
    "XASYMM": "23",
    "YASYMM": "13",
    "ZASYMM": "12",
}
#: Keywords that ask for output, or only give structure to the file.
_HARMLESS = {
    *(
        "HEADING",
        "PREPRINT",
        "RESTART",
        "OUTPUT",
        "NODEOUTPUT",
        "ELEMENTOUTPUT",
        "ENERGYOUTPUT",
        "MONITOR",
    ),
    *("NODEPRINT", "ELPRINT", "NODEFILE", "ELFILE", "FILEFORMAT", "PRINT", "CONTROLS"),
    *("ASSEMBLY", "ENDASSEMBLY", "ENDINSTANCE", "FREQUENCY", "BUCKLE", "EXPANSION"),
}
_SET_PARAMETERS = "GENERATE INSTANCE INTERNAL UNSORTED"
#: The largest range that GENERATE may span.
MAX_RANGE = 10**7


class _Reader:
    def __init__(self) -> None:
        self.model = DeckModel()
        self.scope = ""  # "PART." inside the part, whose sets are apart from the assembly's
        self.instances = self.parts = 0
        self.sets: dict[str, dict[str, dict[int, None]]] = {"NSET": {}, "ELSET": {}}
        self.rods: dict[int, tuple[str, tuple[int, int]]] = {}
        self.points: dict[int, int] = {}  # keyed by minus the id: an assembly numbers its own anew
        self.dims: set[int] = set()
        self.materials: dict[str, dict[str, float]] = {}
        self.sections: list[tuple[Keyword, list[int], float]] = []
        self.step: Keyword | None = None
        self.static = False
        self.loads: dict[tuple[int, int], float] = {}
        self.gravity: dict[int, Array] = {}
        self.before: tuple[dict[tuple[int, int], float], dict[int, Array]] = {}, {}
        self.touched: set[tuple[int, int]] = set()
        self.solved = False

    def members(self, kind: str, word: str) -> list[int]:
        """Return the ids that a number or a set's name stands for."""
        instance, dot, name = word.rpartition(".")
        if name.isdigit():
            label = whole(name, "an id")
            return [-label if kind == "ELSET" and -label in self.points and not dot else label]
        sets = self.sets[kind]
        key = (
            word
            if word in sets and not self.scope
            else f"PART.{name}"
            if instance or self.scope
            else word
        )
        return list(sets[key] if key in sets else look_up(sets, word, kind))

    def collect(self, kind: str, keyword: Keyword, ids: list[int]) -> None:
        if kind in keyword.parameters:
            self.sets[kind].setdefault(self.scope + keyword.need(kind), {}).update(
                dict.fromkeys(ids)
            )

    def rows(self, keyword: Keyword, read: Callable[[list[str]], int | None]) -> list[int]:
        found = []
        for place, row in keyword.rows:
            with naming(place):
                found.append(read(row) or 0)
        return found

    def node(self, keyword: Keyword) -> None:
        def read(row: list[str]) -> int:
            position = np.array([real(word, "a coordinate", 0.0) for word in row[1:4]])
            define(self.model.nodes, label := whole(row[0], "the node"), position, "node")
            return label

        self.collect("NSET", keyword, self.rows(keyword, read))

    def element(self, keyword: Keyword) -> None:
        kind = keyword.need("TYPE")
        if kind != "MASS" and kind not in _DIMENSIONS:
            raise InputError(f"elements of type {kind} are not supported, only T2D2, T3D2 and MASS")
        labels = []
        for place, row in keyword.rows:
            with naming(place):
                label = whole(row[0], "the element")
                ends = [whole(word.rpartition(".")[2], "a node") for word in row[1:] if word]
                if label < 1 or len(ends) != (1 if kind == "MASS" else 2):
                    raise InputError(f"expected a positive id and the nodes of one {kind} element")
                if kind == "MASS":
                    define(self.points, -label, ends[0], "element")
                else:
                    define(self.rods, label, (place, (ends[0], ends[1])), "element")
                    self.dims.add(_DIMENSIONS[kind])
                labels.append(-label if kind == "MASS" else label)
        self.collect("ELSET", keyword, labels)

    def group(self, keyword: Keyword) -> None:
        kind = keyword.name
        ids: list[int] = []
        keyword.need(kind)
        prefix = "PART." if "INSTANCE" in keyword.parameters else ""

        def read(row: list[str]) -> None:
            if "GENERATE" in keyword.parameters:
                first, last, step = (
                    whole(row[0], "the first id"),
                    whole(row[1], "the last id"),
                    whole(row[2], "the step", 1),
                )
                if step < 1 or not 0 <= last - first < MAX_RANGE * step or len(ids) > MAX_RANGE:
                    raise InputError(f"expected a rising range of at most {MAX_RANGE:,} ids")
                row = list(map(str, range(first, last + 1, step)))
            ids.extend(label for word in row if word for label in self.members(kind, prefix + word))

        self.rows(keyword, read)
        self.collect(kind, keyword, ids)

    def material(self, keyword: Keyword) -> None:
        if keyword.name == "MATERIAL":
            return define(self.materials, keyword.need("NAME"), {}, "material")
        if not self.materials or keyword.parameters.get("TYPE", "ISO") not in ("ISO", "ISOTROPIC"):
            raise InputError("it must follow *MATERIAL, and be isotropic")
        self.materials[next(reversed(self.materials))][keyword.name] = real(
            keyword.only_row()[0], "its value"
        )
        return None

    def section(self, keyword: Keyword) -> None:
        area = real(keyword.only_row()[0], "the area", 1.0) if keyword.rows else 1.0
        self.sections.append((keyword, self.members("ELSET", keyword.need("ELSET")), area))

    def mass(self, keyword: Keyword) -> None:
        mass = real(keyword.only_row()[0], "the mass")
        for element in self.members("ELSET", keyword.need("ELSET")):
            self.model.add(self.model.masses, look_up(self.points, element, "mass element"), mass)

    def boundary(self, keyword: Keyword) -> None:
        model, before = self.model, {node: v > 0 for node, v in self.model.fixed.items()}

        def read(row: list[str]) -> None:
            if row[1] in _NAMED_SUPPORTS:
                axes = np.array([digit in _NAMED_SUPPORTS[row[1]] for digit in "123"])
            else:
                first = whole(row[1], "the first component")
                axes = np.array(
                    [first <= k <= whole(row[2], "the last component", first) for k in (1, 2, 3)]
                )
            if real(row[3], "the displacement", 0.0):
                raise InputError("an enforced displacement is not supported")
            for node in self.members("NSET", row[0]):
                model.add(model.fixed, node, axes)

        if keyword.parameters.get("OP") == "NEW":
            model.fixed = {}
        self.rows(keyword, read)
        same = before.keys() == model.fixed.keys() and all(
            (before[n] == (v > 0)).all() for n, v in model.fixed.items()
        )
        if self.solved and not same:
            raise InputError("supports that change from step to step are not supported")

    def begin_step(self, keyword: Keyword) -> None:
        if keyword.parameters.get("NLGEOM", "NO") != "NO":
            raise InputError("NLGEOM is not supported: the analysis is linear")
        if self.step is not None:
            raise InputError("the step before it has no *END STEP")
        self.step, self.static, self.touched = keyword, False, set()
        self.before = dict(self.loads), dict(self.gravity)
        if "PERTURBATION" in keyword.parameters:
            self.loads, self.gravity = {}, {}

    def force(self, keyword: Keyword) -> None:
        def read(row: list[str]) -> None:
            axis, size = whole(row[1], "the component") - 1, real(row[2], "the force")
            if not 0 <= axis < 3:
                raise InputError("only forces, components 1 to 3, are supported")
            for node in self.members("NSET", row[0]):
                look_up(self.model.nodes, node, "node")
                # A load replaces that of an earlier step, and adds to one of this step.
                self.loads[node, axis] = size + (
                    self.loads[node, axis] if (node, axis) in self.touched else 0
                )
                self.touched.add((node, axis))

        if keyword.parameters.get("OP") == "NEW":
            self.loads = {key: self.loads[key] for key in self.touched}
        self.rows(keyword, read)

    def weight(self, keyword: Keyword) -> None:
        def read(row: list[str]) -> None:
            direction = (
                np.array([real(word, "the direction", 0.0) for word in row[3:6]])
                if row[1] == "GRAV"
                else np.zeros(3)
            )
            if not np.linalg.norm(direction):
                raise InputError("only GRAV, with a direction, is supported")
            acceleration = real(row[2], "the acceleration") * direction / np.linalg.norm(direction)
            elements = self.members("ELSET", row[0]) if row[0] else [*self.rods, *self.points]
            self.gravity.update(dict.fromkeys(elements, acceleration))

        if keyword.parameters.get("OP") == "NEW":
            self.gravity = {}
        self.rows(keyword, read)

    def end_step(self, keyword: Keyword) -> None:
        if self.step is None:
            raise InputError("no step is open")
        model, zero = self.model, np.zeros(3)
        if self.static or (self.loads, len(self.gravity)) != (self.before[0], len(self.before[1])):
            model.cases.append({})
            for (node, axis), size in self.loads.items():
                model.add(model.cases[-1], node, size * np.eye(3)[axis])
            for node, acceleration in {
                n: self.gravity[e] for e, n in self.points.items() if e in self.gravity
            }.items():
                model.add(model.cases[-1], node, model.masses.get(node, zero) * acceleration)
            on_bars = {tuple(self.gravity.get(element, zero)) for element in self.rods}
            if len(on_bars) > 1:
                raise InputError("gravity must act alike on all the bars")
            model.gravities += [np.array(g) for g in on_bars]
        if "PERTURBATION" in self.step.parameters or not self.static:
            self.loads, self.gravity = self.before
        self.step, self.solved = None, True

    def part(self, keyword: Keyword) -> None:
        self.parts += keyword.name == "PART"
        self.instances += keyword.name == "INSTANCE"
        if max(self.parts, self.instances) > 1 or keyword.rows:
            raise InputError("only one part, with one instance that is not moved, is supported")
        self.scope = "PART." if keyword.name == "PART" else ""

    def begin_static(self, keyword: Keyword) -> None:
        self.static = True

    def bars(self) -> None:
        found: dict[int, tuple[float, float, float, int]] = {}
        for number, (keyword, elements, area) in enumerate(self.sections):
            with naming(keyword):
                material = look_up(self.materials, keyword.need("MATERIAL"), "material")
                young = look_up(material, "ELASTIC", "the material's")
            found.update(
                dict.fromkeys(elements, (area, young, material.get("DENSITY", 0.0), number))
            )
        for label, (place, ends) in self.rods.items():
            with naming(place):
                self.model.bars[label] = Bar(
                    place, ends, *look_up(found, label, "the *SOLID SECTION of element")
                )


#: Each keyword's reader, and the parameters that it understands.
_KEYWORDS: dict[str, tuple[Callable[[_Reader, Keyword], None], str]] = {
    "NODE": (_Reader.node, "NSET"),
    "ELEMENT": (_Reader.element, "TYPE ELSET"),
    "NSET": (_Reader.group, f"NSET {_SET_PARAMETERS}"),
    "ELSET": (_Reader.group, f"ELSET {_SET_PARAMETERS}"),
    "MATERIAL": (_Reader.material, "NAME"),
    "ELASTIC": (_Reader.material, "TYPE"),
    "DENSITY": (_Reader.material, ""),
    "SOLIDSECTION": (_Reader.section, "ELSET MATERIAL"),
    "MASS": (_Reader.mass, "ELSET"),
    "BOUNDARY": (_Reader.boundary, "OP"),
    "STEP": (_Reader.begin_step, "NAME NLGEOM PERTURBATION INC"),
    "STATIC": (_Reader.begin_static, "SOLVER DIRECT"),
    "CLOAD": (_Reader.force, "OP"),
    "DLOAD": (_Reader.weight, "OP"),
    "ENDSTEP": (_Reader.end_step, ""),
    "PART": (_Reader.part, "NAME"),
    "ENDPART": (_Reader.part, ""),
    "INSTANCE": (_Reader.part, "NAME PART"),
}


def read_abaqus(path: Path, files: list[Path], by_section: bool) -> Truss:
    keywords, source = read_keywords(path, files)
    reader, notes = _Reader(), source.notes()
    for keyword in (keyword for keyword in keywords if keyword.name not in _HARMLESS):
        with naming(keyword):
            if keyword.name not in _KEYWORDS:
                raise InputError("this keyword is not supported, and could change the answer")
            read, known = _KEYWORDS[keyword.name]
            if unknown := sorted(keyword.parameters.keys() - set(known.split())):
                raise InputError(f"the parameter {unknown[0]} is not supported")
            if keyword.name in ("CLOAD", "DLOAD", "STATIC") and reader.step is None:
                raise InputError("it must stand inside a *STEP")
            read(reader, keyword)
    if reader.step is not None:
        raise InputError(f"{reader.step}: it has no *END STEP; the file may have been cut short")
    if len(reader.dims) > 1:
        raise InputError("T2D2 and T3D2 elements cannot be mixed")
    reader.bars()
    noted = notes.get("mass_matrix")
    mass_matrix = noted if isinstance(noted, str) and noted in MASS_MATRICES else "lumped"
    return reader.model.truss(notes, max(reader.dims, default=3), mass_matrix, by_section)
