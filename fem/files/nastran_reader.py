"""Reading the truss subset of Nastran bulk data. A card that is not understood is refused."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fem.checks import InputError, listing
from fem.files.deck import Bar, DeckModel, define, look_up, whole
from fem.files.nastran_cards import Card, read_cards
from fem.files.nastran_control import read_control
from fem.files.nastran_frames import read_frames
from fem.files.text import naming
from fem.model import Truss
from kernels.types import Array

_FRAMES = ("CORD2R", "CORD2C", "CORD2S")
_SUPPORTED = {
    *("GRID", "GRDSET", "CROD", "CONROD", "PROD", "MAT1", "SPC", "SPC1", "SPCADD", "FORCE", "GRAV"),
    *("LOAD", "CONM2", "CMASS1", "CMASS2", "PMASS", "PARAM", *_FRAMES),
    *(
        "EIGRL",
        "EIGR",
        "EIGB",
        "MDLPRM",
    ),  # these choose a method or an output, and change no answer
}


def _translations(word: str) -> Array:
    if not set(word) <= set("0123456"):
        raise InputError(f"expected components from 1 to 6, found {word!r}")
    return np.array([digit in word for digit in "123"], float)


class _Reader:
    def __init__(self, control: list[tuple[str, str]] | None, cards: list[Card]) -> None:
        self.cards: dict[str, list[Card]] = defaultdict(list)
        for card in cards:
            if card.name not in _SUPPORTED:
                raise InputError(f"{card}: this card is not supported, and could change the answer")
            self.cards["rods" if card.name in ("CROD", "CONROD") else card.name].append(card)
        self.control = read_control(control, self.cards["PARAM"])
        self.frames = read_frames([card for name in _FRAMES for card in self.cards[name]])
        self.model = DeckModel()
        self.directions: dict[int, Array] = {}
        self.materials: dict[int, tuple[float, float]] = {}
        self.properties: dict[int, tuple[float, float, float]] = {}
        self.scalar_masses: dict[int, float] = {}
        # These two are in each node's own displacement directions, until `to_basic`.
        self.fixed: dict[int, Array] = {}
        self.masses: dict[int, Array] = {}

    def each(self, read: Callable[[Card], None], *names: str) -> None:
        for card in (card for name in names for card in self.cards[name]):
            with naming(card):
                read(card)

    def sets(self, *names: str) -> dict[int, list[Card]]:
        found: dict[int, list[Card]] = {}
        self.each(lambda card: found.setdefault(card.whole(0), []).append(card), *names)
        return found

    def grid(self, card: Card) -> None:
        default = self.cards["GRDSET"][0] if self.cards["GRDSET"] else card
        cp, cd, ps, superelement = (card.word(k) or default.word(k) for k in (1, 5, 6, 7))
        if whole(superelement, "SEID", 0):
            raise InputError("superelements are not supported")
        placed, moved = (
            look_up(self.frames, whole(w, "a system", 0), "coordinate system") for w in (cp, cd)
        )
        node, position = card.whole(0), placed.position(card.triple(2))
        define(self.model.nodes, node, position, "node")
        self.directions[node] = moved.directions(position)
        self.model.add(self.fixed, node, _translations(ps))

    def material(self, card: Card) -> None:
        young = card.real(1) if card.word(1) else 2 * card.real(2) * (1 + card.real(3))
        define(
            self.materials,
            card.whole(0),
            (young, card.real(4, 0.0) * self.control.mass_factor),
            "material",
        )

    def section(self, card: Card, k: int) -> tuple[float, float, float]:
        """Read the fields MID, A, J, C, NSM. Torsion does not couple to a truss's translations."""
        if card.real(k + 4, 0.0):
            raise InputError("non-structural mass per length (NSM) is not supported; use CONM2")
        return card.real(k + 1), *look_up(self.materials, card.whole(k), "material")

    def rod(self, card: Card) -> None:
        if card.name == "CONROD":
            bar = Bar(
                str(card), (card.whole(1), card.whole(2)), *self.section(card, 3), -card.whole(0)
            )
        else:
            if any(card.fields[4:]):
                raise InputError("a second element on one card is not supported")
            section = card.whole(1, card.whole(0))
            bar = Bar(
                str(card),
                (card.whole(2), card.whole(3)),
                *look_up(self.properties, section, "PROD"),
                section,
            )
        define(self.model.bars, card.whole(0), bar, "element")

    def mass_property(self, card: Card) -> None:
        for k in (k for k in range(0, len(card.fields), 2) if card.word(k)):
            define(self.scalar_masses, card.whole(k), card.real(k + 1), "PMASS")

    def mass(self, card: Card) -> None:
        if card.name == "CONM2":
            node, mass, along = card.whole(1), card.real(3, 0.0), np.ones(3)
            own = look_up(self.model.nodes, node, "node") if card.whole(2, 0) == -1 else 0
            if (card.triple(4) != own).any() or card.triple(8).any() or card.triple(11).any():
                raise InputError("an offset or a rotary inertia is not supported")
        else:
            by_property = card.name == "CMASS1"
            mass = (
                look_up(self.scalar_masses, card.whole(1, card.whole(0)), "PMASS")
                if by_property
                else card.real(1)
            )
            k = 2 if card.whole(2, 0) else 4
            node, along = card.whole(k), _translations(card.word(k + 1))
            if card.whole(6 - k, 0) or card.word(k + 1) not in ("1", "2", "3"):
                raise InputError("only a mass on one translation of one node is supported")
        if mass < 0:
            raise InputError("the mass is negative")
        self.model.add(self.masses, node, mass * self.control.mass_factor * along)

    def _fix(self, card: Card, known: list[int]) -> None:
        if card.name == "SPC":
            for k in (k for k in (1, 4) if card.word(k)):
                if card.real(k + 2, 0.0):
                    raise InputError("an enforced displacement is not supported")
                self.model.add(self.fixed, card.whole(k), _translations(card.word(k + 1)))
            return
        if card.word(3) == "THRU":
            nodes = known[bisect_left(known, card.whole(2)) : bisect_right(known, card.whole(4))]
            if any(card.fields[5:]):
                raise InputError("nothing may follow a THRU range")
        else:
            nodes = [whole(word, "a node") for word in card.fields[2:] if word]
        for node in nodes:
            self.model.add(self.fixed, node, _translations(card.word(1)))

    def constraints(self) -> None:
        plain, known = self.sets("SPC", "SPC1"), sorted(self.model.nodes)
        unions: dict[int, set[int]] = defaultdict(set)
        self.each(
            lambda c: unions[c.whole(0)].update(whole(w, "a set") for w in c.fields[1:] if w),
            "SPCADD",
        )
        if self.control.constraints is None:
            tops = sorted((plain.keys() - set().union(*unions.values())) | unions.keys())
            if len(tops) > 1:
                raise InputError(
                    f"there are SPC sets {listing(tops)}, and no case control to choose one"
                )
            self.control.constraints = "SPCADD", tops[0] if tops else 0
        place, chosen = self.control.constraints
        with naming(place):
            cards = [
                c
                for label in unions.get(chosen, [chosen] if chosen else [])
                for c in look_up(plain, label, "SPC set")
            ]
        for card in cards:
            with naming(card):
                self._fix(card, known)

    def _load(self, card: Card, scale: float) -> None:
        model, k = self.model, 2 if card.name == "FORCE" else 1
        frame, size = (
            look_up(self.frames, card.whole(k, 0), "coordinate system"),
            scale * card.real(k + 1),
        )
        if card.name == "FORCE":
            directions = frame.directions(look_up(model.nodes, card.whole(1), "node"))
            model.add(model.cases[-1], card.whole(1), size * card.triple(4) @ directions)
            return
        if frame.kind != "R":
            raise InputError("gravity needs a rectangular coordinate system")
        acceleration = size * card.triple(3) @ frame.axes
        model.gravities[-1] += acceleration
        for node, mass in model.masses.items():
            model.add(model.cases[-1], node, mass * acceleration)

    def loads(self) -> None:
        plain = self.sets("FORCE", "GRAV")
        sums: dict[int, tuple[Card, list[tuple[float, int]]]] = {}

        def combination(card: Card) -> None:
            terms = [
                (card.real(1) * card.real(k), card.whole(k + 1))
                for k in range(2, len(card.fields), 2)
                if card.word(k) or card.word(k + 1)
            ]
            define(sums, card.whole(0), (card, terms), "LOAD")

        self.each(combination, "LOAD")
        inner = {label for _, terms in sums.values() for _, label in terms}
        every = [("LOAD", label) for label in sorted((plain.keys() - inner) | sums.keys())]
        for place, chosen in every if self.control.loads is None else self.control.loads:
            self.model.cases.append({})
            self.model.gravities.append(np.zeros(3))
            origin, terms = sums.get(chosen, (place, [(1.0, chosen)]))
            with naming(origin):
                cards = [
                    (scale, card)
                    for scale, label in terms
                    for card in look_up(plain, label, "load set")
                ]
            for scale, card in cards:
                with naming(card):
                    self._load(card, scale)

    def to_basic(self, local: dict[int, Array], what: str) -> dict[int, Array]:
        """Turn values along each node's own directions into values along the basic axes."""
        basic = {}
        for node, values in local.items():
            tensor = (self.directions[node].T * values) @ self.directions[node]
            if np.abs(tensor - np.diag(tensor.diagonal())).max() > 1e-9 * values.max():
                raise InputError(
                    f"node {node}: a {what} along a skew direction (GRID's CD) is not supported"
                )
            basic[node] = np.where(tensor.diagonal() > 1e-9 * values.max(), tensor.diagonal(), 0.0)
        return basic


