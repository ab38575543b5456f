"""Load cases: forces and gravity, their sets, and the combinations of those."""

import numpy as np

from fem.checks import InputError
from fem.files.deck import DeckModel, define, look_up
from fem.files.nastran.bulk import Bulk
from fem.files.nastran.cards import Card
from fem.files.nastran.control import Control
from fem.files.nastran.vocabulary import FORCES, OTHER_LOADS
from fem.files.text import naming
from kernels.types import Array


def _force(bulk: Bulk, card: Card) -> Array:
    position = look_up(bulk.nodes, card.whole(1), "node")
    if card.name == "FORCE":
        return (
            card.real(3, 0.0) * card.triple(4) @ bulk.frame(card.whole(2, 0)).directions(position)
        )
    points = np.array(
        [
            look_up(bulk.nodes, card.whole(k), "node")
            for k in range(3, 5 if card.name == "FORCE1" else 7)
        ]
    )
    spans = points[1::2] - points[::2]
    direction = spans[0] if card.name == "FORCE1" else np.cross(*spans)
    if not direction.any():
        raise InputError("its nodes give no direction")
    return card.real(2) * direction / np.linalg.norm(direction)


def _apply(model: DeckModel, bulk: Bulk, card: Card, scale: float) -> None:
    if card.name in OTHER_LOADS:
        raise InputError("this load is not supported, and could change the answer")
    if card.name != "GRAV":
        model.add(model.cases[-1], card.whole(1), scale * _force(bulk, card))
        return
    if (frame := bulk.frame(card.whole(1, 0))).kind != "R":
        raise InputError("gravity needs a rectangular coordinate system")
    acceleration = scale * card.real(2) * card.triple(3) @ frame.axes
    model.gravities[-1][1][:] += acceleration
    for node, mass in model.masses.items():
        model.add(model.cases[-1], node, mass * acceleration)


def add_loads(model: DeckModel, bulk: Bulk, control: Control) -> None:
    """Bulk data alone takes every set that no LOAD card uses as a load case."""
    plain = bulk.sets(*FORCES, *OTHER_LOADS)
    sums: dict[int, tuple[Card, list[tuple[float, int]]]] = {}

    def combination(card: Card) -> None:
        given = (k for k in range(2, len(card.fields), 2) if card.word(k) or card.word(k + 1))
        terms = [(card.real(1) * card.real(k), card.whole(k + 1)) for k in given]
        define(sums, card.whole(0), (card, terms), "LOAD")

    bulk.each(combination, "LOAD")
    inner = {label for _, terms in sums.values() for _, label in terms}
    every = [[(1.0, (f"load set {k}", k))] for k in sorted((plain.keys() - inner) | sums.keys())]
    for case in control.load_cases() if control.subcases else every:
        model.cases.append({})
        model.gravities.append((case[-1][1][0], np.zeros(3)))
        for factor, (place, chosen) in case:
            origin, terms = sums.get(chosen, (place, [(1.0, chosen)]))
            with naming(origin):
                cards = [
                    (s, card) for s, label in terms for card in look_up(plain, label, "load set")
                ]
            if chosen in sums and chosen not in inner:  # such as the SPCD that goes with a LOAD
                cards += [(1.0, card) for card in plain.get(chosen, ())]
            for scale, card in cards:
                with naming(card):
                    _apply(model, bulk, card, factor * scale)