def read_nastran(path: Path, files: list[Path], by_section: bool) -> Truss:
    control, cards, source = read_cards(path, files)
    reader = _Reader(control, cards)
    model, notes = reader.model, source.notes()
    reader.each(reader.grid, "GRID")
    reader.each(reader.material, "MAT1")
    reader.each(
        lambda card: define(reader.properties, card.whole(0), reader.section(card, 1), "PROD"),
        "PROD",
    )
    reader.each(reader.rod, "rods")
    reader.each(reader.mass_property, "PMASS")
    reader.each(reader.mass, "CONM2", "CMASS1", "CMASS2")
    model.masses = reader.to_basic(reader.masses, "mass")
    reader.constraints()
    model.fixed = reader.to_basic({node: np.sign(v) for node, v in reader.fixed.items()}, "support")
    reader.loads()
    if reader.control.auto_fix and model.nodes and any(v.any() for v in model.fixed.values()):
        # AUTOSPC, for the one case where it is plainly meant: a flat truss with no load out of plane.
        flat = np.ptp(list(model.nodes.values()), axis=0) == 0
        flat &= ~np.any(
            [np.zeros(3), *model.gravities, *(f for case in model.cases for f in case.values())],
            axis=0,
        )
        for node in model.nodes:
            model.add(model.fixed, node, flat)
    consistent = notes.get("mass_matrix") == "consistent"
    mass_matrix = (
        ("consistent" if consistent else "coupled") if reader.control.coupled else "lumped"
    )
    return model.truss(notes, 2 if notes.get("dim") == 2 else 3, mass_matrix, by_section)
